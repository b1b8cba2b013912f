"""EXIT analysis of a block protograph, and the local search that it guides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ems_phy.design.exit import ALONE, NODE, SLOT, dual_table, feeds_of, iterations_needed, variance_of
from ems_phy.ldpc.block import BlockCode
from ems_phy.modem.delivery import Delivery
from ems_phy.streaming.protograph import CORE, Pattern, mutate
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.support.arrays import Array, Floats, Ints
from ems_phy.support.bisection import bracket
from ems_phy.support.jit import jit

ITERATIONS = 30
"""The iterations at which thresholds are taken. With more, the search finds codes with error floors."""
_EDGE_COST = 0.02  # in iterations
_LEAST_CORE_DEGREE, _LEAST_DEGREE = 2, 3  # that a column keeps, against error floors
_FAR_FROM_THE_THRESHOLD = 0.55  # of `ITERATIONS`; a search that decodes its cases this quickly needs harder ones


class ColumnChannel:
    """What the columns of a block code get from a run of slots."""

    def __init__(self, code: BlockCode, shape: SlotShape, delivery: Delivery) -> None:
        self._code, self._shape, self._delivery = code, shape, delivery
        graph = code.graph
        self._known = np.bincount(code.fillers // graph.lifting, minlength=graph.block_columns) / graph.lifting
        self._slots: list[tuple[Ints, Floats, Floats]] = []

    def _slot(self, index: int) -> tuple[Ints, Floats, Floats]:
        """The columns that a slot meets on each pass through the buffer, and their shares sent and known."""
        graph, buffer, shape = self._code.graph, self._code.buffer, self._shape
        while len(self._slots) <= index:
            place = np.arange(shape.bits)
            column = buffer[(len(self._slots) * shape.bits + place) % len(buffer)] // graph.lifting
            cells = (-(-shape.bits // len(buffer)), graph.block_columns, shape.levels)
            cell = np.ravel_multi_index((place // len(buffer), column, place // shape.symbols), cells)
            shares = np.bincount(cell, minlength=np.prod(cells)).reshape(-1, shape.levels) / graph.lifting
            known = np.pad(self._known * (not self._slots), (0, len(shares) - graph.block_columns))
            met = np.flatnonzero(shares.any(axis=1) | (known > 0))
            self._slots.append((met % graph.block_columns, shares[met], known[met]))
        return self._slots[index]

    def feeds(self, gains: Sequence[float]) -> Floats:
        """What slots of these gains send of each column, in rows with the fields that `design/exit.py` lists."""
        parts = []
        for index, gain in enumerate(gains):
            columns, shares, known = self._slot(index)
            parts.append(feeds_of(shares, known, self._delivery, gain))
            parts[-1][:, NODE], parts[-1][:, SLOT] = columns, index
        return np.vstack(parts)


@dataclass(frozen=True)
class Analysis:
    """A protograph under analysis. Only the share `last_share` of the checks of its last row may be present."""

    pattern: Pattern
    message_columns: int
    last_share: float = 1.0

    @cached_property
    def _bias(self) -> Floats:
        """The bias of each row, which weakens the last as if its missing checks were erased."""
        bias = np.zeros(len(self.pattern))
        bias[-1] = variance_of(1 - self.last_share)
        return bias

    def _variances(self, feeds: Floats) -> Floats:
        return np.bincount(feeds[:, NODE].astype(np.int64), feeds[:, ALONE], self.pattern.shape[1]).astype(np.float64)

    def iterations(self, feeds: Floats) -> float:
        starts, columns = _edges(self.pattern)
        variances = self._variances(feeds)
        return _needed(dual_table(), starts, columns, self._bias, variances, feeds, self.message_columns, ITERATIONS)

    def threshold(self, feeds_at: Callable[[float], Floats], high: float, steps: int = 11) -> float:
        """The least x from 0 to `high` at which `feeds_at(x)` decodes; `high` if none does."""
        return bracket(lambda x: self.iterations(feeds_at(x)) <= ITERATIONS, 0.0, high, steps)[1]

    def improve(self, cases: list[Floats], first_row: int, columns: int, steps: int, rng: np.random.Generator) -> None:
        """Change edges, from `first_row` on and within the first `columns`, to decode the feeds of each case sooner."""
        ends = np.cumsum([0, *map(len, cases)])
        channels = _Channels(np.array(list(map(self._variances, cases))), np.vstack(cases), ends)
        bounds = self.message_columns, first_row, columns
        _search(dual_table(), self.pattern, self._bias, channels, *bounds, rng.random((steps, 4)))


class _Channels(NamedTuple):
    """The channels of several cases. Case i has the feeds from `ends[i]` to `ends[i + 1]`."""

    variances: Floats
    feeds: Floats
    ends: Ints


@jit
def _edges(pattern: Pattern) -> tuple[Ints, Ints]:
    starts, columns = np.zeros(len(pattern) + 1, np.int64), np.empty(pattern.size + 1, np.int64)
    count = 0
    for row in range(len(pattern)):
        for column in range(pattern.shape[1]):
            columns[count] = column
            count += pattern[row, column]
        starts[row + 1] = count
    return starts, columns[:count]


@jit
def _rows_received(starts: Ints, columns: Ints, variances: Floats, wanted: int) -> int:
    """The number of rows, less the last ones whose parity column was never sent. `wanted` counts the message's."""
    rows = len(starts) - 1
    while rows > CORE and len(variances) == wanted + len(starts) - 1 and variances[wanted + rows - 1] == 0:
        rows -= 1
    return rows


