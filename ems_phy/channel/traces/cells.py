"""What one cell of a log holds."""

import math
import re

_ABSENT = {"", "-", "--", "\u2013", "\u2014", "na", "<na>", "n/a", "#n/a", "nan", "-nan", "null", "none"}
_DIGITS = r"([0-9]+([.,][0-9]*)?|[.,][0-9]+)(e[-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?({_DIGITS}|inf|infinity)", re.IGNORECASE)
_COMPLEX = re.compile(rf"\(?([-+]?{_DIGITS} ?(\+-|[-+]) ?|[-+]?){_DIGITS}[ij]\)?", re.IGNORECASE)
DECIBELS = r"db(?:m|w|fs)?"
"""The pattern of the units that a cell may carry."""
_WITH_UNIT = re.compile(rf"(.+?) ?({DECIBELS})", re.IGNORECASE)
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_SPELLINGS = str.maketrans({"\u2212": "-", "\u221e": "inf"} | dict.fromkeys("\u200b\ufeff\x00\x1a"))


def without_colours(text: str) -> str:
    return _COLOUR.sub("", text) if "\x1b" in text else text


def clean(cell: str) -> str:
    """Without invisible characters, a console's colours, and the apostrophe by which a spreadsheet marks text."""
    return " ".join(without_colours(cell).translate(_SPELLINGS).split()).removeprefix("'")


def is_absent(cell: str) -> bool:
    return cell.lower() in _ABSENT


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def parted(cell: str) -> tuple[str, str]:
    """A clean cell without its unit, and that unit in lower case.

    >>> parted("-71 dBm"), parted("7.5")
    (('-71', 'dbm'), ('7.5', ''))
    """
    found = _WITH_UNIT.fullmatch(cell)
    return (found[1], found[2].lower()) if found else (cell, "")


def is_reading(cell: str) -> bool:
    """Whether it is a number, which may have a unit or be complex."""
    return is_number(parted(cell)[0]) or _COMPLEX.fullmatch(cell) is not None


def value_of(cell: str) -> float | complex | None:
    """The number in a clean cell, NaN if it marks no reading, or None if it holds something else.

    >>> value_of("1,5"), value_of("N/A"), value_of("0.5 - 2i"), value_of("ten")
    (1.5, nan, (0.5-2j), None)
    """
    if is_absent(cell):
        return math.nan
    if is_number(cell):
        return float(cell.replace(",", "."))
    if _COMPLEX.fullmatch(cell):
        return complex(cell.strip("()").replace(" ", "").replace("+-", "-").replace(",", ".")[:-1] + "j")
    return None
