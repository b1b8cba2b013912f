"""The two ends of such a link with real codes. A slot is the sum of its messages' pieces."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ems_phy.ldpc.block import BlockCode, SoftBuffer, buffer_order, message_bits, settled
from ems_phy.ldpc.crc import CRCS
from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.link.air import Reception
from ems_phy.modem.delivery import Demapper
from ems_phy.modem.pam import Pam, map_bits
from ems_phy.modem.scrambled import Modem, demapped
from ems_phy.protocols.base import NO_REPORT, Request
from ems_phy.protocols.curves import Curve
from ems_phy.protocols.parallel.messages import Menu, Message, Messages, Splitting
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.codec import NO_EVIDENCE, Evidence, Outcome, Source
from ems_phy.streaming.taps import Tap, buffer_runs, decode_tapped
from ems_phy.support.arrays import NO_BITS, Bits, Floats, Llrs
from ems_phy.support.twins import Rows


@dataclass(frozen=True, eq=False)
class ParallelCode:
    """By kind of message: its code, and its modulation. Each piece goes on in the buffer where the last one stopped."""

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
        """Each message takes the sequence of its own number, so that two layers differ."""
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
    def __init__(self, codec: ParallelCode, rules: Splitting, menu: Menu) -> None:
        self._codec, self._messages = codec, Messages(rules, menu, Rows(_Placed))

    def _pieces(self, fresh: bool) -> Iterator[Piece]:
        """The redundancy starts with the slot, and a new message ends with it."""
        now, uses, edge = self._messages.now, self._codec.uses, 0.0
        for index in range(now.first, now.end):
            message = self._messages.rows[index]
            edge = uses - message.uses if fresh and index == now.end - 1 else edge
            place, edge = slice(round(edge), round(edge + message.uses)), edge + message.uses
            if bits := (place.stop - place.start) * self._codec.pams[message.kind].bits:
                yield Piece(now.turns, index, message.kind, place, message.sent, bits, message.power, message.beneath)
                message.sent += bits


class ParallelTransmitter(_End):
    coded: Bits

    def __init__(self, codec: ParallelCode, rules: Splitting, menu: Menu, source: Source) -> None:
        super().__init__(codec, rules, menu)
        self._source, self._codewords = source, list[Bits]()

    def send(self, request: Request) -> tuple[Floats, int]:
        codec, signal, coded = self._codec, np.zeros(self._codec.uses), []
        if fresh := self._messages.advance(request):
            code = codec.codes[self._messages.rows[len(self._codewords)].kind]
            payload = self._source(len(code.positions) - codec.crc)
            self._codewords.append(code.encode(CRCS[codec.crc].attach(payload[None])))
        for piece in self._pieces(fresh):
            bits, symbols = codec.symbols(piece, self._codewords[piece.message])
            signal[piece.place] += symbols
            coded.append(bits)
        self.coded = np.concatenate(coded)
        return signal, 0


@dataclass
class _Heard:
    """A slot's signal, less the layers that are decoded."""

    signal: Floats
    gains: Floats
    flat_gain: float


class ParallelReceiver(_End):
    """A message is demapped once all older ones are decoded, and taken out of the signal."""

    llrs: Llrs = np.zeros(0, np.float32)
    """Of the piece that was demapped last."""

    def __init__(
        self, codec: ParallelCode, rules: Splitting, menu: Menu, decoder: GraphDecoder, demapper: Demapper
    ) -> None:
        super().__init__(codec, rules, menu)
        self._decoder, self._demapper, self.stored = decoder, demapper, 0
        self._slots: dict[int, _Heard] = {}
        self._waiting: dict[int, list[Piece]] = {}
        self._payloads: list[Bits] = []
        self._codewords: list[Bits] = []
        self._done = 0
        self._start_next()

    def _start_next(self) -> None:
        self._soft: SoftBuffer | None = None
        self._taps, self._evidence, self._used = list[Tap](), NO_EVIDENCE, list[Piece]()

    def _curve(self, kind: int) -> Curve:
        return self._messages.menu.curves[int(self._messages.menu.forms[kind])]

    def receive(self, request: Request, rung: int, reception: Reception) -> Outcome:
        messages, now = self._messages, self._messages.now
        pieces = list(self._pieces(messages.advance(request)))
        gains = np.broadcast_to(reception.gain, reception.signal.shape)
        self._slots[now.turns] = _Heard(reception.signal.copy(), gains, self._curve(-1).flat_gain(reception.bands))
        self._payloads.append(NO_BITS)
        for piece in pieces:
            self._waiting.setdefault(piece.message, []).append(piece)
            if piece.message < self._done:  # its status report was lost
                self._cancel([piece], self._codewords[piece.message])
        self.stored = sum(piece.bits for index in range(self._done, now.end) for piece in self._waiting.get(index, ()))
        self.stored += sum(piece.bits for piece in self._used)
        while self._done < now.end and self._decodes(messages.rows[self._done]):
            self._done += 1
        if self._done == now.end:
            return Outcome(self._payloads)
        early = self._payloads[: messages.rows[self._done].turn]
        return Outcome(stuck=NO_REPORT if self._done == now.first else self._done, early=early)

    def _decodes(self, message: _Placed) -> bool:
        code, crc = self._codec.codes[message.kind], self._codec.crc
        self._soft = soft = self._soft or SoftBuffer(code)
        pieces = self._waiting.pop(self._done, [])
        for piece in pieces:
            self._demap(piece, soft)
        if not pieces or not self._evidence.may_decode(len(code.positions)):
            return False
        decoded = decode_tapped(self._decoder, *soft.needed(), self._taps)
        word = np.ascontiguousarray(message_bits(code, decoded.bits))
        if not (settled(code, decoded) and CRCS[crc].holds(word)[0]):
            return False
        self._payloads[message.turn] = word[0, :-crc]
        self._codewords.append(code.encode(word))
        self._cancel(self._used, self._codewords[-1])
        self._start_next()
        return True

    def _demap(self, piece: Piece, soft: SoftBuffer) -> None:
        """The layer beneath counts as Gaussian noise."""
        codec, heard, curve = self._codec, self._slots[piece.turn], self._curve(piece.kind)
        gains = heard.gains[piece.place]
        noise = 1 + piece.beneath * gains
        signal, scrambler = heard.signal[piece.place] / np.sqrt(noise), codec.scrambler(piece)
        self.llrs, symbols = demapped(
            signal, piece.power * gains / noise, codec.pams[piece.kind], self._demapper, scrambler
        )
        soft.add(self.llrs, piece.start)
        self._taps += [Tap(symbols, buffer_runs(soft.code, piece.start, piece.bits))] if symbols else []
        information, dispersion = curve.moments(heard.flat_gain * piece.power / (1 + heard.flat_gain * piece.beneath))
        self._evidence = self._evidence.plus(
            Evidence(len(gains) * information / curve.efficiency, len(gains) * dispersion)
        )
        self._used.append(piece)

    def _cancel(self, pieces: list[Piece], codeword: Bits) -> None:
        for piece in pieces:
            if piece.beneath:
                heard = self._slots[piece.turn]
                heard.signal[piece.place] -= np.sqrt(heard.gains[piece.place]) * self._codec.symbols(piece, codeword)[1]
