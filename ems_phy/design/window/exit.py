"""EXIT analysis of an episode of a window code."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from ems_phy.channel.fading import FadingLaw
from ems_phy.design.exit import ALONE, NODE, SLOT, dual, dual_table, feeds_of, iterations_needed
from ems_phy.modem.delivery import Delivery, Demapper, delivery_of
from ems_phy.modem.pam import Pam
from ems_phy.streaming.protograph import Pattern
from ems_phy.streaming.window.design import (
    CORE_ROWS,
    FORMAT,
    SlotDesign,
    WindowDesign,
    least_columns,
    to_pattern,
    to_rows,
)
from ems_phy.support.arrays import Array, Floats, Ints
from ems_phy.support.bisection import bracket
from ems_phy.support.jit import jit

MESSAGE_COLUMNS = 11
UNIT_COLUMNS = MESSAGE_COLUMNS + CORE_ROWS


def highest_code_rate(most_units: int) -> float:
    """The highest code rate that a first slot can have."""
    return most_units * MESSAGE_COLUMNS / least_columns(most_units, MESSAGE_COLUMNS)


@dataclass(frozen=True)
class OperatingPoint:
    """Where a design is to work. `rate` is that of the first slot, in bits per channel use."""

    pam: Pam
    rate: float
    snr: float
    law: FadingLaw
    iterations: int = 56
    """The iterations at which thresholds are taken."""
    demapper: Demapper = "iterative"

    def columns(self, most_units: int, message_columns: int = MESSAGE_COLUMNS) -> int:
        """How many columns a slot sends."""
        return round(most_units * message_columns * self.pam.bits / self.rate)

    @property
    def delivery(self) -> Delivery:
        return delivery_of(self.pam, self.demapper)

    def feeds(self, information: float, columns: int) -> Floats:
        """The feed of each column, most reliable first, in a slot of that many bits per use."""
        table = _column_feeds(self.delivery, columns)
        place = min(information / (self.pam.bits - 0.02), 1) * (len(table) - 1.001)
        return np.asarray(table[int(place)] + place % 1 * (table[int(place) + 1] - table[int(place)]))


@lru_cache(maxsize=64)
def _column_feeds(delivery: Delivery, columns: int) -> Floats:
    """The columns' feeds at evenly spaced values of the slot's information."""
    levels = delivery.pam.bits
    below = np.clip(np.linspace(0, levels, columns + 1)[:, None] - np.arange(levels), 0, 1)
    shares, gains = np.diff(below, axis=0) * columns / levels, delivery.net.gain_for(np.linspace(0, levels - 0.02, 300))
    return np.array([feeds_of(shares, np.zeros(columns), delivery, gain) for gain in gains.tolist()])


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

    def feeds(self) -> Floats:
        return np.array([self.point.feeds(bits, self.columns) for bits in self.information])

    def settle(self, protographs: Protographs) -> bool:
        """Set the last slot's information to the least that decodes the episode. False if none does."""
        feeds, top = self.feeds(), self.point.pam.bits - 0.02

        def decodes(bits: float) -> bool:
            feeds[-1] = self.point.feeds(bits, self.columns)
            return self._decodes(protographs, feeds)

        possible = decodes(top)
        self.information[-1] = bracket(decodes, 0.0, top, 10)[1] if possible else top
        return possible

    def settle_earlier(self, protographs: Protographs) -> float:
        """Scale the information of the slots before the last to the least that decodes, and give the scale."""
        earlier = self.information[:-1]

        def decodes(scale: float) -> bool:
            self.information[:-1] = [scale * bits for bits in earlier]
            return self._decodes(protographs, self.feeds())

        scale = bracket(decodes, 0.5, 1.5, 8)[1]
        self.information[:-1] = [scale * bits for bits in earlier]
        return scale

    def _decodes(self, protographs: Protographs, feeds: Floats) -> bool:
        most = self.point.iterations
        return episode_iterations(dual_table(), protographs, np.array(self.appends), feeds, most) <= most


@jit
def _placed(graphs: Protographs, kind: int, sent: int) -> Ints:
    """The places of a slot's columns, most reliable first: its own units' columns, then its checks."""
    own = kind * (graphs.core.shape[1] - 1)
    ranks = np.empty(max(sent, own), np.int64)
    for place in range(len(ranks)):
        ranks[place] = graphs.ranks[kind, place if place < own else own + (place - own) % graphs.rows[kind]]
    return np.argsort(ranks, kind="mergesort")[:sent]


@jit
def episode_iterations(table: Array, graphs: Protographs, appends: Ints, by_slot: Floats, most: int) -> float:
    """`iterations_needed` for an episode with these feeds, with its rows in the decoder's order."""
    core_rows, width = graphs.core.shape
    window, sent, units = graphs.checks.shape[2], by_slot.shape[1], appends.sum()
    rows, feeds = len(appends) * sent + units * core_rows, by_slot.copy()
    starts, columns = np.zeros(rows + 1, np.int64), np.empty(rows * window + 1, np.int64)
    bias, channel = np.zeros(rows), np.zeros(units * width)
    row = edge = 0
    end, cores = units, units
    for slot in range(len(appends) - 1, -1, -1):
        kind, first = appends[slot], end * width - window
        own = kind * (width - 1)
        for rank, place in enumerate(_placed(graphs, kind, sent)):
            if place < own:
                node = (end - kind + place // (width - 1)) * width + 1 + place % (width - 1)
                channel[node] = feeds[slot, rank, ALONE]
            else:
                node = ~(row + place - own)
                bias[~node] = dual(table, feeds[slot, rank, ALONE])
            feeds[slot, rank, NODE], feeds[slot, rank, SLOT] = node, slot
        for place in range(own, sent):
            marks = graphs.checks[kind, (place - own) % graphs.rows[kind]]
            for column in range(max(-first, 0), window):
                columns[edge] = first + column
                edge += marks[column]
            starts[row + 1] = edge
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
    flat = feeds.reshape(-1, feeds.shape[2])
    return iterations_needed(table, starts[: row + 1], columns[:edge], bias, channel, flat, wanted, most)
