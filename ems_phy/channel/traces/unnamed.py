"""Telling sub-bands from times, labels and headers of numbers by their content, where no names do it."""

from collections.abc import Sequence
from itertools import dropwhile, takewhile

import numpy as np

from ems_phy.channel.traces.cells import is_absent, is_number, is_reading, value_of
from ems_phy.channel.traces.selection import FirstCells
from ems_phy.support.arrays import Floats

_LEAST_EVEN_STEPS = 2
_LEAST_RISES = 5  # six random values rise throughout once in 720 times
_EVEN_SHARE = 0.8  # a slot number may wrap around, or skip


def without_margins(places: Sequence[int], first_cells: FirstCells) -> list[int]:
    """Without the times, indices and labels in front, and the empty cells that a final separator leaves."""

    def leads(place: int) -> bool:
        cells = first_cells(place)
        is_text = not any(map(is_reading, cells)) and not all(map(is_absent, cells))
        return is_text or not any(cells) or counts(cells) or _rises(cells)

    kept = list(dropwhile(leads, places))
    return kept if not kept or any(first_cells(kept[-1])) else kept[:-1]


def counts(cells: Sequence[str]) -> bool:
    """Whether the numbers go up in even steps, as an index does."""
    steps = _steps(cells)
    if len(steps) < _LEAST_EVEN_STEPS:
        return False
    usual = np.median(steps)
    return bool(usual > 0 and np.isclose(steps, usual, rtol=1e-3, atol=0).mean() >= _EVEN_SHARE)


def _rises(cells: Sequence[str]) -> bool:
    steps = _steps(cells)
    return bool((steps >= 0).all() and np.count_nonzero(steps) >= _LEAST_RISES)


def _steps(cells: Sequence[str]) -> Floats:
    """Between the finite numbers; none if any is complex."""
    values = np.array([value for value in map(value_of, cells) if value is not None], np.complex128)
    values = values[np.isfinite(values)]
    return np.zeros(0) if values.imag.any() else np.diff(values.real)


def header_of_numbers(rows: Sequence[list[str]]) -> tuple[int, list[str]]:
    """Where the samples start below any titles, and the row that gives the bands' numbers or frequencies, if one does.

    >>> header_of_numbers([["Run 3"], ["time", "-1", "1"], ["0", "7.5", "3"]])
    (2, ['time', '-1', '1'])
    """
    start = next((index for index, cells in enumerate(rows) if any(map(is_reading, cells))), 0)
    is_header = len(rows) > start + 1 and _labels_the_bands(rows[start], rows[start + 1 :])
    return (start + 1, rows[start]) if is_header else (start, [])


def _labels_the_bands(cells: list[str], below: Sequence[list[str]]) -> bool:
    words = list(takewhile(lambda cell: not is_number(cell), cells))
    labels = list(filter(None, cells[len(words) :]))
    if len(labels) < 2 or not all(map(is_number, labels)) or not (_steps(labels) > 0).all():
        return False
    if any(words):
        return not any(map(str.isdigit, words[0])) and below[0][0][:1].isdigit()
    whole_over_fractions = _are_whole(labels) and not any(map(_are_whole, below))
    return whole_over_fractions or (counts(labels) and not counts(below[0][len(words) :]))


def _are_whole(cells: Sequence[str]) -> bool:
    return all(cell.lstrip("+-").isdecimal() for cell in cells if cell)
