"""Reading the samples of a text log. It goes a block of lines at a time, so that memory holds only the numbers."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, islice
from typing import Any

import numpy as np

from ems_phy.channel.traces.cells import clean, parted, value_of
from ems_phy.channel.traces.columns import Condition, time_columns
from ems_phy.channel.traces.dialect import LineError, check_visible
from ems_phy.channel.traces.layout import Layout
from ems_phy.channel.traces.rows import Block, Splitter
from ems_phy.support.arrays import Array, Floats, Ints
from ems_phy.support.characters import name_of

_BLOCK_LINES = 4096
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2},[0-9]{3}")
_PLAIN = r"[-+]?+[0-9]++(?:\.[0-9]++)?+(?:[eE][-+]?[0-9]++)?+"
_ODD_CELL = re.compile(rf"\0(?! *+{_PLAIN} *+\0)([^\0]*)(?=\0)")
_PLAIN_COMPLEX = re.compile(rf"(?: *+(?:\({_PLAIN}(?=[-+]){_PLAIN}j\)|{_PLAIN}(?=[-+]){_PLAIN}j) *+\0)++")
_COMPLEX_GAP = re.compile(r"\(?-?nan ?[-+]+ ?(nan|[0.e+]+)[ij]\)?", re.IGNORECASE)
_NUL = "\0"
_NULS_IN_A_CELL = re.compile(r"(?<=[-\w.])\0++(?=[-\w.])")
_USUAL_GAPS = dict.fromkeys(("", "-", "NA", "N/A", "null"), np.nan)
_HASH_FACTOR = 1_000_003


@dataclass(frozen=True)
class Samples:
    values: Array
    """A column for each selected one. Real or complex; NaN where there is no reading."""
    units: set[str]
    """Those that stand in the cells."""
    times: Ints | None
    """A hash of each one's time."""
    cut_lines: list[int]
    """Rows that end in the last SNR's cell, though the header goes on."""
    last_line: int
    """That of the last value."""


def read_samples(lines: Iterator[str], layout: Layout, conditions: Sequence[Condition]) -> Samples:
    """The selected columns of the rows that meet the conditions."""
    timed, start = time_columns(layout.names), layout.sample[0].line
    splitter = Splitter(layout, [*timed, *(condition.place for condition in conditions)])
    places = layout.selection.columns
    values, times, last_line = [np.zeros((0, len(places)))], [np.zeros(0, np.int64)], 0
    units: set[str] = set()
    rest = islice(lines, start - 1, None)
    for first_line in count(start, _BLOCK_LINES):
        if not (texts := list(islice(rest, _BLOCK_LINES))):
            break
        try:
            block = _chosen(splitter.split(_without_nuls(texts), first_line), conditions)
            if len(block.lines):
                values.append(np.column_stack([_values(block, place, layout, units) for place in places]))
        except LineError as error:
            if _NUL not in texts[error.line - first_line]:
                raise
            raise LineError(error.line, f"it holds {name_of(_NUL)}, as a crash leaves; remove the line") from None
        if len(block.lines):
            times += [_hashes(block, timed)] if timed else []
            last_line = int(block.lines[-1])
    hashes = np.concatenate(times) if timed else None
    return Samples(np.concatenate(values), units, hashes, splitter.cut_lines, last_line)


def _without_nuls(texts: list[str]) -> list[str]:
    """A crash leaves them. Within a cell they are marked, so that half a number is not joined to the next line's."""
    if _NUL not in "".join(texts):
        return texts
    return [_NULS_IN_A_CELL.sub("?", text).replace(_NUL, "") for text in texts]


def _chosen(block: Block, conditions: Sequence[Condition]) -> Block:
    for condition in conditions:
        cells = block.columns[condition.place].tolist()
        verdicts = {cell: condition.holds(cell) for cell in dict.fromkeys(cells)}
        kept = np.fromiter(map(verdicts.__getitem__, cells), np.bool_, len(cells))
        block = Block(block.lines[kept], {place: column[kept] for place, column in block.columns.items()})
    return block


def _hashes(block: Block, places: Sequence[int]) -> Ints:
    total = np.zeros(len(block.lines), np.int64)
    for place in places:
        total = total * _HASH_FACTOR + np.fromiter(map(hash, block.columns[place].tolist()), np.int64, len(total))
    return total


def _values(block: Block, place: int, layout: Layout, units: set[str]) -> Array:
    """Python reads the plain numbers. Each other spelling is looked at once, and its unit is added to `units`."""
    column = block.columns[place]
    if column.dtype != object:
        return column
    cells = column.tolist()
    text = "\0".join(cells)
    if layout.delimiter != "," and "," in text:
        text = text.replace(",", ".")
        cells = text.split("\0")
    if "_" not in text:  # Python would read 1_0 as 10
        with suppress(ValueError):
            return _floats(cells, _USUAL_GAPS)
    pythonic = text.replace("i", "j")
    if _PLAIN_COMPLEX.fullmatch(pythonic + "\0"):
        return np.fromiter(map(complex, pythonic.split("\0")), np.complex128, len(cells))
    spelt: dict[str, Any] = {}
    for cell in dict.fromkeys(_ODD_CELL.findall(f"\0{text}\0")):
        number, unit = parted(clean(cell))
        try:
            spelt[cell] = _value(number, place, layout)
        except ValueError as error:
            line = int(block.lines[cells.index(cell)])
            check_visible(cell.strip(), line)
            raise LineError(line, str(error)) from None
        units.update([unit] if unit else [])
    if any(isinstance(value, complex) for value in spelt.values()):
        return np.array([complex(spelt.get(cell, cell)) for cell in cells])
    return _floats(cells, spelt)


def _floats(cells: list[str], spelt: dict[str, float]) -> Floats:
    readable: Iterable[Any] = map(spelt.get, cells, cells)
    return np.fromiter(map(float, readable), np.float64, len(cells))


def _value(cell: str, place: int, layout: Layout) -> float | complex:
    value = value_of(cell)
    if value is None and len(layout.selection.places) > 1 and _COMPLEX_GAP.fullmatch(cell):
        return np.nan
    if value is None:
        raise ValueError(f"{cell[:30]!r} in column {layout.names[place] or place + 1!r} is not a number")
    if _THOUSANDS.fullmatch(cell):
        raise ValueError(f"the comma in {cell!r} could mark decimals or thousands; write it with a point")
    return value
