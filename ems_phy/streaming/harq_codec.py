"""The codec of ARQ and HARQ: one transport block, whose code blocks are read from their circular buffers.

With incremental redundancy each slot goes on in the buffer, so the slots' information adds up towards R, as in
"HARQ-INR" of the paper's Section VI. ARQ and Chase combining send the same bits again.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.crc import CRC16, CRCS, Crc
from ems_phy.ldpc.decoder.native import TappedDecoder
from ems_phy.ldpc.nr.transport import Segmentation
from ems_phy.modem.scrambled import Demapped
from ems_phy.streaming.code_blocks import HeldBlocks, SentBlocks
from ems_phy.streaming.codec import (
    NO_INFORMATION,
    Meter,
    MutualInformation,
    Outcome,
    Part,
    SlotDecoder,
    SlotEncoder,
    Source,
)
from ems_phy.streaming.shapers import Shaper
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.support.arrays import NO_BITS, Bits, Llrs


class HarqCodec(ABC):
    """One transport block over many slots. A subclass gives the sizes, and where each transmission starts."""

    code: BlockCode
    shape: SlotShape
    shaper: Shaper
    segmentation: Segmentation
    groups: Sequence[SlotShape]
    """The runs of equal code blocks in a first transmission."""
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
        """The transmission after `last`. The first version is repeated until it gets an answer, as it may be lost."""
        return last if self.has_versions and last == 0 and header.after_silence else last + 1

    def llrs_after(self, slots: int) -> int:
        starts = tuple(dict.fromkeys(map(self.start_of, range(slots))))
        return sum(_places_reached(starts, group, len(self.code.buffer)) for group in self.groups)

    def most_status(self, deadline: int) -> int:
        return NO_STATUS

    def encoder(self, mcs_levels: Sequence[Any] = ()) -> SlotEncoder:
        return _Encoder(mcs_levels or [self])

    def decoder(self, decoder: TappedDecoder, meter: Meter, mcs_levels: Sequence[Any] = ()) -> SlotDecoder:
        return _Decoder(mcs_levels or [self], decoder, meter)


class _Encoder(SlotEncoder):
    def __init__(self, mcs_levels: Sequence[HarqCodec]) -> None:
        self._mcs_levels = mcs_levels

    def begin(self, mcs_level: int) -> None:
        self.mcs_level, self._codec, self._transmission = mcs_level, self._mcs_levels[mcs_level], -1
        self._blocks: SentBlocks | None = None

    def accepts(self, header: Header) -> bool:
        return header.status == NO_STATUS

    def send(self, header: Header, source: Source) -> Bits:
        codec = self._codec
        self._blocks = self._blocks or SentBlocks(codec, source(codec.first_bits))
        self._transmission = codec.next_transmission(self._transmission, header)
        return self._blocks.read(codec.groups, codec.start_of(self._transmission))


@lru_cache(maxsize=1024)
def _places_reached(starts: tuple[int, ...], group: SlotShape, length: int) -> int:
    """How many places of a group's circular buffers hold an LLR after transmissions from these starts."""
    reached = np.zeros(length, np.bool_)
    for start in starts:
        first = start % length
        reached[first : first + group.bits] = reached[: max(first + group.bits - length, 0)] = True
    return group.blocks * int(np.count_nonzero(reached))


class _Decoder(SlotDecoder):
    def __init__(self, mcs_levels: Sequence[HarqCodec], decoder: TappedDecoder, meter: Meter) -> None:
        self._mcs_levels, self._decoder, self._meter = mcs_levels, decoder, meter

    def begin(self, mcs_level: int) -> None:
        self._codec, self._transmission = self._mcs_levels[mcs_level], -1
        self._starts: list[int] = []  # by turn
        self._payload: Bits | None = None
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._blocks, self._information, self._since = HeldBlocks(self._codec), NO_INFORMATION, len(self._starts)

    def accepts(self, header: Header) -> bool:
        return header.status == NO_STATUS

    def expect(self, header: Header) -> int:
        codec = self._codec
        if codec.repeat and self._starts and self._payload is None:
            self._start_afresh()
        self._transmission = codec.next_transmission(self._transmission, header)
        self._starts.append(codec.start_of(self._transmission))
        return header.mcs_level

    def receive(self, header: Header, slot: Demapped, information: MutualInformation) -> Outcome:
        """Take in a slot and try to decode. One that follows a lost ACK is answered without another decoding."""
        self._blocks.add(self._codec.groups, slot, self._starts[-1])
        self._information, self.stored = self._information.plus(information), self._places_held()
        if self._payload is None and self._blocks.may_decode(self._information):
            self._payload = self._blocks.decode(self._decoder, self._meter)
        if self._blocks.spoilt:
            self._start_afresh()
        if self._payload is None:
            return Outcome()
        return Outcome(True, [self._payload, *[NO_BITS] * (len(self._starts) - 1)])

    def parts(self, turn: int) -> list[Part]:
        length, start = len(self._codec.code.buffer), self._starts[turn]
        firsts = self._blocks.open_parts(self._codec.groups) if turn >= self._since else []
        return [Part((self._since, first), shape, length, start, first) for shape, first in firsts]

    def amend(self, turn: int, change: Llrs) -> None:
        self._blocks.add(self._codec.groups, Demapped(change), self._starts[turn])
        self._blocks.forget_symbols()

    def _places_held(self) -> int:
        starts, length = tuple(dict.fromkeys(self._starts[self._since :])), len(self._codec.code.buffer)
        return sum(_places_reached(starts, shape, length) for shape, _ in self._blocks.open_parts(self._codec.groups))


@dataclass(frozen=True)
class _WithOwnCrc(Segmentation):
    crc: Crc

    @property
    def _crc(self) -> Crc:
        return self.crc


def segmented(blocks: int, k: int, crc: int) -> Segmentation:
    """The standard's segmentation, but for a transport block's CRC that is shorter than 16 bits."""
    return Segmentation(blocks, k) if crc == CRC16.length else _WithOwnCrc(blocks, k, CRCS[crc])


class IncrementalCode(HarqCodec):
    """HARQ on any block code. Each slot goes on where the last one stopped, or else takes `starts` in turn."""

    def __init__(
        self,
        code: BlockCode,
        shape: SlotShape,
        shaper: Shaper,
        repeat: bool = False,
        starts: tuple[int, ...] = (),
        crc: int = CRC16.length,
    ) -> None:
        self.code, self.shape, self.shaper = code, shape, shaper
        self.repeat, self.starts, self.crc = repeat, starts, crc
        self.segmentation, self.groups = segmented(shape.blocks, shaper.word_bits, crc), [shape]
        self.has_versions = bool(starts)

    def start_of(self, transmission: int) -> int:
        if self.repeat:
            return 0
        return self.starts[transmission % len(self.starts)] if self.starts else transmission * self.shape.bits
