"""The limited soft buffer of `link/soft_buffer.py`, as a calibrated code has it: counts of LLRs, and their worth."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ems_phy.link.links import AnyLink, CalibratedLink
from ems_phy.modem.information import pam_information
from ems_phy.modem.pam import ORDERS
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.compilable import compilable, count_up_to

_MOST_LEVELS = max(ORDERS).bit_length() - 1
_SYMBOLS = _MOST_LEVELS
"""After a table's bit levels: what an iterative demapper gains from the symbols, until any of their LLRs must go."""


@compilable
@dataclass(frozen=True, eq=False)
class BufferOccupancy:
    """One process's view of the buffer, whose arrays all share. A row is a slot, or a block of a chain."""

    process: int
    capacity: int
    uses: int
    axis: Floats
    tables: Floats
    """The information of each MCS level's bit levels, along the `axis` C(h)."""
    levels: Ints
    """The number of bit levels of each MCS level."""
    places: Ints
    """The places of a codeword that 0, 1, 2 and more slots reach, for each MCS level."""
    held: Ints
    """The LLRs that each process holds."""
    used_rows: Ints
    """The rows that each process has in use."""
    kept: Ints
    """The LLRs that are kept, by process, row and bit level."""
    worth: Floats
    """The bits of information in one kept LLR, or in all the symbols."""
    lost: Floats
    """The bits that each process's rows have given up since its last turn."""

    def rows(self) -> int:
        return int(self.used_rows[self.process])

    def empty(self) -> None:
        for row in range(self.rows()):
            self.release(row)
        self.used_rows[self.process] = 0

    def release(self, row: int) -> None:
        for level in range(_MOST_LEVELS):
            self.held[self.process] -= self.kept[self.process, row, level]
            self.kept[self.process, row, level] = 0
        self.lost[self.process, row] = 0.0

    def admit(self, row: int, turn: int, mcs_level: int, gain: float) -> None:
        """Take in that turn of a codeword, in place of what the row held.

        Bits that come again are taken to fall evenly on the places reached before. Those still held take no more room.
        """
        self.release(row)
        own, places, levels = self.process, self.places[mcs_level], self.levels[mcs_level]
        again = (places[1] - (places[turn + 1] - places[turn])) / max(places[turn], 1)
        count = int((places[1] - again * self.held[own]) / levels)
        mean_worth = 0.0
        for level in range(levels):
            self.kept[own, row, level] = count
            self.worth[own, row, level] = self.information(mcs_level, level, gain) * levels * self.uses / places[1]
            mean_worth += self.worth[own, row, level] / levels
        self.worth[own, row, _SYMBOLS] = self.information(mcs_level, _SYMBOLS, gain) * self.uses
        for earlier in range(row if again else 0):
            for level in range(levels):
                self.worth[own, earlier, level] += again * mean_worth * max(1 - self.worth[own, earlier, level], 0.0)
        self.held[own] += levels * count
        self.used_rows[own] = max(self.used_rows[own], row + 1)
        while self.room() < 0:
            self.evict()

    def information(self, mcs_level: int, level: int, gain: float) -> float:
        x, table = 0.5 * math.log2(1 + gain), self.tables[mcs_level, level]
        above = min(count_up_to(self.axis, x), len(self.axis) - 1)
        share = min((x - self.axis[above - 1]) / (self.axis[above] - self.axis[above - 1]), 1.0)
        return float((1 - share) * table[above - 1] + share * table[above])

    def room(self) -> int:
        room = self.capacity
        for held in self.held:
            room -= held
        return int(room)

    def beyond_share(self, process: int) -> int:
        return int(self.held[process] - self.capacity // len(self.held))

    def full(self, mcs_level: int) -> bool:
        """Whether another such row would not fit. The receiver then asks that nothing be appended."""
        return bool(self.places[mcs_level, 1] > max(self.room(), -self.beyond_share(self.process)))

    def evict(self) -> None:
        """Drop LLRs of the least informative bit level of the process that holds most."""
        fullest = 0
        for process in range(len(self.held)):
            fullest = process if self.held[process] > self.held[fullest] else fullest
        least, poorest, weakest = math.inf, 0, 0
        for row in range(self.used_rows[fullest]):
            for level in range(_MOST_LEVELS):
                if self.kept[fullest, row, level] and self.worth[fullest, row, level] <= least:
                    least, poorest, weakest = self.worth[fullest, row, level], row, level
        count = min(self.kept[fullest, poorest, weakest], -self.room(), self.beyond_share(fullest))
        self.kept[fullest, poorest, weakest] -= count
        self.held[fullest] -= count
        self.lost[fullest, poorest] += least * count + self.worth[fullest, poorest, _SYMBOLS]
        self.worth[fullest, poorest, _SYMBOLS] = 0.0

    def take_loss(self, row: int) -> float:
        """The bits per channel use that a row has given up since this was last asked."""
        lost = float(self.lost[self.process, row])
        self.lost[self.process, row] = 0.0
        return lost / self.uses


@compilable
@dataclass(frozen=True)
class Unbounded:
    """A soft buffer without a limit, which never gives anything up."""

    def rows(self) -> int:
        return 0

    def empty(self) -> None:
        pass

    def release(self, row: int) -> None:
        pass

    def admit(self, row: int, turn: int, mcs_level: int, gain: float) -> None:
        pass

    def full(self, mcs_level: int) -> bool:
        return False

    def take_loss(self, row: int) -> float:
        return 0.0


Occupancy: TypeAlias = BufferOccupancy | Unbounded


def occupancies_of(link: AnyLink) -> list[Occupancy]:
    """The soft buffer of each process."""
    processes, capacity = link.radio.processes, link.radio.buffer
    if capacity is None or not isinstance(link, CalibratedLink):
        return [Unbounded()] * processes
    axis, levels = link.curve.axis, np.array([level.pam.bits for level in link.mcs_levels])
    tables = np.zeros((len(levels), _SYMBOLS + 1, len(axis)))
    for table, level in zip(tables, link.mcs_levels, strict=True):
        bitwise = pam_information(level.pam)
        table[: level.pam.bits], table[_SYMBOLS] = bitwise.by_level, level.curve.values - bitwise.coded.values
    places = np.array([level.model.places_up_to(link.deadline) for level in link.mcs_levels])
    cells = (processes, link.deadline, _SYMBOLS + 1)
    state = *np.zeros((2, processes), np.int64), np.zeros(cells, np.int64), np.zeros(cells), np.zeros(cells[:2])
    fixed = capacity, link.uses, axis, tables, levels, places
    return [BufferOccupancy(process, *fixed, *state) for process in range(processes)]
