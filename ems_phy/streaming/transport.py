"""The codec of standard NR HARQ: a transport block of the PDSCH, as in TS 38.212, 7.2."""

from functools import cached_property

import numpy as np

from ems_phy.harq.signalling import Header
from ems_phy.ldpc.block import LdpcCode, SoftBuffer, buffer_order, message_bits, settled
from ems_phy.ldpc.crc import CRC16, CRC24B
from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.ldpc.nr.code import VERSION_COLUMNS, VERSIONS, choose_base_graph
from ems_phy.ldpc.nr.mcs import buffer_limit, mcs_of, transport_block_size
from ems_phy.ldpc.nr.transport import Segmentation
from ems_phy.modem.pam import Pam
from ems_phy.modem.scrambled import Demapped
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.codec import NO_EVIDENCE, Evidence, Outcome, Size, Source
from ems_phy.streaming.taps import Tap, decode_tapped, runs_to
from ems_phy.support.arrays import Bits, Llrs


class TransportCode:
    """At one MCS, on `uses` / 2 resource elements. Its `shape` and `size` take the code blocks for one."""

    crc = CRC16.length

    def __init__(self, table: int, index: int, uses: int) -> None:
        self.table, self.index, self.mcs, elements = table, index, mcs_of(table, index), uses // 2
        self.pam = Pam(1 << self.mcs.bits // 2)
        self.first_bits = self.unit_bits = transport_block_size(self.mcs, elements)
        self._base_graph = choose_base_graph(self.first_bits, self.mcs.code_rate)
        self.segmentation = Segmentation.nr(self.first_bits, self._base_graph)
        blocks = self.segmentation.blocks
        self.symbols = [2 * (elements // blocks + (block >= blocks - elements % blocks)) for block in range(blocks)]
        """The real ones of each code block. The last blocks get what does not divide evenly."""
        self.firsts: list[int] = np.cumsum([0, *self.symbols]).tolist()
        self.shape = SlotShape(uses, self.pam.bits)
        self.size = Size(self.shape, blocks * self.segmentation.k, self.first_bits)
        self._whole = self.segmentation.nr_code(self._base_graph, self.symbols[0] * self.pam.bits)
        self._unsent = 2 * self._whole.graph.lifting
        self._reach = min(self._whole.graph.bits - self._unsent, buffer_limit(table, elements, blocks))

    @property
    def limited(self) -> bool:
        """Whether the circular buffer is cut short."""
        return self._unsent + self._reach < self._whole.graph.bits

    @cached_property
    def code(self) -> LdpcCode:
        whole = self._whole
        code = LdpcCode(whole.graph, whole.buffer[whole.buffer < self._unsent + self._reach], "nr", len(whole.fillers))
        code.sent = whole.sent
        return code

    def start_of(self, slot: int) -> int:
        """The place in the circular buffer at which a slot's redundancy version starts (table 5.4.2.1-2)."""
        graph, column = self.code.graph, VERSION_COLUMNS[self._base_graph][VERSIONS[slot % len(VERSIONS)]]
        first = column * self._reach // (graph.bits - self._unsent) * graph.lifting
        return int(np.searchsorted(self.code.buffer, self._unsent + first))

    def encoder(self) -> "_Encoder":
        return _Encoder(self)

    def decoder(self, decoder: GraphDecoder) -> "_Decoder":
        return _Decoder(self, decoder)


class _Encoder:
    def __init__(self, codec: TransportCode) -> None:
        self._codec, self._slots = codec, 0

    def send(self, header: Header, source: Source) -> Bits:
        codec, levels = self._codec, self._codec.pam.bits
        if not self._slots:
            self._codewords = codec.code.encode(codec.segmentation.split(source(codec.first_bits)))
        order, start = buffer_order(codec.code), codec.start_of(self._slots)
        self._slots += 1
        blocks = zip(self._codewords, codec.symbols, strict=True)
        by_level = [order.read(word[None], start, count * levels).reshape(levels, -1) for word, count in blocks]
        return np.hstack(by_level).ravel()

    def rung_taken(self, header: Header) -> int:
        return header.mcs_level


class _Decoder:
    """A code block whose CRC holds stays decoded, and gives up its LLRs."""

    def __init__(self, codec: TransportCode, decoder: GraphDecoder) -> None:
        self._codec, self._decoder, self._slots = codec, decoder, 0
        self._start_afresh()

    def _start_afresh(self) -> None:
        blocks = range(len(self._codec.symbols))
        self._open = {block: (SoftBuffer(self._codec.code), list[Tap]()) for block in blocks}
        self._messages = np.zeros((len(blocks), self._codec.segmentation.k), np.uint8)
        self._evidence, self.stored, self._since = NO_EVIDENCE, 0, self._slots

    def receive(self, header: Header, slot: Demapped, evidence: Evidence) -> Outcome:
        codec = self._codec
        for block in self._open:
            self._add(block, slot, self._slots)
        self._slots += 1
        self._evidence = self._evidence.plus(evidence)
        self.stored = sum(int(np.count_nonzero(soft.llrs)) - len(codec.code.fillers) for soft, _ in self._open.values())
        # A single block's information scatters more than the slot's, by the root of their number.
        hope = Evidence(self._evidence.information, self._evidence.variance * len(codec.symbols))
        if hope.may_decode(codec.size.message_bits):
            self._open = {block: held for block, held in self._open.items() if not self._decodes(block)}
        if self._open:
            return Outcome()
        if (payload := codec.segmentation.join(self._messages)) is None:  # a wrong block has passed its own CRC
            self._start_afresh()
        return Outcome(None if payload is None else [payload])

    def holds(self, turn: int) -> bool:
        return turn >= self._since

    def amend(self, turn: int, change: Llrs) -> None:
        for block in self._open:
            self._add(block, Demapped(change), turn)

    def _add(self, block: int, slot: Demapped, turn: int) -> None:
        codec, (soft, taps) = self._codec, self._open[block]
        own, start = slice(*codec.firsts[block : block + 2]), codec.start_of(turn)
        llrs = slot.llrs.reshape(codec.pam.bits, -1)[:, own]
        soft.add(llrs.ravel(), start)
        if slot.symbols:
            places = np.full((codec.pam.bits, codec.shape.n), -1)
            places[:, own] = codec.code.buffer.take(start + np.arange(llrs.size), mode="wrap").reshape(llrs.shape)
            taps.append(Tap(slot.symbols, runs_to(places.ravel())))

    def _decodes(self, block: int) -> bool:
        codec, (soft, taps) = self._codec, self._open[block]
        decoded = decode_tapped(self._decoder, *soft.needed(), taps)
        if not settled(codec.code, decoded):
            return False
        self._messages[block] = message = message_bits(codec.code, decoded.bits)
        return (
            bool(CRC24B.holds(message)[0]) if len(codec.symbols) > 1 else codec.segmentation.join(message) is not None
        )
