"""A window code at one size: its lifted checks, and where each slot puts its bits."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ems_phy.ldpc.block import LdpcCode
from ems_phy.ldpc.crc import CRC16
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.lifting import FREE, lift
from ems_phy.ldpc.runs import Order
from ems_phy.streaming.protograph import graph_of, lifted
from ems_phy.streaming.window_design import WindowDesign, to_pattern
from ems_phy.support.errors import require

MAX_LIFTING = 1 << 15
MAX_SLOT_COLUMNS = 2000
_PERIOD = 32  # slots after which the shifts repeat


@dataclass(frozen=True)
class WindowCode:
    """A design with a lifting and a slot length. Both ends derive every shift from these and the slot number.

    `streams` independent copies run side by side, each with `slot_bits` coded bits in a slot.
    """

    design: WindowDesign
    lifting: int
    slot_bits: int
    streams: int = 1

    def __post_init__(self) -> None:
        require(2 <= self.lifting <= MAX_LIFTING and self.streams >= 1, f"the lifting must be 2 to {MAX_LIFTING}")
        require(self.unit_bits > 0, f"lifting {self.lifting} leaves a unit no room beside its CRC")
        needed = self.most_units * (self.design.unit_columns - 1) * self.lifting
        require(
            needed <= self.slot_bits, f"a slot of {self.slot_bits} bits cannot hold the {needed} of its first units"
        )
        require(
            self.slot_bits <= MAX_SLOT_COLUMNS * self.lifting,
            f"a slot may have at most {MAX_SLOT_COLUMNS} times the lifting in bits",
        )

    @cached_property
    def most_units(self) -> int:
        """f: how many units one slot can append."""
        return self.design.messages - 1

    @cached_property
    def unit_bits(self) -> int:
        """Payload bits of a unit, over all streams."""
        return (self.design.message_columns * self.lifting - CRC16.length) * self.streams

    @cached_property
    def _shared(self) -> "WindowCode":
        """Codes that differ at most in their streams share their lifted graphs, which take a while to find."""
        return _first_of(replace(self, streams=1))

    @cached_property
    def core(self) -> LdpcCode:
        """The code of one unit."""
        return self._shared._core

    @cached_property
    def _core(self) -> LdpcCode:
        return LdpcCode(lifted(to_pattern(self.design.core), self.lifting))

    def _check_count(self, units: int) -> int:
        return -(-self.slot_bits // self.lifting) - units * (self.design.unit_columns - 1)

    @cached_property
    def _orders(self) -> list[Order]:
        orders = []
        for slot in self.design.slot:
            own = slot.units * (self.design.unit_columns - 1)
            ranks = np.append(slot.ranks[:own], np.resize(slot.ranks[own:], self._check_count(slot.units)))
            order = (np.argsort(ranks, kind="stable")[:, None] * self.lifting + np.arange(self.lifting)).ravel()
            orders.append(Order(order[order < self.slot_bits], len(order)))
        return orders

    def order(self, units: int) -> Order:
        """For each bit of a slot, its place among the new units' sent columns followed by the checks."""
        return self._shared._orders[units]

    @cached_property
    def _checks(self) -> dict[tuple[int, int], Graph]:
        return {}

    def checks(self, slot: int, units: int) -> Graph:
        """The rows over the window whose parities fill a slot that appends `units` units."""
        slot = min(slot, 1 + (slot - 1) % _PERIOD)
        if (slot, units) not in (known := self._shared._checks):
            known[slot, units] = self._lift(slot, units)
        return known[slot, units]

    @cached_property
    def repair(self) -> Graph:
        """The rows of a rewound slot: the columns of the window's newest units themselves, again and again.

        No error can outlast that, whereas the designed checks need not touch every column.
        """
        width, count = self.design.unit_columns, self._check_count(0)
        place = np.arange(count) % (min(self.most_units, 2) * width)
        columns = (self.design.window - 1 - place // width) * width + place % width
        return Graph(np.arange(count + 1), columns, np.zeros(count, np.int64), self.design.window * width, self.lifting)

    def _lift(self, slot: int, units: int) -> Graph:
        """Avoid short cycles with the cores, and 4-cycles with whatever the two slots before may have sent."""
        width, most = self.design.unit_columns, self.most_units
        margin = 2 * most  # units before the window, which those slots may reach
        earlier = [(slot - 1, units)] + [(slot - 2, units + between) for between in range(most)]
        parts = [
            self.checks(before, appended).moved((margin - since) * width)
            for before, since in earlier
            if before >= 0
            for appended in (range(most) if before else [most])
        ]
        remote = sum(part.block_rows for part in parts)
        parts += [self.core.graph.moved((margin + unit) * width) for unit in range(self.design.window)]
        pattern = to_pattern(self.design.slot[units].checks)
        own = graph_of(pattern[np.arange(self._check_count(units)) % len(pattern)])
        whole = Graph.stacked([*parts, own.moved(margin * width)])
        fixed = len(whole.shifts) - len(own.shifts)
        shifts = np.where(np.arange(len(whole.shifts)) < fixed, whole.shifts, FREE)
        chosen = lift(whole, shifts, self.lifting, 64 * slot + units, remote).shifts[fixed:]
        return Graph(own.starts, own.columns, chosen, own.block_columns, self.lifting)


@lru_cache(maxsize=16)
def _first_of(code: WindowCode) -> WindowCode:
    return code
