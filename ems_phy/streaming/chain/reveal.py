"""Which bits of a failed block the next one carries, and how many."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ems_phy.ldpc.circulants import parities, scratch_for
from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import Bits
from ems_phy.support.errors import InputError

_MOST_GRAPHS = 64


class RevealPlan:
    """An order of revealed bits: the parities of `rows` over a codeword of `base`, row after row.

    A row with one edge reveals a column of the codeword itself.
    """

    def __init__(self, base: Graph, rows: Graph) -> None:
        self.base, self.rows, self.capacity = base, rows, rows.checks
        self._graphs: dict[int, Graph] = {}

    def block_rows(self, count: int) -> int:
        """How many rows the first `count` bits touch."""
        return -(-count // self.base.lifting)

    def bits(self, words: Bits) -> Bits:
        """All that the plan can reveal of each codeword, which may be longer than `base`."""
        rows = self.rows
        if words.shape[1] < rows.bits:
            raise InputError("the codewords are shorter than the plan's")
        revealed, scratch = np.empty((len(words), self.capacity), np.uint8), scratch_for(words.shape[1], rows.lifting)
        parities(words, rows.starts, rows.columns, rows.shifts, rows.lifting, scratch, revealed)
        return revealed

    def graph(self, count: int) -> Graph:
        """`base` with the rows of the first `count` bits, each with a column of its own for its value."""
        used = self.block_rows(count)
        if used not in self._graphs:
            if len(self._graphs) >= _MOST_GRAPHS:
                self._graphs.clear()
            own = self.base.block_columns + np.arange(used)
            self._graphs[used] = Graph.stacked([self.base, self.rows.first_rows(used).with_edges(np.arange(used), own)])
        return self._graphs[used]


@dataclass(frozen=True, eq=False)
class RevealTable:
    """From `gains[i]` up, reveal `counts[i]` bits of each block by `plans[i]`.

    Below `gains[0]` nothing is worth revealing, and the block is sent again.
    """

    plans: list[RevealPlan]
    gains: list[float]
    counts: list[int]

    @cached_property
    def _rising(self) -> list[int]:
        return self.counts[::-1]

    def plan_for(self, count: int) -> RevealPlan | None:
        """The plan that serves the lowest gain with that many bits, whatever made the protocol ask for them."""
        return self.plans[-max(bisect_right(self._rising, count), 1)] if self.plans else None
