"""Signs that a log does not hold what it seems to. Each function gives the warnings that apply."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ems_phy.channel.traces.cells import is_number
from ems_phy.channel.traces.columns import time_columns
from ems_phy.channel.traces.layout import Layout
from ems_phy.support.arrays import Floats, Ints

_USUAL_DB = (-60, 90)
_LOWEST_CENTRE_DB = -40  # of SNRs
_LOWEST_POWER_DB, _POWER_REACH_DB = -160, 60
_USUAL_MARKERS = (0, -1)
_LEAST_GAP_DB = 10
_MOST_MARKERS = 3
_LEAST_ROWS = 3  # fewer show no pattern
_MOST_GROUPS = 16


def about_values(values: Floats, in_db: bool, relative: bool) -> Iterator[str]:
    """Values that look like a logger's mark for no reading. `relative` ones are powers, with a level of their own."""
    holders = "rows" if values.shape[1] == 1 else "cells"
    levels, counts = np.unique(values, return_counts=True)
    possible = levels[(levels >= _LOWEST_POWER_DB) & (levels <= _USUAL_DB[1])]
    centre = possible[len(possible) // 2] if len(possible) else 0.0
    like_powers = in_db and len(levels) > 1 and centre < _LOWEST_CENTRE_DB
    if like_powers and not relative:
        yield f"its values lie around {centre:g} dB, as powers in dBm do; if so, --snr-db must give the mean SNR"
    low, high = (centre - _POWER_REACH_DB, centre + _POWER_REACH_DB) if relative or like_powers else _USUAL_DB
    far_out = in_db & ((levels < low) | (levels > high))
    # A steady channel fills most rows with one value too. So that must be a usual marker, or lie far below the rest.
    marker_like = np.isin(levels, _USUAL_MARKERS)
    marker_like[0] |= in_db and len(levels) > 2 and levels[1] - levels[0] >= _LEAST_GAP_DB
    dominant = marker_like & (2 * counts > values.size) & (counts >= _LEAST_ROWS)
    suspects = np.flatnonzero(far_out | dominant)
    for index in suspects[np.argsort(-counts[suspects], kind="stable")][:_MOST_MARKERS]:
        level = np.format_float_positional(levels[index], trim="-")
        share = f" of {values.size}" if dominant[index] else ""
        yield (
            f"{counts[index]}{share} {holders} hold {level}{' dB' if in_db else ''}, which looks like a marker for no "
            f"reading; they are used as they are unless you give --missing {level}"
        )


def about_times(times: Ints, layout: Layout) -> Iterator[str]:
    """Times that repeat, as where the rows of several carriers or devices are mixed."""
    repeats = np.count_nonzero(np.diff(np.sort(times)) == 0)
    if repeats:
        yield (
            f"{repeats} of {len(times)} rows repeat an earlier time, and each is used as a sample of its own; "
            f"if they are of several carriers or devices, choose one with --where {_separating_condition(layout)}"
        )


def _separating_condition(layout: Layout) -> str:
    """One under which the first rows' times would all differ."""
    timed = time_columns(layout.names)
    rows = [row.cells for row in layout.sample if len(row.cells) == len(layout.names)]
    for place, name in enumerate(layout.names):
        keys = {(cells[place], *(cells[column] for column in timed)) for cells in rows}
        few_values = 1 < len({cells[place] for cells in rows}) <= _MOST_GROUPS
        if place not in (*layout.selection.columns, *timed) and len(keys) == len(rows) and few_values:
            return f"{name or place + 1}={rows[0][place]}"
    return "COLUMN=VALUE"


def about_first_rows(layout: Layout) -> Iterator[str]:
    """A header or an index of bare numbers, which the content cannot tell from samples."""
    first = layout.sample[0]
    if layout.preamble and layout.names[-1] and all(map(is_number, filter(None, layout.names))):
        remedy = "write 0.0" if "0" in layout.names[:2] and len(layout.selection.places) == 1 else "put names above it"
        yield f"line {first.line - 1} numbers the columns, so it is left out as a header; if it is a sample, {remedy}"
    elif not any(layout.names) and first.cells == list(map(str, range(len(first.cells)))):
        yield f"line {first.line} is read as a sample; if it is a header that numbers the columns, remove it"
    if len(layout.names) > 1:
        return
    pairs = [re.fullmatch(r"([0-9]+),[0-9]+", row.cells[0]) for row in layout.sample]
    wholes = [int(pair[1]) for pair in pairs if pair]
    if len(wholes) == len(pairs) > 1 and all(a < b for a, b in pairwise(wholes)):
        yield (
            f"{first.cells[0]!r} and the rest are read as numbers with a decimal comma; if each is an index and a "
            "value, name both columns in a header"
        )


def about_the_end(line: int, last_text: str, layout: Layout) -> Iterator[str]:
    """A last line with no line end, whose final cell is the SNR and is shorter than the others'."""
    cell = last_text.rsplit(layout.delimiter, 1)[-1].strip()
    if len(layout.names) - 1 not in layout.selection.columns or not re.fullmatch(r"[-+0-9.,]+", cell):
        return
    earlier = [row.cells[-1] for row in layout.sample if row.line < line and row.cells[-1][-1:].isdigit()]
    if len(earlier) > 1 and (len(cell) < min(map(len, earlier)) or _decimals(cell) < min(map(_decimals, earlier))):
        yield f"line {line} has no line end, and its {cell!r} may be cut off; it is used as it is unless you remove it"


def _decimals(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])
