"""The codec of `harq-vl` and `ems-layers`. A slot is the sum of its messages' pieces.

Each message has a code of its own. With ideal codes both protocols reach BRQ's throughput (the paper's Theorem 3).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ems_phy.harq.messages import Message, MessageMenu, Messages, Splitting
from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.ldpc.block import BlockCode, SoftBuffer, buffer_order, message_bits, settled
from ems_phy.ldpc.crc import CRCS
from ems_phy.ldpc.decoder.native import TappedDecoder
from ems_phy.modem.delivery import Demapper
from ems_phy.modem.pam import Pam, map_bits
from ems_phy.modem.reception import Reception
from ems_phy.modem.scrambled import Modem, demapped
from ems_phy.streaming.codec import NO_INFORMATION, Meter, MutualInformation, Outcome, Source
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.streaming.taps import Tap, buffer_runs
from ems_phy.support.arrays import NO_BITS, Bits, Floats, Llrs
from ems_phy.support.compilable import Rows


@dataclass(frozen=True, eq=False)
class ParallelCode:
    """A code and a modulation for each kind of message. Each piece goes on where the last one stopped."""

    codes: Sequence[BlockCode]
    pams: Sequence[Pam]
    uses: int
    crc: int

    @property
    def code(self) -> BlockCode:
        return self.codes[-1]

    @property
    def shape(self) -> SlotShape:
        return SlotShape(self.uses, self.pams[-1].bits)

    @cached_property
    def _modem(self) -> Modem:
        widest = max(self.pams, key=lambda pam: pam.bits)
        return Modem(widest, self.uses * widest.bits)

    def scrambler(self, piece: "Piece") -> Bits:
        """The scrambler of a message. Each takes the sequence of its own number, so that two layers differ."""
        return self._modem.scrambler(piece.turn + piece.message)[: piece.bits]

    def symbols(self, piece: "Piece", codeword: Bits) -> tuple[Bits, Floats]:
        """The coded bits of a piece, and its symbols at its power."""
        pam, bits = (
            self.pams[piece.kind],
            buffer_order(self.codes[piece.kind]).read(codeword, piece.start, piece.bits)[0],
        )
        return bits, math.sqrt(piece.power) * map_bits(bits, pam.points, pam.bits, self.scrambler(piece))


class Piece(NamedTuple):
    """What a slot holds of a message: `bits` from place `start` of its circular buffer."""

    turn: int
    message: int
    kind: int
    place: slice
    start: int
    bits: int
    power: float
    beneath: float


class _Placed(Message):
    sent = 0


class _End:
    mcs_level = 0

    def __init__(self, codec: ParallelCode, rules: Splitting, menu: MessageMenu) -> None:
        self._codec, self._messages = codec, Messages(rules, menu, Rows(_Placed))

    def begin(self, mcs_level: int) -> None:
        self._messages.clear()
        self._messages.rows.clear()

    def accepts(self, header: Header) -> bool:
        return self._messages.accepts(header)

    def _pieces(self, fresh: bool) -> Iterator[Piece]:
        """The pieces of the next slot. The redundancy starts with the slot, and a new message ends with it."""
        now, uses, edge = self._messages.now, self._codec.uses, 0.0
        for index in range(now.first, now.end):
            message = self._messages.rows[index]
            if self._messages.starts_again(message):
                message.sent = 0
            edge = uses - message.uses if fresh and index == now.end - 1 else edge
            place, edge = slice(round(edge), round(edge + message.uses)), edge + message.uses
            if bits := (place.stop - place.start) * self._codec.pams[message.kind].bits:
                yield Piece(now.turns, index, message.kind, place, message.sent, bits, message.power, message.beneath)
                message.sent += bits


class ParallelEncoder(_End):
    coded: Bits

    def begin(self, mcs_level: int) -> None:
        super().begin(mcs_level)
        self._codewords: list[Bits] = []

    def send(self, header: Header, source: Source) -> Floats:
        codec, signal, coded = self._codec, np.zeros(self._codec.uses), []
        if fresh := self._messages.advance(header):
            code = codec.codes[self._messages.rows[len(self._codewords)].kind]
            payload = source(len(code.positions) - codec.crc)
            self._codewords.append(code.encode(CRCS[codec.crc].attach(payload[None])))
        for piece in self._pieces(fresh):
            bits, symbols = codec.symbols(piece, self._codewords[piece.message])
            signal[piece.place] += symbols
            coded.append(bits)
        self.coded = np.concatenate(coded)
        return signal


@dataclass
class _Residual:
    """A slot's signal, less the layers that are decoded."""

    signal: Floats
    gains: Floats
    bands: Floats
    floor: float


@dataclass
class _Incoming:
    """A message at the receiver. Its pieces are `waiting` until it may be tried, and then `used`."""

    soft: SoftBuffer
    waiting: list[Piece] = field(default_factory=list)
    used: list[Piece] = field(default_factory=list)
    taps: list[Tap] = field(default_factory=list)
    information: MutualInformation = field(default_factory=lambda: NO_INFORMATION)
    codeword: Bits | None = None


