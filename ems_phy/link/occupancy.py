"""A soft buffer of limited size. It gives up the bit levels of its slots, the least informative first."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from ems_phy.modem.information import pam_information
from ems_phy.modem.pam import ORDERS, Pam
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.compilable import Mutable, compilable, count_up_to

_MOST_LEVELS = max(ORDERS).bit_length() - 1


class Eviction(NamedTuple):
    """The last `llrs` that a level of a row still had. They held that many `bits` per channel use."""

    row: int
    level: int
    llrs: int
    bits: float


@dataclass(slots=True)
class Fill(Mutable):
    rows: int = 0
    llrs: int = 0


@compilable
@dataclass(frozen=True, eq=False)
class BufferOccupancy:
    """Of one process. A row is a slot, or a block of a chain."""

    capacity: int
    uses: int
    axis: Floats
    tables: Floats
    """By MCS level and bit level: its information along the axis C(h)."""
    levels: Ints
    """By MCS level."""
    kept: Ints
    worth: Floats
    """This and `kept` are by row and level."""
    now: Fill = field(default_factory=Fill)

    def empty(self) -> None:
        for row in range(self.now.rows):
            self.release(row)
        self.now.rows = 0

    def release(self, row: int) -> None:
        for level in range(_MOST_LEVELS):
            self.now.llrs -= self.kept[row, level]
            self.kept[row, level] = 0

    def admit(self, row: int, mcs_level: int, gain: float) -> None:
        """In place of what the row held."""
        self.release(row)
        x, table = 0.5 * math.log2(1 + gain), self.tables[mcs_level]
        above = min(count_up_to(self.axis, x), len(self.axis) - 1)
        share = min((x - self.axis[above - 1]) / (self.axis[above] - self.axis[above - 1]), 1.0)
        for level in range(self.levels[mcs_level]):
            self.kept[row, level] = self.uses
            self.worth[row, level] = (1 - share) * table[level, above - 1] + share * table[level, above]
        self.now.llrs += self.levels[mcs_level] * self.uses
        self.now.rows = max(self.now.rows, row + 1)

    def overflows(self) -> bool:
        return self.now.llrs > self.capacity

    def full(self, mcs_level: int) -> bool:
        """Whether another such row would overflow. The receiver then asks that nothing be appended."""
        return bool(self.now.llrs + self.levels[mcs_level] * self.uses > self.capacity)

    def evict(self) -> Eviction:
        least, poorest, weakest = math.inf, 0, 0
        for row in range(self.now.rows):
            for level in range(_MOST_LEVELS):
                if self.kept[row, level] and self.worth[row, level] <= least:
                    least, poorest, weakest = self.worth[row, level], row, level
        count = int(min(self.kept[poorest, weakest], self.now.llrs - self.capacity))
        self.kept[poorest, weakest] -= count
        self.now.llrs -= count
        return Eviction(poorest, weakest, count, least * count / self.uses)


@compilable
@dataclass(frozen=True)
class Unbounded:
    def empty(self) -> None:
        pass

    def release(self, row: int) -> None:
        pass

    def admit(self, row: int, mcs_level: int, gain: float) -> None:
        pass

    def overflows(self) -> bool:
        return False

    def full(self, mcs_level: int) -> bool:
        return False

    def evict(self) -> Eviction:
        return Eviction(0, 0, 0, 0.0)


Occupancy: TypeAlias = BufferOccupancy | Unbounded


def occupancy_of(capacity: int, pams: Sequence[Pam], uses: int, deadline: int) -> BufferOccupancy:
    """`pams` are by MCS level."""
    axis = pam_information(pams[0]).coded.axis
    tables, levels = np.zeros((len(pams), _MOST_LEVELS, len(axis))), np.array([pam.bits for pam in pams])
    for table, pam in zip(tables, pams, strict=True):
        table[: pam.bits] = pam_information(pam).by_level
    rows = (deadline, _MOST_LEVELS)
    return BufferOccupancy(capacity, uses, axis, tables, levels, np.zeros(rows, np.int64), np.zeros(rows))
