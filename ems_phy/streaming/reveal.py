"""Which bits of a failed block the next one carries, and how many."""

from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import CERTAIN, Bits, Llrs
from ems_phy.support.errors import require
from ems_phy.support.jit import jit


@dataclass(frozen=True, eq=False)
class RevealPlan:
    """An order of revealed bits: the parities of `rows` over a codeword of `base`, row after row.

    A row with one edge reveals a column of the codeword itself.
    """

    base: Graph
    rows: Graph
    _graphs: dict[int, Graph] = field(default_factory=dict, init=False, repr=False)

    @property
    def capacity(self) -> int:
        return self.rows.checks

    def block_rows(self, count: int) -> int:
        """How many rows the first `count` bits touch."""
        return -(-count // self.base.lifting)

    def bits(self, words: Bits, start: int, stop: int) -> Bits:
        """The revealed bits from `start` to `stop` of each codeword."""
        return self.rows.syndrome(words[:, : self.base.bits])[:, start:stop]

    def graph(self, count: int) -> Graph:
        """`base` with the rows of the first `count` bits, each with a column of its own for its value."""
        used = self.block_rows(count)
        if used not in self._graphs:
            if len(self._graphs) >= 64:
                self._graphs.clear()
            own = self.base.block_columns + np.arange(used)
            self._graphs[used] = Graph.stacked([self.base, self.rows.first_rows(used).with_edges(np.arange(used), own)])
        return self._graphs[used]

    def informed(self, llrs: Llrs, revealed: Bits) -> tuple[Graph, Llrs]:
        """The decoder's input for blocks with these channel LLRs and these bits known."""
        graph = self.graph(revealed.shape[1])
        require(len(llrs) == len(revealed) and llrs.shape[1] >= self.base.bits, "the LLRs do not fit the plan")
        return graph, _joined(llrs, self.base.bits, np.ascontiguousarray(revealed), graph.bits)


@jit
def _joined(llrs: Llrs, kept: int, revealed: Bits, width: int) -> Llrs:
    full = np.zeros((len(llrs), width), np.float32)
    for row in range(len(llrs)):
        source, bits, target, rest = llrs[row], revealed[row], full[row], full[row, kept:]
        for i in range(kept):
            target[i] = source[i]
        for i in range(len(bits)):
            rest[i] = -CERTAIN if bits[i] else CERTAIN
    return full


@dataclass(frozen=True, eq=False)
class RevealTable:
    """From `gains[i]` up, reveal `counts[i]` bits of each block by `plans[choices[i]]`.

    Below `gains[0]` nothing is worth revealing, and the block is sent again.
    """

    plans: list[RevealPlan]
    gains: list[float]
    choices: list[int]
    counts: list[int]

    def look_up(self, gain: float) -> tuple[RevealPlan, int] | None:
        entry = bisect_right(self.gains, gain) - 1
        return None if entry < 0 else (self.plans[self.choices[entry]], self.counts[entry])
