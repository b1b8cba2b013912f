"""The lifted graphs of a window design, and where each slot puts its bits."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from ems_phy.ldpc.block import LdpcCode
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.lifting import FREE, lift
from ems_phy.ldpc.runs import Order
from ems_phy.streaming.protograph import Pattern, graph_of, lifted, pattern_of
from ems_phy.streaming.window.design import SlotDesign, WindowDesign, to_pattern
from ems_phy.support.errors import require

_PERIOD = 32  # slots after which the shifts repeat


class WindowGraphs:
    """A design's graphs at one lifting and slot length. Both ends derive any shift that is not given alike."""

    def __init__(
        self,
        design: WindowDesign,
        lifting: int,
        slot_bits: int,
        core: Graph | None = None,
        checks: Mapping[tuple[int, int], Graph] | None = None,
    ) -> None:
        self._design, self._lifting, self._slot_bits = design, lifting, slot_bits
        self.core = LdpcCode(core or lifted(to_pattern(design.core), lifting))
        """The code of one unit."""
        self.orders = [self._order(slot) for slot in design.slot]
        """The place of each of a slot's bits among the new units' columns and the checks, by the units appended."""
        self._checks = dict(checks or {})

    def kinds(self) -> list[tuple[int, int]]:
        """The slot numbers and appends that the built-in protocols can meet, before the shifts repeat."""
        most = self._design.most_units
        return [(0, most), *product(range(1, _PERIOD + 1), range(most))]

    def check_given(self) -> None:
        """Refuse given graphs that are not liftings of the design."""
        require(np.array_equal(pattern_of(self.core.graph), to_pattern(self._design.core)), "core is not the design's")
        require(
            self.core.k == self._design.message_columns * self._lifting, "the shifts of core leave it short of rank"
        )
        require(sorted(self._checks) == self.kinds(), f"slots must hold each append of each slot up to {_PERIOD}")
        for (slot, units), graph in self._checks.items():
            fitting = np.array_equal(pattern_of(graph), self._pattern(units))
            require(fitting, f"slots: the rows of slot {slot} with {units} units are not the design's")

    def _pattern(self, units: int) -> Pattern:
        pattern = to_pattern(self._design.slot[units].checks)
        return pattern[np.arange(self._check_count(units)) % len(pattern)]

    def _check_count(self, units: int) -> int:
        return max(-(-self._slot_bits // self._lifting) - units * (self._design.unit_columns - 1), 0)

    def _order(self, slot: SlotDesign) -> Order:
        own = slot.units * (self._design.unit_columns - 1)
        ranks = np.append(slot.ranks[:own], np.resize(slot.ranks[own:], self._check_count(slot.units)))
        order = (np.argsort(ranks, kind="stable")[:, None] * self._lifting + np.arange(self._lifting)).ravel()
        sent = order[order < max(self._slot_bits, own * self._lifting)][: self._slot_bits]
        unsent = np.minimum(sent // ((self._design.unit_columns - 1) * self._lifting) + 1, slot.units)  # first columns
        return Order(sent + unsent * self._lifting, len(order) + slot.units * self._lifting)

    def checks(self, slot: int, units: int) -> Graph:
        """The rows over the window whose parities fill a slot that appends `units` units."""
        slot = min(slot, 1 + (slot - 1) % _PERIOD)
        if (slot, units) not in self._checks:
            self._checks[slot, units] = self._lift(slot, units)
        return self._checks[slot, units]

    @cached_property
    def repair(self) -> Graph:
        """The rows of a rewound slot: the columns of the window's newest units themselves, again and again.

        No error can outlast that, whereas the designed checks need not touch every column.
        """
        width, count = self._design.unit_columns, self._check_count(0)
        place = np.arange(count) % (min(self._design.most_units, 2) * width)
        columns = (self._design.window - 1 - place // width) * width + place % width
        return Graph(
            np.arange(count + 1), columns, np.zeros(count, np.int64), self._design.window * width, self._lifting
        )

    def _lift(self, slot: int, units: int) -> Graph:
        """Avoid short cycles with the cores, and 4-cycles with whatever the two slots before may have sent."""
        width, most = self._design.unit_columns, self._design.most_units
        margin = 2 * most  # units before the window, which those slots may reach
        earlier = [(slot - 1, units)] + [(slot - 2, units + between) for between in range(most)]
        parts = [
            self.checks(before, appended).moved((margin - since) * width)
            for before, since in earlier
            if before >= 0
            for appended in (range(most) if before else [most])
        ]
        remote = sum(part.block_rows for part in parts)
        parts += [self.core.graph.moved((margin + unit) * width) for unit in range(self._design.window)]
        own = graph_of(self._pattern(units))
        whole = Graph.stacked([*parts, own.moved(margin * width)])
        fixed = len(whole.shifts) - len(own.shifts)
        shifts = np.where(np.arange(len(whole.shifts)) < fixed, whole.shifts, FREE)
        chosen = lift(whole, shifts, self._lifting, 64 * slot + units, remote).shifts[fixed:]
        return Graph(own.starts, own.columns, chosen, own.block_columns, self._lifting)


@lru_cache(maxsize=16)
def window_graphs(design: WindowDesign, lifting: int, slot_bits: int) -> WindowGraphs:
    """The graphs of a code. Equal codes share them, since the shifts take a while to find."""
    return WindowGraphs(design, lifting, slot_bits)
