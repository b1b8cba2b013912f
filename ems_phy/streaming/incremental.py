"""The HARQ codec on any block code, with equal code blocks side by side."""

from dataclasses import dataclass

from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.crc import CRC16, CRCS, Crc
from ems_phy.ldpc.nr.transport import Segmentation
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.harq_codec import HarqCodec
from ems_phy.streaming.shapers import Shaper


@dataclass(frozen=True)
class _WithOwnCrc(Segmentation):
    crc: Crc

    @property
    def _crc(self) -> Crc:
        return self.crc


def segmented(blocks: int, k: int, crc: int) -> Segmentation:
    """The standard's, but for a transport block's CRC that is shorter than 16 bits."""
    return Segmentation(blocks, k) if crc == CRC16.length else _WithOwnCrc(blocks, k, CRCS[crc])


class IncrementalCode(HarqCodec):
    """Each slot goes on where the last one stopped, or else the slots take the places `starts` in turn."""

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
