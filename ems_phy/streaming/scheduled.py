"""The codec of `harq-nr` with sized retransmissions. Each block of a slot is a PDSCH of its own, as in TS 38.212."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ems_phy.harq.messages import Message
from ems_phy.harq.scheduler import Scheduler
from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.ldpc.decoder.native import TappedDecoder
from ems_phy.ldpc.nr.code import VERSIONS
from ems_phy.modem.delivery import Demapper
from ems_phy.modem.pam import Pam
from ems_phy.modem.qam import QamModem
from ems_phy.modem.reception import Reception
from ems_phy.streaming.code_blocks import HeldBlocks, SentBlocks
from ems_phy.streaming.codec import NO_INFORMATION, Meter, MutualInformation, Outcome, Source
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.streaming.transport import TransportCode, symbols_of_blocks
from ems_phy.support.arrays import NO_BITS, Bits, Floats, Llrs

_transport_code = lru_cache(maxsize=512)(TransportCode)


@lru_cache(maxsize=256)
def _modem(pam: Pam, uses: int, blocks: int, demapper: Demapper) -> QamModem:
    return QamModem(pam, uses, symbols_of_blocks(uses, blocks), demapper)


class _Versions:
    """Picks each redundancy version of a transport block: the one whose bits have been sent least."""

    def __init__(self, codec: TransportCode) -> None:
        self.codec, self.times_sent = codec, np.zeros(len(codec.code.buffer), np.int64)
        self._starts = np.array([codec.start_of(transmission) for transmission in range(len(VERSIONS))])

    def next_start(self, bits: int, afresh: bool) -> int:
        places = (self._starts[:, None] + np.arange(bits)) % len(self.times_sent)
        best = 0 if afresh else self.times_sent[places].sum(axis=1).argmin()
        self.times_sent[places[best]] += 1
        return int(self._starts[best])


class Pdsch(NamedTuple):
    """What a slot holds of a transport block, which is read from place `start` of its circular buffers."""

    block: int
    place: slice
    groups: list[SlotShape]
    start: int
    modem: QamModem


class _End:
    mcs_level = 0

    def __init__(self, codecs: Sequence[TransportCode], scheduler: Scheduler[Message], demapper: Demapper) -> None:
        self._codecs, self._scheduler, self._demapper = codecs, scheduler, demapper

    def begin(self, mcs_level: int) -> None:
        self.mcs_level = 0
        self._scheduler.clear()
        self._versions: list[_Versions] = []

    def accepts(self, header: Header) -> bool:
        return self._scheduler.accepts(header)

    def _advance(self, header: Header) -> TransportCode | None:
        """Lay out the next slot. Gives the code of any block that it starts."""
        self.mcs_level, scheduler = header.mcs_level, self._scheduler
        if not scheduler.advance(header):
            return None
        whole, uses = self._codecs[header.mcs_level], int(scheduler.rows[scheduler.now.end - 1].uses)
        self._versions.append(_Versions(_transport_code(whole.table, whole.index, uses, whole.shape.n)))
        return self._versions[-1].codec

    def _pdschs(self) -> Iterator[Pdsch]:
        scheduler, pam, edge = self._scheduler, self._codecs[self.mcs_level].pam, 0
        for index in range(scheduler.now.first, scheduler.now.end):
            block, versions = scheduler.rows[index], self._versions[index]
            if uses := int(block.uses):
                blocks = versions.codec.segmentation.blocks
                groups = [SlotShape(symbols, pam.bits) for symbols in symbols_of_blocks(uses, blocks)]
                start = versions.next_start(groups[0].bits, scheduler.starts_again(block))
                yield Pdsch(index, slice(edge, edge + uses), groups, start, _modem(pam, uses, blocks, self._demapper))
                edge += uses


class ScheduledEncoder(_End):
    coded: Bits

    def begin(self, mcs_level: int) -> None:
        super().begin(mcs_level)
        self._blocks: list[SentBlocks] = []

    def send(self, header: Header, source: Source) -> Floats:
        if fresh := self._advance(header):
            self._blocks.append(SentBlocks(fresh, source(fresh.first_bits)))
        signal, coded = np.zeros(self._codecs[0].shape.n), []
        for pdsch in self._pdschs():
            coded.append(self._blocks[pdsch.block].read(pdsch.groups, pdsch.start))
            signal[pdsch.place] = pdsch.modem.modulate(coded[-1], 0)
        self.coded = np.concatenate(coded)
        return signal


@dataclass
class _Incoming:
    """A transport block at the receiver. Once it is decoded, it holds no code blocks."""

    held: HeldBlocks | None
    information: MutualInformation = field(default_factory=lambda: NO_INFORMATION)


class ScheduledDecoder(_End):
    llrs: Llrs = np.zeros(0, np.float32)
    """The LLRs of the block that was demapped last."""
    stored = reserved = 0

    def __init__(
        self,
        codecs: Sequence[TransportCode],
        scheduler: Scheduler[Message],
        demapper: Demapper,
        decoder: TappedDecoder,
        meter: Meter,
    ) -> None:
        super().__init__(codecs, scheduler, demapper)
        self._decoder, self._meter = decoder, meter

    def begin(self, mcs_level: int) -> None:
        super().begin(mcs_level)
        self._incoming: list[_Incoming] = []
        self._payloads: list[Bits] = []

    def accepts(self, header: Header) -> bool:
        """Whether this header can come next. Its status report must mark only blocks that are decoded."""
        undecoded = sum(1 << index - self._scheduler.now.first for index in self._undecoded())
        return super().accepts(header) and (header.status == NO_STATUS or not header.status & undecoded)

    def receive(self, header: Header, reception: Reception) -> Outcome:
        self._payloads.append(NO_BITS)
        if fresh := self._advance(header):
            self._incoming.append(_Incoming(HeldBlocks(fresh)))
        pdschs = list(self._pdschs())
        self.stored = sum(map(self._places_held, self._undecoded()))
        for pdsch in pdschs:
            self._take(pdsch, reception)
        if not (failed := self._undecoded()):
            return Outcome(True, self._payloads)
        rows, now = self._scheduler.rows, self._scheduler.now
        news = (index for index in range(now.first, now.end) if index not in failed and not rows[index].acknowledged)
        marks = sum(1 << index - now.first for index in news)
        return Outcome(False, self._payloads[: rows[failed[0]].turn], marks or NO_STATUS)

    def _undecoded(self) -> list[int]:
        return [index for index in range(self._scheduler.now.first, len(self._incoming)) if self._incoming[index].held]

    def _places_held(self, index: int) -> int:
        versions = self._versions[index]
        return versions.codec.segmentation.blocks * int(np.count_nonzero(versions.times_sent))

    def _take(self, pdsch: Pdsch, reception: Reception) -> None:
        """Take in a block's part of a slot. It goes on coming until the transmitter has heard of its decoding."""
        incoming, scheduler = self._incoming[pdsch.block], self._scheduler
        if not (held := incoming.held):
            return
        signal, gain = reception.signal[pdsch.place], reception.gain
        gain = gain[pdsch.place] if isinstance(gain, np.ndarray) else gain
        slot = pdsch.modem.demodulate(signal, gain, 0, reception.floor)
        held.add(pdsch.groups, slot, pdsch.start)
        information, dispersion = scheduler.moments(scheduler.menu.curves[self.mcs_level], 1.0, 0.0, reception.bands)
        incoming.information = incoming.information.plus(
            MutualInformation(len(signal) * information, len(signal) * dispersion)
        )
        self.llrs = slot.llrs
        if held.may_decode(incoming.information) and (payload := held.decode(self._decoder, self._meter)) is not None:
            self._payloads[scheduler.rows[pdsch.block].turn], incoming.held = payload, None
        elif held.spoilt:
            self._incoming[pdsch.block] = _Incoming(HeldBlocks(self._versions[pdsch.block].codec))
