"""The codec of ARQ and HARQ: one transport block, whose code blocks are read from their circular buffers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.ldpc.block import BlockCode, SoftBuffer, buffer_order, message_bits, settled
from ems_phy.ldpc.crc import CRC24B
from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.ldpc.nr.transport import Segmentation
from ems_phy.ldpc.runs import runs_to
from ems_phy.modem.scrambled import Demapped
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.codec import NO_EVIDENCE, Evidence, Outcome, Part, SlotDecoder, SlotEncoder, Source
from ems_phy.streaming.shapers import Shaper
from ems_phy.streaming.taps import Tap, buffer_runs, decode_tapped
from ems_phy.support.arrays import NO_BITS, Bits, Ints, Llrs


class HarqCodec(ABC):
    """A subclass gives the sizes, and where each transmission starts."""

    code: BlockCode
    shape: SlotShape
    shaper: Shaper
    segmentation: Segmentation
    groups: Sequence[SlotShape]
    """The slot's symbols from first to last, in groups of equal code blocks. Each group is decoded on its own."""
    repeat = False
    """Whether a slot sends the first again, and replaces it. Chase combining happens before the demapper."""
    has_versions: bool
    """Whether it sends NR's redundancy versions, of which only the first is sure to decode alone."""

    @abstractmethod
    def start_of(self, transmission: int) -> int:
        """The place in the circular buffer at which a transmission starts, counted from 0."""

    @property
    def first_bits(self) -> int:
        return self.segmentation.payload_bits

    @property
    def unit_bits(self) -> int:
        return self.first_bits

    def next_transmission(self, last: int, header: Header) -> int:
        """Silence may mean that the first version never arrived, so that is sent until it gets an answer."""
        return last if self.has_versions and last == 0 and header.after_silence else last + 1

    def places_after(self, slots: int) -> int:
        starts = tuple(dict.fromkeys(map(self.start_of, range(slots))))
        return sum(_places_reached(starts, group, len(self.code.buffer)) for group in self.groups)

    def most_status(self, deadline: int) -> int:
        return NO_STATUS

    def encoder(self, mcs_levels: Sequence[Any] = ()) -> SlotEncoder:
        return _Encoder(self)

    def decoder(self, decoder: GraphDecoder, mcs_levels: Sequence[Any] = ()) -> SlotDecoder:
        return _Decoder(self, decoder)