@jit
def _needed(
    table: Array, starts: Ints, columns: Ints, bias: Floats, variances: Floats, feeds: Floats, wanted: int, most: int
) -> float:
    rows = _rows_received(starts, columns, variances, wanted)
    return iterations_needed(table, starts[: rows + 1], columns, bias, variances, feeds, np.arange(wanted), most)


@jit
def _search(
    table: Array,
    pattern: Pattern,
    bias: Floats,
    channels: _Channels,
    wanted: int,
    first_row: int,
    free_columns: int,
    draws: Floats,
) -> None:
    """Try a change of an edge for each row of `draws`, and keep it if the cases then take fewer iterations in all."""
    starts, columns = _edges(pattern)
    variances, ends = channels.variances, channels.ends
    feeds = [channels.feeds[ends[i] : ends[i + 1]] for i in range(len(variances))]
    most, slack = ITERATIONS + 10, 1 if len(feeds) == 1 else 6
    current, received = np.empty(len(feeds)), np.empty(len(feeds), np.int64)
    for case in range(len(feeds)):
        current[case] = _needed(table, starts, columns, bias, variances[case], feeds[case], wanted, most)
        received[case] = _rows_received(starts, columns, variances[case], wanted)
    for pick, kind, which, place in draws:
        # The low digits of `which` serve as one more draw, of the case whose rows may change.
        row = first_row + int(pick * (received[int(which * 997) % len(received)] - first_row))
        before = pattern[row].copy()
        # One draw in seven goes to the two unsent columns, whose edges matter most.
        column = int(place * 14) if place < 1 / 7 else int((place * 7 - 1) / 6 * free_columns)
        mutate(pattern[row, :free_columns], kind, which, column)
        dropped = np.flatnonzero(before & ~pattern[row])
        weak = row < CORE and len(dropped) > 0 and pattern[:CORE, dropped[0]].sum() < _LEAST_CORE_DEGREE
        weak = weak or (first_row == 0 and len(dropped) > 0 and pattern[:, dropped[0]].sum() < _LEAST_DEGREE)
        trial, gain = current.copy(), -np.inf
        if not weak and (before != pattern[row]).any():
            starts, columns = _edges(pattern)
            gain = _EDGE_COST * (before.sum() - pattern[row].sum())
            for i in np.flatnonzero(received > row):
                limit = min(most, int(current[i]) + slack)
                trial[i] = _needed(table, starts, columns, bias, variances[i], feeds[i], wanted, limit)
                gain += current[i] - trial[i] if trial[i] <= limit or current[i] > most else -np.inf
                if gain < -slack:
                    break
        if gain > 1e-3:
            current = trial
        else:
            pattern[row] = before
        if current.mean() < _FAR_FROM_THE_THRESHOLD * ITERATIONS:
            break
