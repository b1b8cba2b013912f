"""The joint decoder of a window code: one graph over the slots of an episode.

It stands for the paper's decoder of the whole message (Section III), and so can succeed only if every u_{k,t} <= 0.
"""

from dataclasses import dataclass, replace
from itertools import repeat
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.ldpc.decoder.native import LINK_DECODER, GraphDecoder, TappedDecoder, check_decoder, tapped
from ems_phy.ldpc.graph import Graph
from ems_phy.modem.iterative import Symbols
from ems_phy.streaming.codec import Meter
from ems_phy.streaming.taps import Tap
from ems_phy.streaming.window.code import WindowCode, check_window_code
from ems_phy.streaming.window.encoder import sent_by, window_after
from ems_phy.streaming.window.joint import joint_graph, tap_of
from ems_phy.support.arrays import Bits, Llrs, as_ints, as_llrs, as_row
from ems_phy.support.errors import InputError
from ems_phy.support.scalars import as_flag, as_int

_WINDOWS_AT_ONCE = 4
"""The windows' worth of the newest open units that one pass takes. Older ones follow as those leave."""


class Unit(NamedTuple):
    """A decoded unit: its place in the stream, from 0, and its payload."""

    number: int
    bits: Bits


@dataclass
class _Slot:
    number: int
    checks: Graph
    window: range
    llrs: Llrs  # of the checks' parities
    appended: int
    symbols: Symbols | None = None


