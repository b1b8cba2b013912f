"""EXIT analysis of an episode of a window code."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from ems_phy.channel.fading import FadingLaw
from ems_phy.design.exit import dual, dual_table, iterations_needed, variance_of
from ems_phy.modem.information import pam_information
from ems_phy.modem.pam import Pam
from ems_phy.streaming.protograph import Pattern
from ems_phy.streaming.window.design import CORE_ROWS, FORMAT, SlotDesign, WindowDesign, to_pattern, to_rows
from ems_phy.support.arrays import Array, Floats, Ints
from ems_phy.support.bisection import bracket
from ems_phy.support.jit import jit

MESSAGE_COLUMNS = 11
UNIT_COLUMNS = MESSAGE_COLUMNS + CORE_ROWS


@dataclass(frozen=True)
class OperatingPoint:
    """Where a design is to work. `rate` is that of the first slot, in bits per channel use."""

    pam: Pam
    rate: float
    snr: float
    law: FadingLaw
    iterations: int = 56
    """Thresholds are taken at this many."""

    def columns(self, most_units: int, message_columns: int = MESSAGE_COLUMNS) -> int:
        """How many columns a slot sends."""
        return round(most_units * message_columns * self.pam.bits / self.rate)

    def variances(self, information: float, columns: int) -> Floats:
        """Of each column, most reliable first, in a slot of that many bits per use."""
        table = _column_variances(self.pam, columns)
        place = min(information / (self.pam.bits - 0.02), 1) * (len(table) - 1.001)
        return np.asarray(table[int(place)] + place % 1 * (table[int(place) + 1] - table[int(place)]))


@lru_cache(maxsize=256)
def _column_variances(pam: Pam, columns: int) -> Floats:
    """A row for each of evenly spaced values of the slot's information."""
    table, rows = pam_information(pam), []
    for gain in table.bitwise.gain_for(np.linspace(0, pam.bits - 0.02, 300)).tolist():
        levels = np.append(0, np.cumsum(table.levels(gain)))
        rows.append(np.diff(np.interp(np.linspace(0, pam.bits, columns + 1), np.arange(len(levels)), levels)))
    return variance_of(np.array(rows) * columns / pam.bits)


class Protographs(NamedTuple):
    """A design as arrays, indexed by the units that a slot appends and padded to one size."""

    core: Pattern
    checks: Pattern
    ranks: Ints
    rows: Ints

    @classmethod
    def of(cls, design: WindowDesign) -> Self:
        rows = np.array([len(slot.checks) for slot in design.slot])
        checks = np.zeros((len(rows), rows.max(), design.window * design.unit_columns), np.bool_)
        ranks = np.zeros((len(rows), max(len(slot.ranks) for slot in design.slot)), np.int64)
        for index, slot in enumerate(design.slot):
            checks[index, : rows[index]], ranks[index, : len(slot.ranks)] = to_pattern(slot.checks), slot.ranks
        return cls(to_pattern(design.core), checks, ranks, rows)

    def design(self, modulations: Sequence[int], command: str) -> WindowDesign:
        slots = [
            SlotDesign(
                units=units,
                checks=to_rows(self.checks[units, :rows], UNIT_COLUMNS),
                ranks=tuple(self.ranks[units, : units * (UNIT_COLUMNS - 1) + rows].tolist()),
            )
            for units, rows in enumerate(self.rows)
        ]
        return WindowDesign(
            format=FORMAT,
            version=1,
            command=command,
            messages=len(slots),
            window=self.checks.shape[2] // UNIT_COLUMNS,
            modulations=tuple(modulations),
            message_columns=MESSAGE_COLUMNS,
            core=to_rows(self.core, UNIT_COLUMNS),
            slot=tuple(slots),
        )


@dataclass
class Episode:
    """The units that each slot appends, and the bits per use that it receives."""

    point: OperatingPoint
    columns: int
    appends: list[int]
    information: list[float]

    def variances(self) -> Floats:
        return np.array([self.point.variances(bits, self.columns) for bits in self.information])

    def settle(self, protographs: Protographs) -> bool:
        """Set the last slot's information to the least that decodes the episode. False if none does."""
        variances, top = self.variances(), self.point.pam.bits - 0.02

        def decodes(bits: float) -> bool:
            variances[-1] = self.point.variances(bits, self.columns)
            return self._decodes(protographs, variances)

        possible = decodes(top)
        self.information[-1] = bracket(decodes, 0.0, top, 10)[1] if possible else top
        return possible

    def settle_earlier(self, protographs: Protographs) -> float:
        """Scale the information of the slots before the last to the least that decodes, and give the scale."""
        earlier = self.information[:-1]

        def decodes(scale: float) -> bool:
            self.information[:-1] = [scale * bits for bits in earlier]
            return self._decodes(protographs, self.variances())

        scale = bracket(decodes, 0.5, 1.5, 8)[1]
        self.information[:-1] = [scale * bits for bits in earlier]
        return scale

    def _decodes(self, protographs: Protographs, variances: Floats) -> bool:
        most = self.point.iterations
        return episode_iterations(dual_table(), protographs, np.array(self.appends), variances, most) <= most


@jit
def episode_iterations(table: Array, graphs: Protographs, appends: Ints, variances: Floats, most: int) -> float:
    """`iterations_needed` for an episode, with its rows in the decoder's order."""
    core_rows, width = graphs.core.shape
    window, sent, units = graphs.checks.shape[2], variances.shape[1], appends.sum()
    rows = len(appends) * sent + units * core_rows
    starts, columns = np.zeros(rows + 1, np.int64), np.empty(rows * window + 1, np.int64)
    bias, channel = np.zeros(rows), np.zeros(units * width)
    row = edge = 0
    end, cores = units, units
    for slot in range(len(appends) - 1, -1, -1):
        kind, first = appends[slot], end * width - window
        own, ranks = kind * (width - 1), np.empty(sent, np.int64)
        for place in range(sent):
            ranks[place] = graphs.ranks[kind, place if place < own else own + (place - own) % graphs.rows[kind]]
        of_place = np.empty(sent)
        of_place[np.argsort(ranks, kind="mergesort")] = variances[slot]
        for place in range(own):
            channel[(end - kind + place // (width - 1)) * width + 1 + place % (width - 1)] = of_place[place]
        for place in range(own, sent):
            marks = graphs.checks[kind, (place - own) % graphs.rows[kind]]
            for column in range(max(-first, 0), window):
                columns[edge] = first + column
                edge += marks[column]
            bias[row], starts[row + 1] = dual(table, of_place[place]), edge
            row += 1
        while cores > max(first // width, 0):
            cores -= 1
            for marks in graphs.core:
                for column in range(width):
                    columns[edge] = cores * width + column
                    edge += marks[column]
                starts[row + 1] = edge
                row += 1
        end -= kind
    wanted = np.flatnonzero(np.arange(units * width) % width < width - core_rows)
    return iterations_needed(table, starts[: row + 1], columns[:edge], bias, channel, wanted, most)
