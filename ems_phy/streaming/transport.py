"""The HARQ codec of standard NR: a transport block of the PDSCH, as in TS 38.212, 7.2."""

from functools import cached_property

import numpy as np

from ems_phy.ldpc.block import LdpcCode
from ems_phy.ldpc.crc import CRC16
from ems_phy.ldpc.nr.code import VERSION_COLUMNS, VERSIONS, choose_base_graph
from ems_phy.ldpc.nr.mcs import Mcs, buffer_limit, mcs_of, transport_block_size
from ems_phy.ldpc.nr.transport import Segmentation
from ems_phy.modem.pam import Pam
from ems_phy.streaming.codec import Size
from ems_phy.streaming.harq_codec import HarqCodec
from ems_phy.streaming.shapers import Unshaped
from ems_phy.streaming.slot_shape import SlotShape


def segmentation_of(mcs: Mcs, uses: int) -> tuple[Segmentation, int]:
    """The segmentation of the transport block on that many real uses, and its base graph."""
    payload_bits = transport_block_size(mcs, uses // 2)
    base_graph = choose_base_graph(payload_bits, mcs.code_rate)
    return Segmentation.nr(payload_bits, base_graph), base_graph


def symbols_of_blocks(uses: int, blocks: int) -> list[int]:
    """The real symbols of each code block. The last blocks get the elements that do not divide evenly."""
    each, left = divmod(uses // 2, blocks)
    return [2 * (each + (block >= blocks - left)) for block in range(blocks)]


class TransportCode(HarqCodec):
    """A transport block at one MCS, on `uses` / 2 resource elements.

    Its `shape` and `size` take the code blocks for one. If it has only a part of a slot, the `slot_uses` settle its
    limited buffer.
    """

    crc, has_versions = CRC16.length, True

    def __init__(self, table: int, index: int, uses: int, slot_uses: int = 0) -> None:
        self.table, self.index, self.mcs = table, index, mcs_of(table, index)
        self.pam = Pam(1 << self.mcs.bits // 2)
        self.segmentation, self._base_graph = segmentation_of(self.mcs, uses)
        blocks = self.segmentation.blocks
        self.symbols = symbols_of_blocks(uses, blocks)
        self.groups = [SlotShape(count, self.pam.bits) for count in self.symbols]
        self.shape = SlotShape(uses, self.pam.bits)
        self.size = Size(self.shape, blocks * self.segmentation.k, self.first_bits)
        self._whole = self.segmentation.nr_code(self._base_graph, self.symbols[0] * self.pam.bits)
        self._unsent = 2 * self._whole.graph.lifting
        self._reach = min(self._whole.graph.bits - self._unsent, buffer_limit(table, (slot_uses or uses) // 2, blocks))

    @property
    def limited(self) -> bool:
        """Whether the circular buffer is cut short."""
        return self._unsent + self._reach < self._whole.graph.bits

    @cached_property
    def code(self) -> LdpcCode:  # type: ignore[override]
        whole = self._whole
        code = LdpcCode(whole.graph, whole.buffer[whole.buffer < self._unsent + self._reach], "nr", len(whole.fillers))
        code.sent = whole.sent
        return code

    @cached_property
    def shaper(self) -> Unshaped:  # type: ignore[override]
        return Unshaped(self.code)

    def start_of(self, transmission: int) -> int:
        """The place in the circular buffer at which its redundancy version starts (table 5.4.2.1-2)."""
        graph, column = self.code.graph, VERSION_COLUMNS[self._base_graph][VERSIONS[transmission % len(VERSIONS)]]
        first = column * self._reach // (graph.bits - self._unsent) * graph.lifting
        return int(np.searchsorted(self.code.buffer, self._unsent + first))
