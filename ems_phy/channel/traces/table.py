"""Reading the samples of a text log. It goes a block of lines at a time, so that memory holds only the numbers."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, islice
from typing import Any

import numpy as np

from ems_phy.channel.traces.cells import clean, value_of
from ems_phy.channel.traces.columns import Condition, time_columns
from ems_phy.channel.traces.layout import Layout
from ems_phy.channel.traces.rows import Block, LineError, Splitter
from ems_phy.support.arrays import Floats, Ints

_BLOCK_LINES = 4096
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2},[0-9]{3}")
_ODD_CELL = re.compile(r"\0(?! *+[-+]?+[0-9]++(?:\.[0-9]++)?+(?:[eE][-+]?[0-9]++)?+ *+\0)([^\0]*)(?=\0)")
_USUAL_GAPS = dict.fromkeys(("", "-", "NA", "N/A", "null"), np.nan)
_HASH_FACTOR = 1_000_003


@dataclass(frozen=True)
class Samples:
    values: Floats
    """NaN where there is no reading."""
    times: Ints | None
    """A hash of each one's time."""
    cut_lines: list[int]
    """Rows that end in the SNR's cell, though the header goes on."""
    last_line: int
    """That of the last value."""


def read_samples(lines: Iterator[str], layout: Layout, conditions: Sequence[Condition]) -> Samples:
    """The SNR column of the rows that meet the conditions."""
    timed, start = time_columns(layout.names), layout.sample[0].line
    splitter = Splitter(layout, [*timed, *(condition.place for condition in conditions)])
    values, times, last_line = [np.zeros(0)], [np.zeros(0, np.int64)], 0
    rest = islice(lines, start - 1, None)
    for first_line in count(start, _BLOCK_LINES):
        if not (texts := list(islice(rest, _BLOCK_LINES))):
            break
        if "\0" in "".join(texts):  # as a crash leaves at the end of a file
            texts = [text.replace("\0", "") for text in texts]
        block = _chosen(splitter.split(texts, first_line), conditions)
        if len(block.lines):
            values.append(_values(block, layout))
            times += [_hashes(block, timed)] if timed else []
            last_line = int(block.lines[-1])
    return Samples(np.concatenate(values), np.concatenate(times) if timed else None, splitter.cut_lines, last_line)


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


def _values(block: Block, layout: Layout) -> Floats:
    """Python reads the plain numbers. Each other spelling is looked at once."""
    column = block.columns[layout.place]
    if column.dtype != object:
        return column.copy()  # a view would keep the other columns in memory
    cells = column.tolist()
    text = "\0".join(cells)
    if layout.delimiter != "," and "," in text:
        text = text.replace(",", ".")
        cells = text.split("\0")
    if "_" not in text:  # Python would read 1_0 as 10
        with suppress(ValueError):
            return _floats(cells, _USUAL_GAPS)
    spelt = {}
    for cell in dict.fromkeys(_ODD_CELL.findall(f"\0{text}\0")):
        try:
            spelt[cell] = _value(cell, layout)
        except ValueError as error:
            raise LineError(int(block.lines[cells.index(cell)]), str(error)) from None
    return _floats(cells, spelt)


def _floats(cells: list[str], spelt: dict[str, float]) -> Floats:
    readable: Iterable[Any] = map(spelt.get, cells, cells)
    return np.fromiter(map(float, readable), np.float64, len(cells))


def _value(text: str, layout: Layout) -> float:
    cell = clean(text)
    value = value_of(cell)
    if value is None:
        raise ValueError(f"{cell[:30]!r} in column {layout.names[layout.place] or layout.place + 1!r} is not a number")
    if _THOUSANDS.fullmatch(cell):
        raise ValueError(f"the comma in {cell!r} could mark decimals or thousands; write it with a point")
    return value
