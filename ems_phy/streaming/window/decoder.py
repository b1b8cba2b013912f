"""The joint decoder of a window code: one graph over the slots of an episode."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.ldpc.crc import CRC16
from ems_phy.ldpc.decoder.native import LINK_DECODER, GraphDecoder, check_decoder
from ems_phy.ldpc.graph import Graph
from ems_phy.streaming.window.code import WindowCode, check_window_code
from ems_phy.streaming.window.encoder import window_after
from ems_phy.support.arrays import Bits, Ints, Llrs, as_ints, as_llrs
from ems_phy.support.errors import InputError
from ems_phy.support.scalars import as_flag, as_int

_WINDOWS_AT_ONCE = 4
"""One pass takes this many windows' worth of the newest open units. Older ones follow as those leave."""


class Unit(NamedTuple):
    """A decoded unit: its place in the stream, from 0, and its payload."""

    number: int
    bits: Bits


@dataclass
class _Slot:
    checks: Graph
    window: range
    llrs: Llrs  # of the checks' parities


class StreamDecoder:
    """Decodes one episode. A unit leaves the graph once its core checks and its CRC hold."""

    def __init__(self, code: WindowCode, decoder: GraphDecoder | None = None) -> None:
        check_window_code(code)
        self.code, self._decoder = code, LINK_DECODER if decoder is None else decoder
        check_decoder(self._decoder)
        self.units = 0
        """How many units were appended."""
        self._received = 0
        self._open: dict[int, Llrs] = {}
        self._done: dict[int, Bits] = {}
        self._slots: list[_Slot] = []

    @property
    def pending(self) -> list[int]:
        """The units that are not yet decoded, oldest first."""
        return list(self._open)

    @property
    def stored(self) -> int:
        """How many channel LLRs are held."""
        return sum(llrs.size for llrs in self._open.values()) + sum(slot.llrs.size for slot in self._slots)

    def add(self, llrs: ArrayLike, appended: int, rewind: int | None = None, *, decode: bool = True) -> list[Unit]:
        """Take the LLRs of the next slot, which appended that many units, and give the newly decoded ones."""
        code, rows = self.code, np.atleast_2d(as_llrs(llrs))
        appended, decode = as_int(appended, "appended"), as_flag(decode, "decode")
        if rows.shape != (code.streams, code.slot_bits):
            raise InputError(f"a slot has {code.slot_bits} LLRs for each of {code.streams} streams, not {rows.shape}")
        window = window_after(code, self.units, appended, rewind)
        checks = code.graphs.checks(self._received, appended) if rewind is None else code.graphs.repair
        sent = code.graphs.core.graph.bits - code.lifting
        placed = np.zeros((code.streams, appended * sent + checks.checks), np.float32)
        code.graphs.orders[appended].add(placed, 0, rows)
        unsent = np.zeros((code.streams, code.lifting), np.float32)
        for unit in range(appended):
            self._open[self.units + unit] = np.concatenate([unsent, placed[:, unit * sent : (unit + 1) * sent]], axis=1)
        self.units, self._received = self.units + appended, self._received + 1
        self._slots.append(_Slot(checks, window, placed[:, appended * sent :]))
        self._fold(self._slots[-1], self._done)
        return self.decode() if decode else []

    def decode(self) -> list[Unit]:
        """Run belief propagation for as long as it frees units, and give those, oldest first."""
        payload_bits, found = self.code.unit_bits // self.code.streams, []
        while self._open and (words := self._pass()):
            for unit, word in words.items():
                del self._open[unit]
                found.append(Unit(unit, word[:, :payload_bits].ravel()))
            self._done.update(words)
            self._slots = [slot for slot in self._slots if any(unit in self._open for unit in slot.window)]
            for slot in self._slots:
                self._fold(slot, words)
        return sorted(found, key=lambda unit: unit.number)

    def graph(self, units: list[int] | None = None) -> tuple[Graph, Llrs]:
        """The joint graph of the pending units, or of some of them, and its LLRs, a row for each stream.

        The units' columns come first, then those of the slots' parities, newest slot first.
        """
        units = self.pending if units is None else self._among_pending(units)
        if not units:
            raise InputError("there is no graph while no unit is pending")
        place = {unit: index for index, unit in enumerate(units)}
        slots = [
            slot for slot in reversed(self._slots) if all(unit in place for unit in slot.window if unit in self._open)
        ]
        layout = tuple((slot.checks, tuple(place.get(unit, -1) for unit in slot.window)) for slot in slots)
        graph, kept = _joint_graph(self.code.graphs.core.graph, len(units), layout)
        parts = [self._open[unit] for unit in units]
        for slot, rows in zip(slots, kept, strict=True):
            by_row = slot.llrs.reshape(self.code.streams, -1, graph.lifting)
            parts.append(slot.llrs if len(rows) == by_row.shape[1] else by_row[:, rows].reshape(len(by_row), -1))
        return graph, np.concatenate(parts, axis=1)

    def _among_pending(self, units: list[int]) -> list[int]:
        plain = isinstance(units, list) and all(type(unit) is int for unit in units)
        numbers: list[int] = units if plain else as_ints(units, "units").ravel().tolist()
        if not self._open.keys() >= set(numbers):
            raise InputError(f"the pending units are {self.pending}, which leaves out some of {numbers}")
        return numbers

    def _pass(self) -> dict[int, Bits]:
        code, core = self.code, self.code.graphs.core.graph
        units = self.pending[-_WINDOWS_AT_ONCE * code.design.window :]
        decoded = self._decoder.decode(*self.graph(units))
        own = decoded.posteriors[:, : len(units) * core.bits].reshape(-1, core.bits)
        words = (own < 0).view(np.uint8)
        good = CRC16.holds(words[:, : code.graphs.core.k])
        if good.any() and not decoded.solved.all():
            good &= own.all(axis=1) & ~core.syndrome(words).any(axis=1)
        good, words = good.reshape(code.streams, -1), words.reshape(code.streams, -1, core.bits)
        return {unit: words[:, index] for index, unit in enumerate(units) if good[:, index].all()}

    def _fold(self, slot: _Slot, words: dict[int, Bits]) -> None:
        """Take decoded units out of a slot's checks, by flipping the parities that they flip."""
        if any(unit in words for unit in slot.window):
            zeros = np.zeros((self.code.streams, self.code.graphs.core.graph.bits), np.uint8)
            flips = slot.checks.syndrome(np.concatenate([words.get(unit, zeros) for unit in slot.window], axis=1))
            slot.llrs = slot.llrs * (1 - 2 * flips.view(np.int8))


@lru_cache(maxsize=512)
def _joint_graph(core: Graph, units: int, slots: tuple[tuple[Graph, tuple[int, ...]], ...]) -> tuple[Graph, list[Ints]]:
    """The graph, and which rows each slot keeps. A slot lists the place of each unit of its window, or -1.

    Decoding runs from the newest slot back, so the rows come in that order, each core after the first
    slot whose window reaches it.
    """
    width, parts, kept = core.block_columns, [], []
    columns, waiting = units * width, list(range(units))
    for checks, places in slots:
        unit = np.array(places)[checks.columns // width]
        live = unit >= 0
        rows, degrees = np.unique(checks.edge_rows[live], return_counts=True)
        edges = (unit * width + checks.columns % width)[live]
        part = Graph(np.append(0, np.cumsum(degrees)), edges, checks.shifts[live], units * width, core.lifting)
        parts.append(part.with_edges(np.arange(len(rows)), columns + np.arange(len(rows))))
        kept.append(rows)
        columns += len(rows)
        parts += [core.moved(place * width) for place in reversed(waiting) if place in places]
        waiting = [place for place in waiting if place not in places]
    return Graph.stacked(parts + [core.moved(place * width) for place in waiting]), kept
