"""From lines of text to rows of whole numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count, takewhile

from ems_phy.ldpc.matrices.literals import Line
from ems_phy.ldpc.matrices.reading import Fault

ZERO_BLOCK = -1
_SEPARATORS = str.maketrans(dict.fromkeys(",;|", " ") | dict.fromkeys("\"'"))
_ONLY_DIGITS = re.compile(r"[-0-9\s]*")
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")
# 1.000 is left out, since that is a thousand in much of the world.
_FLOAT = re.compile(r"[-+]?[0-9]{1,18}(\.(0{0,2}|0{4,})|(\.[0-9]+)?[eE][-+]?[0-9]{1,2})|[-+]?0\.000")
_SUM = re.compile(r"[0-9]{1,18}(\+[0-9]{1,18})+")
_NAMED = {"-": ZERO_BLOCK, "--": ZERO_BLOCK, "true": 1, "false": 0}
_NO_VALUE = re.compile(r"na|n/a|nan|none|null|-?inf|x|err:[0-9]+", re.IGNORECASE)
_LONGEST_NUMBER = 18  # digits


@dataclass(frozen=True)
class Row:
    """The numbers of a line. A sum of circulants has its first shift in `values`."""

    number: int
    text: str
    in_brackets: bool
    values: list[int]
    further: dict[int, list[int]] = field(default_factory=dict)
    """By place in the row: the other shifts of a sum."""

    def without_first(self) -> "Row":
        return replace(self, values=self.values[1:], further={at - 1: rest for at, rest in self.further.items()})


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    title: str
    """The last line of words above the rows, which may name the columns."""


def words_of(text: str) -> list[str]:
    return text.replace(" + ", "+").translate(_SEPARATORS).split()


def sheet_of(lines: Sequence[Line], may_be_bits: bool) -> Sheet:
    """The rows between any titles and captions. With `may_be_bits`, 0110 can be four cells."""
    first = next((index for index, line in enumerate(lines) if not _is_prose(line)), len(lines))
    stop = len(lines)
    while stop > first and _is_prose(lines[stop - 1]):
        stop -= 1
    body = [line for line in lines[first:stop] if words_of(line.text)]
    if not body:
        raise Fault(0, "there are no numbers in it; expected a matrix, such as an alist or a table of shifts")
    body = _without_labels(body)
    if may_be_bits and _are_bit_strings(body):
        rows = [Row(*line, list(map(int, "".join(words_of(line.text))))) for line in body]
    else:
        rows = [_row(line) for line in body]
    titles = [line.text for line in lines[:first] if words_of(line.text)]
    return Sheet(rows, titles[-1] if titles else "")


def _shifts(word: str) -> list[int] | None:
    """The one number of a cell, or those of a sum."""
    if _WHOLE.fullmatch(word):
        return [int(word)]
    if _FLOAT.fullmatch(word) and float(word).is_integer() and abs(float(word)) < 10**_LONGEST_NUMBER:
        return [int(float(word))]
    if _SUM.fullmatch(word):
        return list(map(int, word.split("+")))
    return [_NAMED[word.lower()]] if word.lower() in _NAMED else None


def _is_prose(line: Line) -> bool:
    """Over a third of it is words, and it does not end as a row does."""
    if line.in_brackets:
        return False
    words = words_of(line.text)
    odd = [_shifts(word) is None and not _NO_VALUE.fullmatch(word) for word in words]
    lettered = any(is_odd and any(map(str.isalpha, word)) for is_odd, word in zip(odd, words, strict=True))
    return not words or (lettered and 3 * sum(odd) > len(words) and any(odd[-3:]))


def _without_labels(lines: list[Line]) -> list[Line]:
    """Drop the names of the rows, if every row has a name of its own."""
    labels = set()
    for line in lines:
        label, *cells = words_of(line.text)
        if not cells or not label[0].isalpha() or _shifts(label) or _NO_VALUE.fullmatch(label):
            return lines
        labels.add(label)
    if not 1 < len(labels) == len(lines):
        return lines
    return [line._replace(text=line.text.replace(words_of(line.text)[0], "", 1)) for line in lines]


def _are_bit_strings(lines: Sequence[Line]) -> bool:
    widths, joined = set(), False
    for line in lines:
        words = words_of(line.text)
        bits = "".join(words)
        if bits.strip("01") or (len(lines) == 1 and len(words) > 1):
            return False
        widths.add(len(bits))
        joined |= len(bits) > len(words)
    return joined and (len(widths) == 1 or len(words_of(lines[0].text)) == 1)


def _row(line: Line) -> Row:
    words = words_of(line.text)
    if _ONLY_DIGITS.fullmatch(line.text) and max(map(len, words), default=0) <= _LONGEST_NUMBER:
        try:
            return Row(*line, list(map(int, words)))
        except ValueError:  # a dash
            pass
    values, further = [], {}
    for place, word in enumerate(words):
        if (shifts := _shifts(word)) is None:
            raise Fault(line.number, f"{word[:30]!r} is not a whole number")
        values.append(shifts[0])
        if shifts[1:]:
            further[place] = shifts[1:]
    return Row(*line, values, further)


def check_no_gaps(rows: Sequence[Row]) -> None:
    """Refuse an empty cell before a full one, unless it is in a margin or in a column of doubled tabs."""
    # Tabs may also just align the numbers. Between cells, every row has as many.
    marks = "[,;|\t]" if len({row.text.count("\t") for row in rows}) == 1 else "[,;|]"
    gaps = []
    for row in rows:
        cells = re.split(marks, re.sub(r"([,;|])\t", r"\1", row.text).rstrip(",;|\"' \t"))
        gaps.append({place for place, cell in enumerate(cells) if not cell.strip("\"' \t")})
    everywhere = set.intersection(*gaps) if len(rows) > 1 else {0}
    if "\t" not in rows[0].text:
        everywhere = set(takewhile(everywhere.__contains__, count()))
    for row, places in zip(rows, gaps, strict=True):
        if places - everywhere:
            raise Fault(row.number, "a cell is empty; write -1 for an all-zero block of shifts, or 0 among bits")


def check_plain(rows: Sequence[Row]) -> None:
    """Refuse sums in a format that has none."""
    for row in rows:
        if row.further:
            raise Fault(row.number, "only a table of shifts can hold a sum")
