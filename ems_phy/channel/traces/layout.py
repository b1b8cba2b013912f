"""Finding a log's header and its SNR column, from the first lines."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ems_phy.channel.traces.cells import clean, is_absent, is_number, is_reading, value_of
from ems_phy.channel.traces.columns import place_of, snr_columns
from ems_phy.channel.traces.dialect import check_spaces, check_visible, delimiter_of, is_comment, reader_of
from ems_phy.support.errors import InputError, require

_MOST_SETTINGS_WITH_NUMBERS = 3
_MOST_WORDS_IN_A_NAME = 3


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    delimiter: str
    names: list[str]
    """Of each column; empty where there is no header."""
    place: int
    """Of the SNR column."""
    unit: str
    """What a row of units says under the SNR's name."""
    preamble: list[list[str]]
    """The rows above the samples, which come again where logs were joined."""
    sample: list[Row]
    """The first rows of samples."""


def layout_of(lines: Sequence[str], column: str | None, conditions: int) -> Layout:
    """`lines` are the first of the file, and `conditions` counts those of `--where`."""
    by_later_number = column is not None and column.strip().isdecimal() and int(column) > 1
    delimiter = delimiter_of(lines, several_columns=by_later_number or conditions > 0)
    rows = [Row(number, _cells(line, delimiter)) for number, line in enumerate(lines, 1)]
    rows = [row for row in rows if any(row.cells) and not _is_rule(row.cells)]
    require(rows, "it is empty")
    start, names = _header(rows, column)
    names = names or _commented_header(lines[: rows[0].line - 1], delimiter, rows[0], column)
    if delimiter == " " and names:
        names = _spaced_names(names, rows[start:])
        if 0 < start < len(rows) and all(len(row.cells) > len(names) for row in rows[start:]):
            check_visible(lines[rows[start - 1].line - 1], rows[start - 1].line)
    names = names or [""] * max(len(row.cells) for row in rows[start:] or rows)
    try:
        place, unit = _snr_place(names, column), ""
    except InputError:
        check_spaces(lines)
        raise
    while start < len(rows) and _holds_units(rows[start].cells, place):
        unit += " " + "".join(rows[start].cells[place : place + 1])
        start += 1
    return Layout(delimiter, names, place, unit, [row.cells for row in rows[:start]], rows[start:])


def _cells(line: str, delimiter: str) -> list[str]:
    """A lone quote, as in a title, is left for the reader of the samples to judge."""
    text = line if line.count('"') % 2 == 0 else line.replace('"', "")
    try:
        return [clean(cell) for cell in next(reader_of([text], delimiter, strict=False), [])]
    except csv.Error as error:
        raise InputError(f"this is not a table with a line for each sample ({error})") from None


def _is_rule(cells: Sequence[str]) -> bool:
    return all(re.fullmatch(r"(:?-{3,}:?|:-+|-+:|=+)?", cell) for cell in cells)


def _is_wordy(cells: Sequence[str], column: str | None) -> bool:
    """Whether a row could be a header: none of it is a value. Beside the SNR's name, 10dB is a name too."""
    is_value = is_number if snr_columns(cells, column) else is_reading
    return not any(map(is_value, cells)) and "-" not in cells and not all(map(is_absent, cells))


def _header(rows: Sequence[Row], column: str | None) -> tuple[int, list[str]]:
    """Where the rows below the header start, and its names. Titles and `key,value` lines may stand above it."""
    if _numbers_the_columns(rows):
        return 1, rows[0].cells
    widest = max(sum(map(bool, row.cells)) for row in rows)
    named: int | None = None
    unnamed: int | None = None
    for index, (_, cells) in enumerate(rows):
        filled = [cell for cell in cells if cell]
        if all(map(is_reading, filled)) and not _is_wordy(cells, column):
            break
        if named is not None and _has_samples(rows[named : index + 1], column):
            break
        if not _is_wordy(cells, column) or (len(filled) == 1 < widest and not _is_over_an_index(cells)):
            continue
        if snr_columns(cells, column):
            named = index
        elif unnamed is None or not _is_wordy(rows[index - 1].cells, column) or len(cells) > len(rows[unnamed].cells):
            unnamed = index
    found = unnamed if named is None else named
    return (0, []) if found is None else (found + 1, rows[found].cells)


def _is_over_an_index(cells: Sequence[str]) -> bool:
    return len(cells) == 2 and not cells[0]


def _has_samples(rows: Sequence[Row], column: str | None) -> bool:
    """Whether so many numbers stand under the first row that they are not just settings."""
    place = snr_columns(rows[0].cells, column)[0]
    timed = any(cells[0][:1].isdigit() for _, cells in rows[1:])
    numbers = sum(is_reading("".join(cells[place : place + 1])) for _, cells in rows[1:])
    return timed or numbers > _MOST_SETTINGS_WITH_NUMBERS


def _numbers_the_columns(rows: Sequence[Row]) -> bool:
    """Whether the first row is pandas' default header: 0, 1, 2 after an empty corner, or over decimal fractions."""
    first = rows[0].cells
    names = first if first[0] else first[1:]
    over_fractions = len(rows) > 1 and all("." in row.cells[-1] or not row.cells[-1] for row in rows[1:])
    return names == list(map(str, range(len(names)))) and (not first[0] or over_fractions)


def _commented_header(lines: Sequence[str], delimiter: str, first: Row, column: str | None) -> list[str]:
    """The header that `numpy.savetxt` writes as a comment; no names if the last comment is not one."""
    comments = [clean(line).lstrip("#%/ ") for line in lines if is_comment(line)]
    if not comments:
        return []
    text, width = comments[-1], len(first.cells)
    if width == 1:
        return [text] if snr_columns([text], column) and len(text.split()) <= _MOST_WORDS_IN_A_NAME else []
    readings = (_cells(text, delimiter), re.split(r" *[,;|] *", text), _with_units(text.split()))
    return next((names for names in readings if len(names) == width), [])


def _with_units(words: Sequence[str]) -> list[str]:
    """Joins a unit in brackets to the name before it."""
    names: list[str] = []
    for word in words:
        names.append(f"{names.pop()} {word}" if names and word.startswith(("(", "[")) else word)
    return names


def _spaced_names(words: Sequence[str], rows: Sequence[Row]) -> list[str]:
    """R's write.table and pandas' printouts leave the index without a name. A console may call a column (%)."""
    names = _with_units(words)
    if "(%)" in words and any(len(row.cells) == len(words) for row in rows):
        return list(words)
    index = [value_of(row.cells[0]) for row in rows if len(row.cells) == len(names) + 1]
    indexed = any(index == list(range(start, start + len(rows))) for start in (0, 1))
    return ["", *names] if rows and indexed else names


def _snr_place(names: Sequence[str], column: str | None) -> int:
    if column is not None:
        return place_of(column, names)
    places = snr_columns(names, None)
    if len(places) > 1:
        raise InputError(f"the columns {[names[i] for i in places]} could all be the SNR; name one with --snr-column")
    if places or names in ([""], ["0"], ["", "0"]):
        return places[0] if places else len(names) - 1
    require(any(names), f"it has {len(names)} columns and no header; give the SNR's number with --snr-column")
    raise InputError(f"no column among {list(names)} has SNR in its name; name or number one with --snr-column")


def _holds_units(cells: Sequence[str], place: int) -> bool:
    numberless = not any(map(str.isdigit, "".join(cells))) and not any(map(is_number, cells))
    cell = "".join(cells[place : place + 1])
    return numberless and (not is_absent(cell) or (len(cells) > 1 and not all(map(is_absent, cells))))
