"""How the value of an option is read, whether it is typed as text or passed from Python."""

import math
import numbers
import os
import re
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from ems_phy.options.defaults import MAX_POINTS


def number_of(value: Any) -> Any:
    if getattr(value, "ndim", None) == 0 and hasattr(value, "item"):
        value = value.item()  # of NumPy's complex number, pydantic would take the real part
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real | Decimal):
        raise ValueError(f"expected a number, not {value!r}")
    if isinstance(value, str):
        try:
            return float(value) if any(c in value.lower() for c in ".ein") else int(value)
        except ValueError:
            hint = "; this option takes no sweep" if "," in value or ":" in value else ""
            raise ValueError(f"expected a number, not {value!r}{hint}") from None
    return int(value) if isinstance(value, numbers.Integral) else value


def items_of(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    if hasattr(value, "__array__"):  # iterating would give a table's rows, or a data frame's labels
        from ems_phy.support.arrays import entries_of  # here, so that --help need not wait for Numba

        return entries_of(value, "a sweep")
    return list(value) if isinstance(value, Iterable) and not isinstance(value, dict | bytes) else [value]


def numbers_of(value: Any) -> list[Any]:
    """One value, a list, `10,20,30`, or the inclusive range `0:30:5`."""
    values: list[Any] = []
    for item in items_of(value):
        if len(values) >= MAX_POINTS:
            raise ValueError(f"a list has at most {MAX_POINTS} values")
        if not (isinstance(item, str) and ":" in item):
            values.append(number_of(item))
            continue
        parts = [number_of(part) for part in item.split(":")]
        is_range = len(parts) == 3 and all(map(math.isfinite, parts)) and parts[2]
        if not is_range or (parts[1] - parts[0]) * parts[2] < 0:
            raise ValueError(f"{item!r} is not a range START:STOP:STEP whose step leads to its stop")
        if 0 < abs(parts[1] - parts[0]) < abs(parts[2]):
            raise ValueError(f"the step of {item!r} is longer than its range; the order is START:STOP:STEP")
        if (count := (parts[1] - parts[0]) / parts[2] + 1e-9) >= MAX_POINTS:
            raise ValueError(f"the range {item!r} has more than {MAX_POINTS} values")
        values += [round(parts[0] + i * parts[2], 10) for i in range(int(count) + 1)]
    return values


def arithmetics_of(value: Any) -> list[Any]:
    """A sweep of arithmetics. Word lengths have commas of their own, so four numbers in a row are one value."""
    if not isinstance(value, str):
        items = items_of(value)
        if not all(isinstance(item, str) for item in items):
            raise ValueError(f'expected a string, such as "int8" or "6,5,8,1", not {value!r}')
        return list(map(lower, items))
    values: list[str] = []
    for word in items_of(value.lower().replace(";", ",")):
        continues = word.isdecimal() and values and values[-1][:1].isdecimal() and values[-1].count(",") < 3
        values.append(f"{values.pop()},{word}" if continues else word)
    return values


def numbers_or(words: Collection[str], value: Any) -> list[Any]:
    """A sweep in which these words may stand beside the numbers. The word `none` stands for None."""
    values: list[Any] = []
    for item in items_of(value):
        if (word := str(item).lower().replace("-", "")) in words:
            values.append(None if word == "none" else word)
        elif isinstance(item, str) and word.strip("0123456789.:+e"):
            raise ValueError(f"expected a number or {', '.join(words)}, not {item!r}")
        else:
            values += numbers_of([item])
    return values


def error_rates_of(value: Any) -> list[Any]:
    rates = numbers_or(["best"], value)
    if wrong := [rate for rate in rates if rate != "best" and not 0 < rate < 1]:
        raise ValueError(f"expected a probability between 0 and 1, or best, not {wrong[0]!r}")
    return rates


def lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def names_of(value: Any) -> list[Any]:
    return [lower(name_or_object(item)) for item in items_of(value)]


def interferers_of(value: Any) -> list[Any]:
    return [None if lower(item) == "none" else item for item in items_of(value)]


def flag_of(value: Any) -> bool:
    """A truth value, and nothing else. The text "no" would count as true."""
    if getattr(value, "ndim", 0) or value not in (True, False):
        raise ValueError(f"must be True or False, not {value!r}")
    return bool(value)


def path_of(value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f"expected the path of a file or a folder, not {value!r}")
    return str(value)


def name_or_object(value: Any) -> Any:
    if isinstance(value, numbers.Number | list | dict):
        raise ValueError(f"expected a name or a file, not {value!r}")
    return str(value) if isinstance(value, Path) else value


def codes_of(value: Any) -> list[Any]:
    """A sweep of codes. A file's name keeps its letter case, and any commas that are its own."""
    several = isinstance(value, list | tuple) or (isinstance(value, str) and not os.path.isfile(value))
    return list(map(name_or_object, items_of(value) if several else [value]))


def column_of(value: Any) -> Any:
    return str(value) if isinstance(value, numbers.Integral) and not isinstance(value, bool) else value


def snr_unit_of(value: Any) -> str:
    unit = str(value).lower().replace(" ", "")
    if not re.fullmatch(r"db|linear|amplitude|(?=.*[1-9])[0-9]{0,2}\.?[0-9]{1,9}db", unit):
        raise ValueError(f"expected db, linear, amplitude, or a step such as 0.1db, not {value!r}")
    return unit


def markers_of(value: Any) -> list[float | str]:
    """The values that mark a missing reading. JSON has no infinity, so that is kept as text."""
    return [float(marker) if math.isfinite(marker) else str(float(marker)) for marker in numbers_of(value)]


def row_filters_of(value: Any) -> list[str]:
    """Filters from `cc=0,mode=5G`, a list of such texts, or a mapping from columns to one value or several."""
    if isinstance(value, Mapping):
        choices = {column: held if isinstance(held, list | tuple) else [held] for column, held in value.items()}
        return [f"{column}={one}" for column, held in choices.items() for one in held]
    texts = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(text, str) and re.match(r"[^=]+=", text) for text in texts):
        raise ValueError(f"expected COLUMN=VALUE, such as cc=0, not {value!r}")
    return [condition.strip() for text in texts for condition in re.split(r",(?=[^,=]+=)", text)]


def paths_of(value: Any) -> list[str]:
    return list(map(path_of, [value] if isinstance(value, str) else items_of(value)))


def labels_of(value: Any) -> Any:
    """The names of a plot's series: text, a list of names, or a dictionary of new ones."""
    labels = value if isinstance(value, str | Mapping) else items_of(value)
    texts = [*labels, *labels.values()] if isinstance(labels, Mapping) else labels
    if not all(isinstance(text, str) for text in texts):
        raise ValueError(f"expected a list of names or a dictionary of new ones, all of them text, not {value!r}")
    return labels
