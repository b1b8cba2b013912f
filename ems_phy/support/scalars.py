"""Single values as users pass them, NumPy's included."""

import numbers
import reprlib
from types import UnionType

import numpy as np

from ems_phy.support.errors import InputError


def as_int(value: object, name: str) -> int:
    """`value` as an int, refusing anything but a whole number."""
    if type(value) is int:
        return value
    number = _unwrapped(value)
    if isinstance(number, bool) or not isinstance(number, numbers.Real) or not float(number).is_integer():
        raise InputError(f"{name} must be a whole number, not {reprlib.repr(value)}")
    return int(number) if isinstance(number, numbers.Integral) else int(float(number))


def make_ints(record: object, *names: str) -> None:
    """Turn these fields of a frozen dataclass into `int`."""
    for name in names:
        object.__setattr__(record, name, as_int(getattr(record, name), name))


def as_real(value: object, name: str) -> float:
    """`value` as a float, refusing anything but one real number."""
    number = _unwrapped(value)
    if isinstance(number, bool) or not isinstance(number, numbers.Real):
        raise InputError(f"{name} must be a number, not {reprlib.repr(value)}")
    return float(number)


def make_reals(record: object, *names: str) -> None:
    """Turn these fields of a frozen dataclass into `float`."""
    for name in names:
        object.__setattr__(record, name, as_real(getattr(record, name), name))


def as_flag(value: object, name: str) -> bool:
    """`value` as a bool, refusing anything but a truth value. The text "no" would count as true."""
    flag = _unwrapped(value)
    if not isinstance(flag, int) or flag not in (0, 1):
        raise InputError(f"{name} must be True or False, not {reprlib.repr(value)}")
    return bool(flag)


def check_type(value: object, kind: type | UnionType, expected: str) -> None:
    """Refuses anything but an instance of `kind`. `expected` describes one, with an example."""
    if not isinstance(value, kind) or isinstance(value, type):
        raise InputError(f"expected {expected}, not {reprlib.repr(value)}")


def _unwrapped(value: object) -> object:
    """The Python number in a NumPy scalar, or in an array with no axes."""
    return value.item() if isinstance(value, np.generic | np.ndarray) and value.ndim == 0 else value
