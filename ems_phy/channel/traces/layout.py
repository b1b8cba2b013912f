"""Finding a log's header and the columns to read, from the first lines."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ems_phy.channel.traces.cells import clean, is_absent, is_number, is_reading, value_of
from ems_phy.channel.traces.dialect import check_spaces, check_visible, delimiter_of, is_comment, reader_of
from ems_phy.channel.traces.selection import Choice, Selection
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
    selection: Selection
    units: list[str]
    """What a row of units says under each name."""
    preamble: list[list[str]]
    """The rows above the samples, which come again where logs were joined."""
    sample: list[Row]
    """The first rows of samples."""


def layout_of(lines: Sequence[str], choice: Choice, conditions: int) -> Layout:
    """`lines` are the first of the file, and `conditions` counts those of `--where`."""
    delimiter = delimiter_of(lines, several_columns=choice.several_columns or conditions > 0)
    rows = [Row(number, _cells(line, delimiter)) for number, line in enumerate(lines, 1)]
    rows = [row for row in rows if any(row.cells) and not _is_rule(row.cells)]
    require(rows, "it is empty")
    start, names = _header(rows, choice)
    names = names or _commented_header(lines[: rows[0].line - 1], delimiter, rows[0], choice)
    if delimiter == " " and names:
        names = _spaced_names(names, rows[start:])
        if 0 < start < len(rows) and all(len(row.cells) > len(names) for row in rows[start:]):
            check_visible(lines[rows[start - 1].line - 1], rows[start - 1].line)
    if not names:
        start, names = choice.header_of_numbers([row.cells for row in rows])
    names = names or [""] * max(len(row.cells) for row in rows[start:] or rows)
    try:
        selection = choice.of_table(names, lambda place: [_cell(row.cells, place) for row in rows[start:]])
    except InputError:
        check_spaces(lines)
        raise
    units = [""] * len(names)
    while start < len(rows) and _holds_units(rows[start].cells, selection.places[0]):
        units = [f"{unit} {_cell(rows[start].cells, place)}" for place, unit in enumerate(units)]
        start += 1
    return Layout(delimiter, names, selection, units, [row.cells for row in rows[:start]], rows[start:])


def _cell(cells: Sequence[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def _cells(line: str, delimiter: str) -> list[str]:
    """A lone quote, as in a title, is left for the reader of the samples to judge."""
    text = line if line.count('"') % 2 == 0 else line.replace('"', "")
    try:
        return [clean(cell) for cell in next(reader_of([text], delimiter, strict=False), [])]
    except csv.Error as error:
        raise InputError(f"this is not a table with a line for each sample ({error})") from None


def _is_rule(cells: Sequence[str]) -> bool:
    return all(re.fullmatch(r"(:?-{3,}:?|:-+|-+:|=+)?", cell) for cell in cells)


def _is_wordy(cells: Sequence[str], choice: Choice) -> bool:
    """Whether a row could be a header: none of it is a value. Beside the SNR's name, 10dB is a name too."""
    is_value = is_number if choice.named_in(cells) else is_reading
    return not any(map(is_value, cells)) and "-" not in cells and not all(map(is_absent, cells))


def _header(rows: Sequence[Row], choice: Choice) -> tuple[int, list[str]]:
    """Where the rows below the header start, and its names. Titles and `key,value` lines may stand above it."""
    if _numbers_the_columns(rows):
        return 1, rows[0].cells
    widest = max(sum(map(bool, row.cells)) for row in rows)
    named: int | None = None
    unnamed: int | None = None
    for index, (_, cells) in enumerate(rows):
        filled = [cell for cell in cells if cell]
        if all(map(is_reading, filled)) and not _is_wordy(cells, choice):
            break
        if named is not None and _has_samples(rows[named : index + 1], choice):
            break
        if not _is_wordy(cells, choice) or (len(filled) == 1 < widest and not _is_over_an_index(cells)):
            continue
        if choice.named_in(cells):
            named = index
        elif unnamed is None or not _is_wordy(rows[index - 1].cells, choice) or len(cells) > len(rows[unnamed].cells):
            unnamed = index
    found = unnamed if named is None else named
    return (0, []) if found is None else (found + 1, rows[found].cells)


def _is_over_an_index(cells: Sequence[str]) -> bool:
    return len(cells) == 2 and not cells[0]


def _has_samples(rows: Sequence[Row], choice: Choice) -> bool:
    """Whether so many numbers stand under the first row that they are not just settings."""
    place = choice.named_in(rows[0].cells)[0]
    timed = any(cells[0][:1].isdigit() for _, cells in rows[1:])
    numbers = sum(is_reading(_cell(cells, place)) for _, cells in rows[1:])
    return timed or numbers > _MOST_SETTINGS_WITH_NUMBERS


def _numbers_the_columns(rows: Sequence[Row]) -> bool:
    """Whether the first row is pandas' default header: 0, 1, 2 after an empty corner, or over decimal fractions."""
    first = rows[0].cells
    names = first if first[0] else first[1:]
    over_fractions = len(rows) > 1 and all("." in row.cells[-1] or not row.cells[-1] for row in rows[1:])
    return names == list(map(str, range(len(names)))) and (not first[0] or over_fractions)


def _commented_header(lines: Sequence[str], delimiter: str, first: Row, choice: Choice) -> list[str]:
    """The header that `numpy.savetxt` writes as a comment; no names if the last comment is not one."""
    comments = [clean(line).lstrip("#%/ ") for line in lines if is_comment(line)]
    if not comments:
        return []
    text, width = comments[-1], len(first.cells)
    if width == 1:
        return [text] if choice.named_in([text]) and len(text.split()) <= _MOST_WORDS_IN_A_NAME else []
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


def _holds_units(cells: Sequence[str], place: int) -> bool:
    numberless = not any(map(str.isdigit, "".join(cells))) and not any(map(is_number, cells))
    cell = _cell(cells, place)
    return numberless and (not is_absent(cell) or (len(cells) > 1 and not all(map(is_absent, cells))))
