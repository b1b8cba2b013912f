"""What one cell of a log holds."""

import math
import re

DECIBELS = r"db(?:m|w|fs)?"
"""The pattern of the units that a cell may carry."""
STEP = r"(?<![0-9.,])(0[.,]0*[1-9][0-9]*|1/[1-9][0-9]*)[ _]?db"
"""The pattern of a unit that is a fraction of a dB, as in 0.1 dB or 1/4 dB."""
ABSENT = {"", "-", "--", "na", "<na>", "n/a", "#n/a", "#nv", "n.a.", "nan", "-nan", "null", "none"}
"""The cells that mark no reading, in lower case."""
_DIGITS = r"(?:(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf(?:inity)?|nan)"
_REAL = re.compile(rf"'?([-+]?{_DIGITS}) ?({DECIBELS})?")
_COMPLEX = re.compile(rf"\(?((?:[-+]?{_DIGITS} ?(?:\+-|[-+]) ?|[-+]?){_DIGITS})[ij]\)?")


def value_of(cell: str) -> float | complex | None:
    """The number in a cell, NaN if it marks no reading, or None if it holds something else.

    >>> value_of("1,5"), value_of("-71 dBm"), value_of("N/A"), value_of("0.5 - 2i"), value_of("ten")
    (1.5, -71.0, nan, (0.5-2j), None)
    """
    cell = cell.strip().lower().replace("\u221e", "inf")
    if cell in ABSENT:
        return math.nan
    if found := _REAL.fullmatch(cell):
        return float(found[1].replace(",", "."))
    if found := _COMPLEX.fullmatch(cell):
        return complex(found[1].replace(" ", "").replace("+-", "-").replace(",", ".") + "j")
    return None


def is_reading(cell: str) -> bool:
    """Whether a cell holds a number, or a mark for none such as NaN."""
    return bool(cell) and value_of(cell) is not None


def unit_of(cell: str) -> str:
    """The unit after the number in a cell, in lower case, or ""."""
    found = _REAL.fullmatch(cell.strip().lower())
    return (found and found[2]) or ""
