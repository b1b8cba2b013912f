"""Block protographs improved by local search on their EXIT analysis.

The search starts from an NR base graph and keeps its shape: message columns, of which the first two
are never sent; four core parity columns; then one column of degree one for each further row.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ems_phy.channel.information import PamInformation
from ems_phy.ldpc.block import BlockCode, LdpcCode
from ems_phy.ldpc.exit import dual_table, iterations_needed, variance_of
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.lifting import FREE, lift
from ems_phy.ldpc.nr import MESSAGE_COLUMNS, nr_graph
from ems_phy.streaming.blocks import SlotShape
from ems_phy.support.arrays import Array, Floats, Ints
from ems_phy.support.jit import jit

Pattern = NDArray[np.bool_]
"""Which blocks of a protograph hold a circulant."""

ITERATIONS = 30
"""Thresholds are taken at this many iterations. With more, a finite code does not follow the analysis."""
CORE = 4
_MOST_ROW_DEGREE = 19
_EDGE_COST = 0.02  # in iterations


def pattern_of(graph: Graph) -> Pattern:
    pattern = np.zeros((graph.block_rows, graph.block_columns), np.bool_)
    pattern[graph.edge_rows, graph.columns] = True
    return pattern


def graph_of(pattern: Pattern) -> Graph:
    return Graph.from_shifts(np.where(pattern, 0, -1), 1)


def nr_pattern(base_graph: int, rows: int) -> Pattern:
    """The first rows of an NR base graph. Past its end, its last twenty rows come round again."""
    whole, shared = pattern_of(nr_graph(base_graph, 2)), MESSAGE_COLUMNS[base_graph] + CORE
    index = np.arange(rows)
    index = np.where(index < len(whole), index, len(whole) - 20 + (index - len(whole)) % 20)
    return np.hstack([whole[index, :shared], np.eye(rows, rows - CORE, -CORE, np.bool_)])


def lifted(pattern: Pattern, lifting: int) -> Graph:
    """The pattern with shifts that avoid short cycles and leave the core easy to encode."""
    graph = graph_of(pattern)
    parity = graph.block_columns - graph.block_rows
    shifts = np.where(graph.columns < parity, FREE, 0)
    shifts[(graph.columns >= parity) & (graph.columns < parity + CORE) & (graph.edge_rows >= CORE)] = FREE
    shifts[np.flatnonzero(graph.columns == parity)[[0, 2]]] = 1
    return lift(graph, shifts, lifting, seed=0)


def shortened(graph: Graph, k: int) -> LdpcCode:
    """The code of a graph of this shape with k message bits; fillers take the rest."""
    full = graph.bits - graph.checks
    buffer = np.concatenate([np.arange(2 * graph.lifting, k), np.arange(full, graph.bits)])
    return LdpcCode(graph, buffer, "designed", fillers=full - k)


class ColumnChannel:
    """The LLR variance that each column of a block code gets from a run of slots."""

    def __init__(self, code: BlockCode, shape: SlotShape, information: PamInformation) -> None:
        self._code, self._shape, self.information = code, shape, information
        graph = code.graph
        self._known = np.bincount(code.fillers // graph.lifting, minlength=graph.block_columns) / graph.lifting
        self._shares: list[Floats] = []

    def _slot(self, index: int) -> Floats:
        """By pass through the buffer, column and level: the share of the column that the slot sends."""
        graph, buffer, shape = self._code.graph, self._code.buffer, self._shape
        while len(self._shares) <= index:
            place = np.arange(shape.bits)
            column = buffer[(len(self._shares) * shape.bits + place) % len(buffer)] // graph.lifting
            cells = (-(-shape.bits // len(buffer)), graph.block_columns, shape.levels)
            cell = np.ravel_multi_index((place // len(buffer), column, place // shape.symbols), cells)
            self._shares.append(np.bincount(cell, minlength=np.prod(cells)).reshape(cells) / graph.lifting)
        return self._shares[index]

    def variances(self, gains: Sequence[float]) -> Floats:
        passes = np.vstack([self._slot(i) @ self.information.levels(gain) for i, gain in enumerate(gains)])
        passes[0] += self._known
        return np.asarray(variance_of(passes).sum(axis=0))


@dataclass(frozen=True)
class Analysis:
    """A protograph under analysis. Its last row may be known in a share `last_share` of its lanes only."""

    pattern: Pattern
    message_columns: int
    last_share: float = 1.0

    @property
    def _bias(self) -> Floats:
        bias = np.zeros(len(self.pattern))
        bias[-1] = variance_of(1 - self.last_share)
        return bias

    def iterations(self, variances: Floats, most: int = ITERATIONS) -> float:
        starts, columns = _edges(self.pattern)
        return _needed(dual_table(), starts, columns, self._bias, variances, self.message_columns, most)

    def threshold(self, variances_at: Callable[[float], Floats], high: float, steps: int = 11) -> float:
        """The least x from 0 to `high` at which `variances_at(x)` decodes; `high` if none does."""
        low = 0.0
        for _ in range(steps):
            middle = (low + high) / 2
            low, high = (low, middle) if self.iterations(variances_at(middle)) <= ITERATIONS else (middle, high)
        return high

    def improve(self, channels: Floats, first_row: int, columns: int, steps: int, rng: np.random.Generator) -> None:
        """Change edges, from `first_row` on and within the first `columns`, to decode `channels` sooner."""
        draws = rng.random((steps, 4))
        _search(dual_table(), self.pattern, self._bias, channels, self.message_columns, first_row, columns, draws)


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
def _rows_heard(starts: Ints, columns: Ints, variances: Floats, wanted: int) -> int:
    """How many rows are left without the last ones whose own parity column was never sent."""
    rows = len(starts) - 1
    while rows > CORE and len(variances) == wanted + len(starts) - 1 and variances[wanted + rows - 1] == 0:
        rows -= 1
    return rows


@jit
def _needed(
    table: Array, starts: Ints, columns: Ints, bias: Floats, variances: Floats, wanted: int, most: int
) -> float:
    rows = _rows_heard(starts, columns, variances, wanted)
    return iterations_needed(table, starts[: rows + 1], columns, bias, variances, np.arange(wanted), most)


@jit
def mutate(row: Pattern, kind: float, which: float, column: int) -> None:
    """Drop an edge, add one on `column`, or both. `kind` and `which` are uniform draws."""
    edges = np.flatnonzero(row)
    if kind < 2 / 3 and len(edges) > (kind < 1 / 3):
        row[edges[int(which * len(edges))]] = False
    if kind >= 1 / 3 and row.sum() < _MOST_ROW_DEGREE:
        row[column] = True


@jit
def _search(
    table: Array,
    pattern: Pattern,
    bias: Floats,
    channels: Floats,
    wanted: int,
    first_row: int,
    free_columns: int,
    draws: Floats,
) -> None:
    starts, columns = _edges(pattern)
    most, slack = ITERATIONS + 10, 1 if len(channels) == 1 else 6
    current = np.array([_needed(table, starts, columns, bias, channel, wanted, most) for channel in channels])
    heard = np.array([_rows_heard(starts, columns, channel, wanted) for channel in channels])
    for pick, kind, which, place in draws:
        row = first_row + int(pick * (heard[int(which * 997) % len(heard)] - first_row))
        before = pattern[row].copy()
        # One draw in seven goes to the two unsent columns, whose edges matter most.
        mutate(
            pattern[row, :free_columns],
            kind,
            which,
            int(place * 14) if place < 1 / 7 else int((place * 7 - 1) / 6 * free_columns),
        )
        dropped = np.flatnonzero(before & ~pattern[row])
        weak = row < CORE and len(dropped) > 0 and pattern[:CORE, dropped[0]].sum() < 2
        weak = weak or (first_row == 0 and len(dropped) > 0 and pattern[:, dropped[0]].sum() < 3)
        trial, gain = current.copy(), -np.inf
        if not weak and (before != pattern[row]).any():
            starts, columns = _edges(pattern)
            gain = _EDGE_COST * (before.sum() - pattern[row].sum())
            for i in np.flatnonzero(heard > row):
                limit = min(most, int(current[i]) + slack)
                trial[i] = _needed(table, starts, columns, bias, channels[i], wanted, limit)
                gain += current[i] - trial[i] if trial[i] <= limit or current[i] > most else -np.inf
                if gain < -slack:
                    break
        if gain > 1e-3:
            current = trial
        else:
            pattern[row] = before
        if current.mean() < 0.55 * ITERATIONS:  # the threshold has moved on
            break
