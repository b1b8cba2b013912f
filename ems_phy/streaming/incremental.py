"""The codec of ARQ and HARQ: one transport block, read from its circular buffer."""

from dataclasses import dataclass
from functools import cached_property

from ems_phy.harq.signalling import Header
from ems_phy.ldpc.block import BlockCode, SoftBuffer, buffer_order, message_bits, settled
from ems_phy.ldpc.crc import CRC16, CRCS, Crc
from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.ldpc.nr.transport import Segmentation
from ems_phy.modem.scrambled import Demapped
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.codec import NO_EVIDENCE, Evidence, Outcome, Source
from ems_phy.streaming.shapers import Shaper
from ems_phy.streaming.taps import Tap, buffer_runs, decode_tapped
from ems_phy.support.arrays import Bits, Llrs


@dataclass(frozen=True)
class _WithOwnCrc(Segmentation):
    crc: Crc

    @property
    def _crc(self) -> Crc:
        return self.crc


def segmented(blocks: int, k: int, crc: int) -> Segmentation:
    """The standard's, but for a transport block's CRC that is shorter than 16 bits."""
    return Segmentation(blocks, k) if crc == CRC16.length else _WithOwnCrc(blocks, k, CRCS[crc])


@dataclass(frozen=True, eq=False)
class IncrementalCode:
    """Each slot goes on where the last one stopped, or else the slots take the places `starts` in turn.

    With `repeat`, a slot sends the first again and replaces it; Chase combining happens before the demapper.
    """

    code: BlockCode
    shape: SlotShape
    shaper: Shaper
    repeat: bool = False
    starts: tuple[int, ...] = ()
    crc: int = CRC16.length

    def start_of(self, slot: int) -> int:
        """The place in the circular buffer at which a slot starts."""
        if self.repeat:
            return 0
        return self.starts[slot % len(self.starts)] if self.starts else slot * self.shape.bits

    @cached_property
    def segmentation(self) -> Segmentation:
        return segmented(self.shape.blocks, self.shaper.word_bits, self.crc)

    @cached_property
    def first_bits(self) -> int:
        return self.segmentation.payload_bits

    @property
    def unit_bits(self) -> int:
        return self.first_bits

    def encoder(self) -> "_Encoder":
        return _Encoder(self)

    def decoder(self, decoder: GraphDecoder) -> "_Decoder":
        return _Decoder(self, decoder)


class _Encoder:
    def __init__(self, codec: IncrementalCode) -> None:
        self._codec, self._slots = codec, 0
        self._codewords: Bits | None = None

    def send(self, header: Header, source: Source) -> Bits:
        codec = self._codec
        if self._codewords is None:
            words = codec.segmentation.split(source(codec.first_bits))
            self._codewords = codec.code.encode(codec.shaper.messages(words))
        rows = buffer_order(codec.code).read(self._codewords, codec.start_of(self._slots), codec.shape.bits)
        self._slots += 1
        return codec.shape.merge(rows)

    def rung_taken(self, header: Header) -> int:
        return header.mcs_level


class _Decoder:
    def __init__(self, codec: IncrementalCode, decoder: GraphDecoder) -> None:
        self._codec, self._decoder, self._slots = codec, decoder, 0

    @property
    def stored(self) -> int:
        return self._codec.shape.blocks * min(self._slots * self._codec.shape.bits, len(self._codec.code.buffer))

    def receive(self, header: Header, slot: Demapped, evidence: Evidence) -> Outcome:
        code, shape = self._codec.code, self._codec.shape
        if self._codec.repeat or not self._slots:
            self._soft, self._evidence, self._slots = SoftBuffer(code, shape.blocks), NO_EVIDENCE, 0
            self._taps: list[Tap] = []
        start = self._codec.start_of(self._slots)
        self._soft.add(shape.part(slot.llrs), start)
        if slot.symbols:
            self._taps.append(Tap(slot.symbols, buffer_runs(code, start, shape.bits)))
        self._slots += 1
        self._evidence = self._evidence.plus(evidence)
        if not self._evidence.may_decode(shape.blocks * len(code.positions)):
            return Outcome()
        decoded = decode_tapped(self._decoder, *self._soft.needed(), self._taps)
        words = self._codec.shaper.words(message_bits(code, decoded.bits)) if settled(code, decoded) else None
        payload = None if words is None else self._codec.segmentation.join(words)
        return Outcome(None if payload is None else [payload])

    def holds(self, turn: int) -> bool:
        return True

    def amend(self, turn: int, change: Llrs) -> None:
        self._soft.add(self._codec.shape.part(change), self._codec.start_of(turn))
