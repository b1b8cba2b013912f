"""Reading and writing bits in a given order, a run of neighbours at a time."""

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.support import simd as v
from ems_phy.support.arrays import Bits, Ints, Llrs
from ems_phy.support.errors import InputError, require
from ems_phy.support.jit import inline, kernel


def runs_to(positions: Ints) -> Ints:
    """The runs of neighbours in a list of positions: each one's place in the list, its first position and its length.

    A position of -1 belongs to no run.
    """
    places = np.flatnonzero((np.diff(positions, prepend=-2) != 1) | (positions == 0))
    runs = np.column_stack([places, positions[places], np.diff(places, append=len(positions))])
    return runs[runs[:, 1] >= 0]


class Order:
    """A circular list of positions within rows of `width` entries."""

    def __init__(self, order: ArrayLike, width: int) -> None:
        positions = np.asarray(order, np.int64)
        inside = len(positions) and 0 <= positions.min() <= positions.max() < width
        require(inside, "a position lies outside the codeword")
        self.runs = runs_to(positions)
        self.positions, self._width = positions, width

    def read(self, rows: Bits, start: int, count: int) -> Bits:
        """`count` entries of each contiguous row, from place `start` of the list on."""
        read_runs(rows, self._width, self.runs, start, out := np.empty((len(rows), count), np.uint8))
        return out

    def add(self, rows: Llrs, start: int, values: Llrs) -> int:
        """Add `values` to each row, from place `start` on. Gives the end of the highest position touched."""
        if rows.shape[1:] != (self._width,) or values.ndim != 2 or len(values) != len(rows):
            raise InputError(f"expected {len(rows)} rows of values, not the shape {values.shape}")
        return add_runs(rows, self.runs, start, values)


@inline
def _locate(runs: Ints, start: int) -> tuple[int, int]:
    """The run that holds a place of the circular list, and how far into it that lies."""
    run, place = 0, start % (runs[-1, 0] + runs[-1, 2])
    while place >= runs[run, 2]:
        run, place = run + 1, place - runs[run, 2]
    return run, place


@kernel
def read_runs(rows: Bits, width: int, runs: Ints, start: int, out: Bits) -> None:
    """`Order.read` for compiled code, into `out`."""
    if rows.shape[1] != width:
        raise InputError("the words do not have the length of the code")
    run, skip = _locate(runs, start)
    count, done = out.shape[1], 0
    while done < count:
        first, length = runs[run, 1] + skip, min(runs[run, 2] - skip, count - done)
        for row in range(len(rows)):
            v.copy(rows[row, first : first + length], out[row, done:])
        run, skip, done = (run + 1) % len(runs), 0, done + length


@kernel
def add_runs(rows: Llrs, runs: Ints, start: int, values: Llrs) -> int:
    """`Order.add` without its checks."""
    run, skip = _locate(runs, start)
    done = reach = 0
    while done < values.shape[1]:
        first, length = runs[run, 1] + skip, min(runs[run, 2] - skip, values.shape[1] - done)
        for row in range(len(rows)):
            source, target = values[row, done:], rows[row, first:]
            for i in range(length):
                target[i] += source[i]
        run, skip, done, reach = (run + 1) % len(runs), 0, done + length, max(reach, first + length)
    return reach