def _slices(lengths: list[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise([0, *accumulate(lengths)])]


class _Encoder(SlotEncoder):
    def __init__(self, codec: HarqCodec) -> None:
        self._codec, self._transmission = codec, -1
        self._codewords: list[Bits] = []

    def accepts(self, header: Header) -> bool:
        return header.status == NO_STATUS

    def send(self, header: Header, source: Source) -> Bits:
        codec = self._codec
        if not self._codewords:
            codewords = codec.code.encode(codec.shaper.messages(codec.segmentation.split(source(codec.first_bits))))
            self._codewords = [codewords[rows] for rows in _slices([group.blocks for group in codec.groups])]
        self._transmission = codec.next_transmission(self._transmission, header)
        order, start = buffer_order(codec.code), codec.start_of(self._transmission)
        by_level = [
            group.merge(order.read(codewords, start, group.bits)).reshape(group.levels, -1)
            for group, codewords in zip(codec.groups, self._codewords, strict=True)
        ]
        return np.concatenate(by_level, axis=1).ravel()


@lru_cache(maxsize=1024)
def _places_reached(starts: tuple[int, ...], group: SlotShape, length: int) -> int:
    """How many places of a group's circular buffers hold an LLR after transmissions from these starts."""
    reached = np.zeros(length, np.bool_)
    for start in starts:
        reached[np.arange(start, start + group.bits) % length] = True
    return group.blocks * int(reached.sum())


@dataclass
class _Group:
    """Code blocks at the receiver. Once their CRCs hold they have `words`, and give up their LLRs."""

    shape: SlotShape
    symbols: slice
    soft: SoftBuffer
    taps: list[Tap] = field(default_factory=list)
    words: Bits | None = None


class _Decoder(SlotDecoder):
    def __init__(self, codec: HarqCodec, decoder: GraphDecoder) -> None:
        self._codec, self._decoder, self._transmission = codec, decoder, -1
        self._starts: list[int] = []  # by turn
        self._payload: Bits | None = None
        self._start_afresh()

    def _start_afresh(self) -> None:
        codec, self._evidence, self._since = self._codec, NO_EVIDENCE, len(self._starts)
        places = zip(codec.groups, _slices([group.n for group in codec.groups]), strict=True)
        self._groups = [_Group(shape, symbols, SoftBuffer(codec.code, shape.blocks)) for shape, symbols in places]

    @property
    def _open(self) -> list[_Group]:
        return [group for group in self._groups if group.words is None]

    def accepts(self, header: Header) -> bool:
        return header.status == NO_STATUS

    def expect(self, header: Header) -> int:
        codec = self._codec
        if codec.repeat and self._starts and self._payload is None:
            self._start_afresh()
        self._transmission = codec.next_transmission(self._transmission, header)
        self._starts.append(codec.start_of(self._transmission))
        return header.mcs_level

    def receive(self, header: Header, slot: Demapped, evidence: Evidence) -> Outcome:
        """A slot that comes after the decoding, since the ACK was lost, is answered without another."""
        for group in self._open:
            self._add(group, slot, self._starts[-1])
        self._evidence, self.stored = self._evidence.plus(evidence), sum(map(self._held_by, self._open))
        if self._payload is None and self._worth_trying():
            self._payload = self._decode()
        if self._payload is None:
            return Outcome()
        return Outcome(True, [self._payload, *[NO_BITS] * (len(self._starts) - 1)])

    def parts(self, turn: int) -> list[Part]:
        length, start = len(self._codec.code.buffer), self._starts[turn]
        firsts = [(group.shape, group.symbols.start) for group in self._open if turn >= self._since]
        return [Part((self._since, first), shape, length, start, first) for shape, first in firsts]

    def amend(self, turn: int, change: Llrs) -> None:
        for group in self._open:
            self._add(group, Demapped(change), self._starts[turn])
            group.taps.clear()

    def _held_by(self, group: _Group) -> int:
        starts = tuple(dict.fromkeys(self._starts[self._since :]))
        return _places_reached(starts, group.shape, len(self._codec.code.buffer))

    def _add(self, group: _Group, slot: Demapped, start: int) -> None:
        llrs = slot.llrs.reshape(group.shape.levels, -1)[:, group.symbols].ravel()
        group.soft.add(group.shape.part(llrs), start)
        if slot.symbols:
            group.taps.append(Tap(slot.symbols, self._runs(group, start)))

    def _runs(self, group: _Group, start: int) -> Ints:
        """Where a block's bits stand in its graph. One of several groups has only a part of each bit level."""
        code, shape = self._codec.code, group.shape
        if len(self._groups) == 1:
            return buffer_runs(code, start, shape.bits)
        places = np.full((shape.levels, self._codec.shape.n), -1)
        places[:, group.symbols] = code.buffer.take(start + np.arange(shape.bits), mode="wrap").reshape(-1, shape.n)
        return runs_to(places.ravel())

    def _worth_trying(self) -> bool:
        """A single group's information scatters more than the slot's, by the root of their number."""
        of_a_group = Evidence(self._evidence.information, self._evidence.variance * len(self._groups))
        return of_a_group.may_decode(self._codec.segmentation.blocks * len(self._codec.code.positions))

    def _decode(self) -> Bits | None:
        """The payload, once every group is decoded and the transport block's CRC holds."""
        for group in self._open:
            group.words = self._words_of(group)
        words = [group.words for group in self._groups if group.words is not None]
        if len(words) < len(self._groups):
            return None
        payload = self._codec.segmentation.join(np.concatenate(words))
        if payload is None and len(self._groups) > 1:  # a wrong block has passed its own CRC, and given up its LLRs
            self._start_afresh()
        elif payload is None:
            self._groups[0].words = None
        return payload

    def _words_of(self, group: _Group) -> Bits | None:
        code, decoded = self._codec.code, decode_tapped(self._decoder, *group.soft.needed(), group.taps)
        words = self._codec.shaper.words(message_bits(code, decoded.bits)) if settled(code, decoded) else None
        alone = len(self._groups) == 1
        return words if words is None or alone or CRC24B.holds(np.ascontiguousarray(words)).all() else None
