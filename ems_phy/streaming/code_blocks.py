"""The code blocks of one transport block, at either end.

A transmission's symbols come in *groups* of equal code blocks, from first to last. Each group is decoded on its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Protocol

import numpy as np

from ems_phy.ldpc.block import BlockCode, SoftBuffer, buffer_order, message_bits, settled
from ems_phy.ldpc.crc import CRC24B
from ems_phy.ldpc.decoder.native import TappedDecoder
from ems_phy.ldpc.nr.transport import Segmentation
from ems_phy.ldpc.runs import runs_to
from ems_phy.modem.scrambled import Demapped
from ems_phy.streaming.codec import Meter, MutualInformation
from ems_phy.streaming.shapers import Shaper
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.streaming.taps import Tap, buffer_runs
from ems_phy.support.arrays import Bits, Ints


class Segmented(Protocol):
    """How a transport block is cut up and coded. `groups` are those of its first transmission."""

    segmentation: Segmentation
    groups: Sequence[SlotShape]

    @property
    def code(self) -> BlockCode: ...

    @property
    def shaper(self) -> Shaper: ...


def _slices(lengths: list[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise([0, *accumulate(lengths)])]


class SentBlocks:
    def __init__(self, codec: Segmented, payload: Bits) -> None:
        codewords = codec.code.encode(codec.shaper.messages(codec.segmentation.split(payload)))
        self._codewords = [codewords[rows] for rows in _slices([group.blocks for group in codec.groups])]
        self._order = buffer_order(codec.code)

    def read(self, groups: Sequence[SlotShape], start: int) -> Bits:
        """A transmission's bits, from that place of each circular buffer."""
        by_level = [
            group.merge(self._order.read(codewords, start, group.bits)).reshape(group.levels, -1)
            for group, codewords in zip(groups, self._codewords, strict=True)
        ]
        return np.concatenate(by_level, axis=1).ravel()


@dataclass
class _Group:
    """Equal code blocks at the receiver. Once their CRCs hold, they have `words` and give up their LLRs."""

    soft: SoftBuffer
    taps: list[Tap] = field(default_factory=list)
    words: Bits | None = None


class HeldBlocks:
    spoilt = False
    """Whether a wrong block has passed its own CRC and given up its LLRs. All must then start afresh."""

    def __init__(self, codec: Segmented) -> None:
        self._codec, self._groups = codec, [_Group(SoftBuffer(codec.code, group.blocks)) for group in codec.groups]

    def open_parts(self, groups: Sequence[SlotShape]) -> list[tuple[SlotShape, int]]:
        """The groups of a transmission that are not yet decoded, each with its first symbol."""
        return [(shape, symbols.start) for _, shape, symbols in self._open(groups)]

    def add(self, groups: Sequence[SlotShape], slot: Demapped, start: int) -> None:
        for group, shape, symbols in self._open(groups):
            llrs = slot.llrs.reshape(shape.levels, -1)
            group.soft.add(shape.part(llrs[:, symbols].ravel()), start)
            if slot.symbols:
                group.taps.append(Tap(slot.symbols, self._runs(shape, symbols, llrs.shape[1], start)))

    def forget_symbols(self) -> None:
        for group in self._groups:
            group.taps.clear()

    def may_decode(self, total: MutualInformation) -> bool:
        """Whether an attempt is worthwhile. One group's information scatters more than that of all together."""
        of_a_group = MutualInformation(total.information, total.variance * len(self._groups), total.deviations)
        return of_a_group.may_decode(self._codec.segmentation.blocks * len(self._codec.code.positions))

    def decode(self, decoder: TappedDecoder, meter: Meter) -> Bits | None:
        """The payload, once every group is decoded and the transport block's CRC holds."""
        for group in self._groups:
            group.words = self._words_of(group, decoder, meter) if group.words is None else group.words
        words = [group.words for group in self._groups if group.words is not None]
        if len(words) < len(self._groups):
            return None
        payload = self._codec.segmentation.join(np.concatenate(words))
        if payload is None and len(self._groups) > 1:
            self.spoilt = True
        elif payload is None:
            self._groups[0].words = None
        return payload

    def _open(self, groups: Sequence[SlotShape]) -> Iterator[tuple[_Group, SlotShape, slice]]:
        places = zip(self._groups, groups, _slices([shape.n for shape in groups]), strict=True)
        return (place for place in places if place[0].words is None)

    def _runs(self, shape: SlotShape, symbols: slice, uses: int, start: int) -> Ints:
        """Where a block's bits stand in its graph. One of several groups has only a part of each bit level."""
        code = self._codec.code
        if len(self._groups) == 1:
            return buffer_runs(code, start, shape.bits)
        places = np.full((shape.levels, uses), -1)
        places[:, symbols] = code.buffer.take(start + np.arange(shape.bits), mode="wrap").reshape(-1, shape.n)
        return runs_to(places.ravel())

    def _words_of(self, group: _Group, decoder: TappedDecoder, meter: Meter) -> Bits | None:
        code, (graph, llrs) = self._codec.code, group.soft.needed()
        decoded = meter.count(graph, decoder.decode(graph, llrs, group.taps))
        words = self._codec.shaper.words(message_bits(code, decoded.bits)) if settled(code, decoded) else None
        alone = len(self._groups) == 1
        return words if words is None or alone or CRC24B.holds(np.ascontiguousarray(words)).all() else None
