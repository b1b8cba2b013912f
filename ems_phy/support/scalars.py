"""Single numbers as users pass them, NumPy's included."""

import numbers

from ems_phy.support.errors import InputError


def as_int(value: object, name: str) -> int:
    """Refuses anything but a whole number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value).is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}")
    return int(value) if isinstance(value, numbers.Integral) else int(float(value))


def make_ints(record: object, *names: str) -> None:
    """Turn these fields of a frozen dataclass into `int`."""
    for name in names:
        object.__setattr__(record, name, as_int(getattr(record, name), name))
