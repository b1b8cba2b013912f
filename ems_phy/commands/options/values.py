"""The kinds of value that options take, and how text is read as them."""

import math
import numbers
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from ems_phy.link.options import LEAST_ERROR

MAX_POINTS = 10_000
QAMS = {"qpsk": 2, "16qam": 4, "64qam": 8, "256qam": 16, "1024qam": 32}
"""The order of each axis."""


def _number(value: Any) -> Any:
    if getattr(value, "ndim", None) == 0 and hasattr(value, "item"):
        value = value.item()  # of NumPy's complex number, pydantic would take the real part
    if isinstance(value, bool | complex | bytes | list | tuple):
        raise ValueError(f"expected a number, not {value!r}")
    if isinstance(value, str):
        try:
            return float(value) if any(c in value.lower() for c in ".ein") else int(value)
        except ValueError:
            hint = "; this option takes no sweep" if "," in value or ":" in value else ""
            raise ValueError(f"expected a number, not {value!r}{hint}") from None
    return int(value) if isinstance(value, numbers.Integral) else value


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    if hasattr(value, "__array__"):  # iterating would give a table's rows, or a data frame's labels
        from ems_phy.support.arrays import entries_of  # here, so that --help need not wait for Numba

        return entries_of(value, "a sweep")
    return list(value) if isinstance(value, Iterable) and not isinstance(value, dict | bytes) else [value]


def _sweep(value: Any) -> list[Any]:
    """One value, a list, `10,20,30`, or the inclusive range `0:30:5`."""
    values = []
    for item in _items(value):
        if not (isinstance(item, str) and ":" in item):
            values.append(_number(item))
            continue
        parts = [_number(part) for part in item.split(":")]
        if (
            len(parts) != 3
            or not all(map(math.isfinite, parts))
            or not parts[2]
            or (parts[1] - parts[0]) * parts[2] < 0
        ):
            raise ValueError(f"{item!r} is not a range START:STOP:STEP whose step leads to its stop")
        if 0 < abs(parts[1] - parts[0]) < abs(parts[2]):
            raise ValueError(f"the step of {item!r} is longer than its range; the order is START:STOP:STEP")
        if (count := (parts[1] - parts[0]) / parts[2] + 1e-9) >= MAX_POINTS:
            raise ValueError(f"the range {item!r} has more than {MAX_POINTS} values")
        values += [round(parts[0] + i * parts[2], 10) for i in range(int(count) + 1)]
    if not values:
        raise ValueError("give at least one value")
    return values


def _arithmetics(value: Any) -> list[Any]:
    """Word lengths have commas of their own, so in text each four numbers in a row are one value."""
    if not isinstance(value, str):
        items = _items(value)
        if not all(isinstance(item, str) for item in items):
            raise ValueError(f'expected a string, such as "int8" or "6,5,8,1", not {value!r}')
        return items
    values: list[str] = []
    for word in _items(value.replace(";", ",")):
        continues = word.isdecimal() and values and values[-1][:1].isdecimal() and values[-1].count(",") < 3
        values.append(f"{values.pop()},{word}" if continues else word)
    return values


def sweep_with(*words: str) -> BeforeValidator:
    """A sweep in which these words may stand beside the numbers."""

    def read(value: Any) -> list[Any]:
        spelt = [(str(item).lower().replace("-", ""), item) for item in _items(value)]
        for word, item in spelt:
            if word not in words and isinstance(item, str) and word.strip("0123456789.:+e"):
                raise ValueError(f"expected a number or {', '.join(words)}, not {item!r}")
        return [one for word, item in spelt for one in ([word] if word in words else _sweep([item]))] or _sweep([])

    return BeforeValidator(read)


def _checked_modulation(value: Any) -> Any:
    if value not in (*QAMS, *get_args(_PamOrder)):
        raise ValueError(f"expected a PAM order from 2, 4, 8 to 128, or {', '.join(QAMS)}, not {value!r}")
    return value


def _checked_error_rate(value: Any) -> Any:
    if value != "best" and not 0 < value < 1:
        raise ValueError(f"expected a probability between 0 and 1, or best, not {value!r}")
    return value


def order_of(modulation: Any) -> Any:
    """Of a PAM, or of each axis of a QAM."""
    return QAMS.get(modulation, modulation)


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _name_or_object(value: Any) -> Any:
    if isinstance(value, numbers.Number | list | dict):
        raise ValueError(f"expected a name or a file, not {value!r}")
    return str(value) if isinstance(value, Path) else value


Real = Annotated[float, BeforeValidator(_number), Field(allow_inf_nan=False)]
Whole = Annotated[int, BeforeValidator(_number)]
Sweep, Items, Lower = BeforeValidator(_sweep), BeforeValidator(_items), BeforeValidator(_lower)
Named = Annotated[Any, BeforeValidator(_name_or_object)]
Names = Annotated[list[Annotated[str, Lower]], Items, Field(min_length=1)]
Protocols = Annotated[list[Annotated[Named, Lower]], Items, Field(min_length=1)]
"""Names, or a user's objects."""
Decibels = Annotated[list[Annotated[Real, Field(ge=-100, le=400)]], Sweep]
Delays = Annotated[list[Annotated[Real, Field(gt=1, le=100)]], Sweep]
Deadlines = Annotated[list[Annotated[Whole, Field(ge=1, le=4096)]], Sweep]
Blur = Annotated[list[Annotated[Real, Field(ge=0, le=30)]], Sweep]
Length = Annotated[Whole, Field(ge=64, le=1 << 20)]
_PamOrder = Literal[2, 4, 8, 16, 32, 64, 128]
Order = Annotated[_PamOrder, BeforeValidator(_number)]
CrcBits = Annotated[Literal[6, 8, 11, 16], BeforeValidator(_number)]
Share = Annotated[Real, Field(ge=0, le=1)]
Boltzmann = Annotated[Real, Field(ge=0, le=20)]
SHAPING_HELP = "Geometric shaping, from 0 for evenly spaced points to 1 for Gaussian spacing."
BOLTZMANN_HELP = (
    "Probabilistic shaping: a point x is sent as often as exp(-v (x / x_max)^2) says, for this v, such as 4."
)
SNR_HELP = "Mean SNR per real channel use, which is Es/N0 (sweep). By default it is 10, or a trace's own."
DELAY_HELP = "Limit on the mean delay, which is the mean number of transmissions in an episode (sweep)."
ErrorProbability = Annotated[Real, Field(ge=LEAST_ERROR, le=0.5)]
ERROR_HELP = (
    "the chance of a wrong decoding, for each slot that appends bits. By default it is 1e-4, or a tenth of "
    "a lower outage target."
)
Rate = Annotated[Real, Field(ge=1e-4, le=1000)]
Orders = Annotated[list[Order], Sweep]
Modulations = Annotated[list[Annotated[Any, AfterValidator(_checked_modulation)]], sweep_with(*QAMS)]
ErrorRates = Annotated[list[Annotated[Any, AfterValidator(_checked_error_rate)]], sweep_with("best")]
Arithmetics = Annotated[list[Annotated[str, Lower]], BeforeValidator(_arithmetics), Field(min_length=1)]
SamplingName = Annotated[Literal["auto", "plain", "importance"], Lower]
Seed = Annotated[Whole, Field(ge=0, lt=1 << 63)]
