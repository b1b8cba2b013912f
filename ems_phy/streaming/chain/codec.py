"""The chain code of BRQ: each block carries what the failed block before it still needs."""

from collections.abc import Sequence

import numpy as np

from ems_phy.ldpc.block import buffer_order
from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.ldpc.graph import Graph
from ems_phy.modem.scrambled import Demapped
from ems_phy.protocols.base import NO_REPORT, Request
from ems_phy.streaming.chain.block import BlockFormat
from ems_phy.streaming.chain.joint import JOINT_BLOCKS, Received, decode_jointly
from ems_phy.streaming.chain.reveal import NO_PLAN, RevealPlan, RevealTable
from ems_phy.streaming.chain.stack import Block, Stack
from ems_phy.streaming.codec import Evidence, Outcome, Source
from ems_phy.streaming.taps import decode_tapped
from ems_phy.support.arrays import NO_BITS, Bits
from ems_phy.support.twins import Rows


class ChainCode:
    """A chain for each block of the format, side by side. Each plan has the `rows` of its revealed bits.

    Without `joint` the receiver only backtracks.
    """

    def __init__(self, format: BlockFormat, rows: Sequence[Graph], table: RevealTable, joint: bool) -> None:
        code, shape = format.code, format.shape
        self.code, self.shape, self.table, self.joint = code, shape, table, joint
        self.plans = [RevealPlan(format.base, checks) for checks in rows]
        self.format, self.order, self.crc = format, buffer_order(code), format.crc
        self.first_bits = self.unit_bits = self.format.room * shape.blocks
        self.stored_a_slot = shape.blocks * min(shape.bits, len(code.buffer))

    def plan_of(self, block: Block) -> RevealPlan | None:
        return None if block.plan == NO_PLAN else self.plans[block.plan]

    def encoder(self) -> "_Encoder":
        return _Encoder(self)

    def decoder(self, decoder: GraphDecoder) -> "_Decoder":
        return _Decoder(self, decoder)


class _Sent(Block):
    codewords: Bits


class _Encoder:
    def __init__(self, chain: ChainCode) -> None:
        self._chain, self._stack = chain, Stack(chain.table, chain.format.room, chain.shape.blocks, Rows(_Sent))

    def send(self, request: Request, source: Source) -> Bits:
        chain, stack, shape = self._chain, self._stack, self._chain.shape
        if stack.advance(request):
            block, revealed = stack.top(), chain.format.no_bits
            if block.carried:
                parent = stack.blocks[stack.now.depth - 2]
                revealed = chain.plans[parent.plan].bits(parent.codewords)
            new = source(chain.first_bits - shape.blocks * block.carried)
            block.codewords = chain.code.encode(chain.format.messages(revealed, block.first, new))
        return shape.merge(chain.order.read(stack.top().codewords, 0, shape.bits))


class _Decoder:
    def __init__(self, chain: ChainCode, decoder: GraphDecoder) -> None:
        self._chain, self._stack = chain, Stack(chain.table, chain.format.room, chain.shape.blocks, Rows(Received))
        self._decoder, self.stored = decoder, 0
        self._payloads: list[Bits] = []

    def receive(self, request: Request, slot: Demapped, evidence: Evidence) -> Outcome:
        chain, stack, rows = self._chain, self._stack, self._chain.shape.part(slot.llrs)
        copies = [slot.symbols] if slot.symbols else []
        if stack.advance(request):
            self._payloads.append(NO_BITS)
        else:
            rows = chain.format.shaper.sum_of_copies(stack.top().llrs, rows)
            evidence, copies = stack.top().evidence.plus(evidence), stack.top().copies + copies
        newest = stack.top()
        newest.llrs, newest.copies, newest.evidence, newest.known = rows, copies, evidence, chain.format.no_bits
        self.stored = stack.now.depth * chain.stored_a_slot
        while stack.now.depth:
            block = stack.top()
            words = self._decode_alone(block)
            if words is None and chain.joint:
                words = self._decode_jointly()
            if words is None:
                return Outcome(None, NO_REPORT if block is newest else stack.now.depth)
            self._payloads[stack.pop().number] = words[:, block.carried : chain.format.room].ravel()
            if stack.now.depth:
                parent, carried = stack.top(), words[:, : block.carried]
                parent.known = np.concatenate((parent.known, carried), 1) if block.first else carried
        return Outcome(self._payloads)

    def _decode_alone(self, block: Received) -> Bits | None:
        """The words of a block, if they check."""
        form = self._chain.format
        if not block.evidence.may_decode(form.message_bits - block.known.size):
            return None
        graph, llrs = form.decoder_input(block.llrs, self._chain.plan_of(block), block.known)
        return form.checked_words(decode_tapped(self._decoder, graph, llrs, form.taps(block.copies)))

    def _decode_jointly(self) -> Bits | None:
        depths = range(self._stack.now.depth)[::-1][:JOINT_BLOCKS]
        blocks = [self._stack.blocks[depth] for depth in depths]
        return decode_jointly(blocks, list(map(self._chain.plan_of, blocks)), self._chain.format, self._decoder)
