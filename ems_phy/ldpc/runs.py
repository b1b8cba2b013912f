"""Reading and writing bits in a given order, a run of neighbours at a time."""

import numpy as np

from ems_phy.support.arrays import Bits, Ints, Llrs
from ems_phy.support.errors import InputError, require
from ems_phy.support.jit import jit


class Order:
    """A circular list of positions within rows of `width` entries."""

    def __init__(self, positions: Ints, width: int) -> None:
        require(
            len(positions) and 0 <= positions.min() <= positions.max() < width, "a position lies outside the codeword"
        )
        places = np.flatnonzero(np.diff(positions, prepend=-2) != 1)
        self._runs = np.column_stack([places, positions[places], np.diff(places, append=len(positions))])
        self._size, self._width = len(positions), width

    def _locate(self, rows: Bits | Llrs, start: int) -> tuple[int, int]:
        if rows.ndim != 2 or rows.shape[1] != self._width:
            raise InputError(f"expected rows of {self._width} entries, not the shape {rows.shape}")
        if not (place := start % self._size):
            return 0, 0
        run = int(np.searchsorted(self._runs[:, 0], place, "right")) - 1
        return run, place - int(self._runs[run, 0])

    def read(self, rows: Bits, start: int, count: int) -> Bits:
        """`count` entries of each row, from place `start` of the list on."""
        return _read(rows, self._runs, *self._locate(rows, start), count)

    def add(self, rows: Llrs, start: int, values: Llrs) -> int:
        """Add `values` to each row, from place `start` on. Gives the end of the highest position touched."""
        if values.ndim != 2 or len(values) != len(rows):
            raise InputError(f"expected {len(rows)} rows of values, not the shape {values.shape}")
        return _add(rows, self._runs, *self._locate(rows, start), values)


@jit
def _read(rows: Bits, runs: Ints, run: int, skip: int, count: int) -> Bits:
    out, done = np.empty((len(rows), count), np.uint8), 0
    while done < count:
        first, length = runs[run, 1] + skip, min(runs[run, 2] - skip, count - done)
        for row in range(len(rows)):
            source, target = rows[row, first:], out[row, done:]
            for i in range(length):
                target[i] = source[i]
        run, skip, done = (run + 1) % len(runs), 0, done + length
    return out


@jit
def _add(rows: Llrs, runs: Ints, run: int, skip: int, values: Llrs) -> int:
    done = reach = 0
    while done < values.shape[1]:
        first, length = runs[run, 1] + skip, min(runs[run, 2] - skip, values.shape[1] - done)
        for row in range(len(rows)):
            source, target = values[row, done:], rows[row, first:]
            for i in range(length):
                target[i] += source[i]
        run, skip, done, reach = (run + 1) % len(runs), 0, done + length, max(reach, first + length)
    return reach
