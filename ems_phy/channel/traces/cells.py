"""What one cell of a log holds."""

import math
import re

_ABSENT = {"", "-", "--", "\u2013", "\u2014", "na", "<na>", "n/a", "#n/a", "nan", "-nan", "null", "none"}
_NUMBER = re.compile(r"[-+]?(([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]+)?|inf|infinity)", re.IGNORECASE)
_SPELLINGS = str.maketrans({"\u2212": "-", "\u221e": "inf"} | dict.fromkeys("\u200b\ufeff\x00\x1a"))


def clean(cell: str) -> str:
    """Without invisible characters, and the apostrophe by which a spreadsheet marks text."""
    return " ".join(cell.translate(_SPELLINGS).split()).removeprefix("'")


def is_absent(cell: str) -> bool:
    return cell.lower() in _ABSENT


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def value_of(cell: str) -> float | None:
    """The number in a clean cell, NaN if it marks no reading, or None if it holds something else.

    >>> value_of("1,5"), value_of("N/A"), value_of("ten")
    (1.5, nan, None)
    """
    if is_absent(cell):
        return math.nan
    return float(cell.replace(",", ".")) if is_number(cell) else None