class StreamDecoder:
    """Decodes one episode. A unit leaves the graph once its core checks and its CRC hold."""

    def __init__(self, code: WindowCode, decoder: GraphDecoder | None = None) -> None:
        check_window_code(code)
        check_decoder(decoder := LINK_DECODER if decoder is None else decoder)
        self._start(code, tapped(decoder), Meter())

    def _start(self, code: WindowCode, decoder: TappedDecoder, meter: Meter) -> None:
        self.code, self._decoder, self._meter = code, decoder, meter
        self.units = 0
        """How many units were appended."""
        self._received = 0
        self._open: dict[int, Llrs] = {}
        self._done: dict[int, Bits] = {}
        self.slots: list[_Slot] = []
        """The slots whose checks reach a pending unit."""

    @property
    def pending(self) -> list[int]:
        """The units that are not yet decoded, oldest first."""
        return list(self._open)

    @property
    def stored(self) -> int:
        """How many channel LLRs are held."""
        return sum(llrs.size for llrs in self._open.values()) + sum(slot.llrs.size for slot in self.slots)

    def add(self, llrs: ArrayLike, appended: int, rewind: int | None = None, *, decode: bool = True) -> list[Unit]:
        """Take the LLRs of the next slot, which appended that many units, and give the newly decoded ones."""
        code, rows = self.code, np.array(as_llrs(llrs), ndmin=2, copy=None)
        appended, decode = as_int(appended, "appended"), as_flag(decode, "decode")
        if rows.shape != (code.streams, code.slot_bits):
            raise InputError(f"a slot has {code.slot_bits} LLRs for each of {code.streams} streams, not {rows.shape}")
        self.take(rows, appended, None if rewind is None else as_int(rewind, "rewind"))
        return self.decode() if decode else []

    def take(self, rows: Llrs, appended: int, rewind: int | None = None, symbols: Symbols | None = None) -> None:
        """`add` for LLRs that are known to fit, without decoding. An iterative demapper gives its `symbols` too."""
        code, window = self.code, window_after(self.code, self.units, appended, rewind)
        checks = code.graphs.checks(self._received, appended) if rewind is None else code.graphs.repair
        self.slots.append(slot := _Slot(self._received, checks, window, rows, appended, symbols))
        self._open.update(self._place(slot))
        self.units, self._received = self.units + appended, self._received + 1

    def _place(self, slot: _Slot) -> dict[int, Llrs]:
        """Part a slot's LLRs as they came. It keeps those of its parities, and those of its own units are given."""
        code, units = self.code, slot.window[len(slot.window) - slot.appended :]
        width, order = code.graphs.core.graph.bits, code.graphs.orders[slot.appended]
        placed = np.zeros((code.streams, slot.appended * width + slot.checks.checks), np.float32)
        order.add(placed, 0, slot.llrs)
        slot.llrs = placed[:, slot.appended * width :]
        if self._done:
            self._fold(slot, self._done)
        return {unit: placed[:, i * width : (i + 1) * width] for i, unit in enumerate(units)}

    def decode(self) -> list[Unit]:
        """Run belief propagation for as long as it frees units, and give those, oldest first."""
        payload_bits, found = self.code.unit_bits // self.code.streams, []
        while self._open and (words := self._pass()):
            for unit, word in words.items():
                del self._open[unit]
                found.append(Unit(unit, word[:, :payload_bits].ravel()))
            self._done.update(words)
            self.slots = [slot for slot in self.slots if not self._open.keys().isdisjoint(slot.window)]
            for slot in self.slots:
                self._fold(slot, words)
        return sorted(found, key=itemgetter(0))

    def graph(self, units: list[int] | None = None) -> tuple[Graph, Llrs]:
        """The joint graph of the pending units, or of some of them, and its LLRs, a row for each stream.

        The units' columns come first, then those of the slots' parities, newest slot first.
        """
        units = self.pending if units is None else self._among_pending(units)
        if not units:
            raise InputError("there is no graph while no unit is pending")
        return self._joint(units)[:2]

    def _joint(self, units: list[int]) -> tuple[Graph, Llrs, list[Tap]]:
        code, place = self.code, {unit: index for index, unit in enumerate(units)}
        slots = [slot for slot in reversed(self.slots) if self._checks_only(slot, place)]
        layout = tuple((slot.checks, slot.appended, tuple(map(place.get, slot.window, repeat(-1)))) for slot in slots)
        graph, placings = joint_graph(code.graphs.core.graph, len(units), layout)
        parts, taps = [self._open[unit] for unit in units], []
        for slot, (rows, columns) in zip(slots, placings, strict=True):
            by_row = slot.llrs.reshape(code.streams, -1, graph.lifting)
            parts.append(slot.llrs if len(rows) == by_row.shape[1] else by_row[:, rows].reshape(len(by_row), -1))
            if slot.symbols:
                known = self._words_in(slot, self._done)
                flips = None if known is None else sent_by(slot.checks, known, slot.appended)
                taps.append(tap_of(code, slot.symbols, slot.appended, columns, flips))
        return graph, np.concatenate(parts, axis=1), taps

    def _checks_only(self, slot: _Slot, units: dict[int, int]) -> bool:
        """Whether a slot has open units, and all among these. One that follows a lost ACK has none."""
        reached = self._open.keys() & slot.window
        return bool(reached) and reached <= units.keys()

    def _among_pending(self, units: list[int]) -> list[int]:
        plain = isinstance(units, list) and all(type(unit) is int for unit in units)
        numbers: list[int] = units if plain else as_row(as_ints(units, "units"), "units").tolist()
        if not self._open.keys() >= set(numbers):
            raise InputError(f"the pending units are {self.pending}, which leaves out some of {numbers}")
        return numbers

    def _pass(self) -> dict[int, Bits]:
        code, core = self.code, self.code.graphs.core.graph
        units = self.pending[-_WINDOWS_AT_ONCE * code.design.window :]
        graph, llrs, taps = self._joint(units)
        decoded = self._meter.count(graph, self._decoder.decode(graph, llrs, taps))
        own = decoded.posteriors[:, : len(units) * core.bits]
        words = (own < 0).view(np.uint8).reshape(-1, core.bits)
        good = code.check.holds(words, code.message_bits)
        if False in decoded.solved.tolist() and np.count_nonzero(good):
            good &= own.reshape(-1, core.bits).all(axis=1) & ~core.parities(words).any(axis=1)
        by_unit, by_stream = good.reshape(code.streams, -1).T.tolist(), words.reshape(code.streams, -1, core.bits)
        return {unit: by_stream[:, index] for index, unit in enumerate(units) if all(by_unit[index])}

    def _words_in(self, slot: _Slot, words: dict[int, Bits]) -> list[Bits] | None:
        """The decoded words of a slot's window, with zeros for its other units. None if it has none of them."""
        if words.keys().isdisjoint(slot.window):
            return None
        zeros = np.zeros((self.code.streams, self.code.graphs.core.graph.bits), np.uint8)
        return [words.get(unit, zeros) for unit in slot.window]

    def _fold(self, slot: _Slot, words: dict[int, Bits]) -> None:
        """Take decoded units out of a slot's checks, by flipping the parities that they flip."""
        if known := self._words_in(slot, words):
            slot.llrs = slot.llrs * (1 - 2 * slot.checks.parities(np.concatenate(known, axis=1)).view(np.int8))


class LinkStreamDecoder(StreamDecoder):
    """The decoder of a link: it counts its work, and a soft buffer can make it forget."""

    def __init__(self, code: WindowCode, decoder: TappedDecoder, meter: Meter) -> None:
        self._start(code, decoder, meter)

    def amend(self, number: int, rows: Llrs) -> None:
        """Add to the LLRs of a slot that it holds."""
        slot = next(slot for slot in self.slots if slot.number == number)
        for unit, llrs in self._place(change := replace(slot, llrs=rows)).items():
            if unit in self._open:
                self._open[unit] = self._open[unit] + llrs
        slot.llrs, slot.symbols = slot.llrs + change.llrs, None

    def problem(self) -> tuple[Graph, Llrs, list[Tap]]:
        """The joint graph of the pending units, with its LLRs and its taps."""
        return self._joint(self.pending)