class ParallelDecoder(_End):
    """The receiving end. A decoded message is taken out of the signal, for the layers beneath it."""

    llrs: Llrs = np.zeros(0, np.float32)
    """The LLRs of the piece that was demapped last."""

    def __init__(
        self,
        codec: ParallelCode,
        rules: Splitting,
        menu: MessageMenu,
        decoder: TappedDecoder,
        meter: Meter,
        demapper: Demapper,
    ) -> None:
        super().__init__(codec, rules, menu)
        self._decoder, self._meter, self._demapper, self.stored, self.reserved = decoder, meter, demapper, 0, 0

    def begin(self, mcs_level: int) -> None:
        super().begin(mcs_level)
        self._slots: dict[int, _Residual] = {}
        self._incoming: list[_Incoming] = []
        self._payloads: list[Bits] = []

    def accepts(self, header: Header) -> bool:
        """Whether this header can come next. Its status report must mark only messages that are decoded."""
        opened = enumerate(self._incoming[self._messages.now.first :])
        undecoded = sum((incoming.codeword is None) << place for place, incoming in opened)
        return super().accepts(header) and (header.status == NO_STATUS or not header.status & undecoded)

    def receive(self, header: Header, reception: Reception) -> Outcome:
        self._take_in(self._messages.advance(header), reception)
        messages, now, marks, failed = self._messages, self._messages.now, 0, list[int]()
        for index in range(now.first, now.end):
            incoming, message = self._incoming[index], messages.rows[index]
            if incoming.codeword is None and not (failed and messages.rules.in_order()):
                self._try(incoming, message)
            if incoming.codeword is None:
                failed.append(index)
            else:
                self._cancel(incoming, incoming.codeword)
                marks |= (not message.acknowledged) << index - now.first
        if not failed:
            return Outcome(True, self._payloads)
        return Outcome(False, self._payloads[: messages.rows[failed[0]].turn], marks or NO_STATUS)

    def _take_in(self, fresh: bool, reception: Reception) -> None:
        now, gains = self._messages.now, np.broadcast_to(reception.gain, reception.signal.shape)
        self._slots[now.turns] = _Residual(reception.signal.copy(), gains, reception.bands, reception.floor)
        self._payloads.append(NO_BITS)
        if fresh:
            self._incoming.append(_Incoming(SoftBuffer(self._codec.codes[self._messages.rows[now.end - 1].kind])))
        for piece in self._pieces(fresh):
            self._incoming[piece.message].waiting.append(piece)
        self.stored = sum(piece.bits for held in self._incoming[now.first :] for piece in (*held.waiting, *held.used))

    def _try(self, incoming: _Incoming, message: _Placed) -> None:
        code, crc, news = incoming.soft.code, self._codec.crc, bool(incoming.waiting)
        while incoming.waiting:
            self._demap(incoming, incoming.waiting.pop(0))
        if news and incoming.information.may_decode(len(code.positions)):
            graph, llrs = incoming.soft.needed()
            decoded = self._meter.count(graph, self._decoder.decode(graph, llrs, incoming.taps))
            word = np.ascontiguousarray(message_bits(code, decoded.bits))
            if settled(code, decoded) and CRCS[crc].holds(word)[0]:
                self._payloads[message.turn], incoming.codeword = word[0, :-crc], code.encode(word)

    def _demap(self, incoming: _Incoming, piece: Piece) -> None:
        """Demap a piece, with the layer beneath it counted as Gaussian noise."""
        codec, heard, menu = self._codec, self._slots[piece.turn], self._messages.menu
        gains, pam, curve = heard.gains[piece.place], codec.pams[piece.kind], menu.curves[int(menu.forms[piece.kind])]
        signal = heard.signal[piece.place] / np.sqrt(noise := 1 + piece.beneath * gains)
        gain = piece.power * gains / noise
        self.llrs, symbols = demapped(signal, gain, pam, self._demapper, codec.scrambler(piece), heard.floor)
        incoming.soft.add(self.llrs, piece.start)
        incoming.taps += [Tap(symbols, buffer_runs(incoming.soft.code, piece.start, piece.bits))] if symbols else []
        information, dispersion = self._messages.moments(curve, piece.power, piece.beneath, heard.bands)
        brought = MutualInformation(len(gains) * information / curve.efficiency, len(gains) * dispersion)
        incoming.information = incoming.information.plus(brought)
        incoming.used.append(piece)

    def _cancel(self, incoming: _Incoming, codeword: Bits) -> None:
        """Take a decoded message out of the signal. Its pieces go on coming until the transmitter has heard."""
        for piece in (*incoming.used, *incoming.waiting):
            if piece.beneath:
                heard = self._slots[piece.turn]
                heard.signal[piece.place] -= np.sqrt(heard.gains[piece.place]) * self._codec.symbols(piece, codeword)[1]
        incoming.used, incoming.waiting, incoming.taps = [], [], []
