"""Which bits of a failed block the next one carries, and how many.

An ideal code would need n (R - C(h)) of them after a slot of the gain h. A table has what the real code needs.
"""

from dataclasses import dataclass

import numpy as np

from ems_phy.harq.curves import Steps
from ems_phy.ldpc.circulants import parities, scratch_for
from ems_phy.ldpc.graph import Graph
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.support.arrays import Bits, Floats, Ints
from ems_phy.support.compilable import compilable, count_up_to
from ems_phy.support.errors import InputError

NO_PLAN = -1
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


@compilable
@dataclass(frozen=True, eq=False)
class RevealTable:
    """Reveal `counts[i]` bits of each block, by the plan `plans[i]`, if its slot had a gain of at least `gains[i]`.

    The counts rise, so the gains fall. Below the last, nothing is worth revealing, and the block is sent again.
    """

    gains: Floats
    counts: Ints
    plans: Ints
    capacities: Ints
    """The most bits that each plan can reveal."""

    def plan_for(self, count: int) -> int:
        """The plan that serves the lowest gain with that many bits, whatever made the protocol ask for them."""
        if len(self.plans) == 0:
            return NO_PLAN
        return int(self.plans[max(count_up_to(self.counts, count) - 1, 0)])


def worth_of(table: RevealTable, room: int, shape: SlotShape) -> Steps:
    """New bits per channel use that a slot which failed makes room for, against its gain."""
    new_bits = np.maximum(room - table.counts[::-1], 0) * shape.blocks
    return Steps(table.gains[::-1].copy(), new_bits / shape.n)
