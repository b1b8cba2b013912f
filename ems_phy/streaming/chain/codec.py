"""The chain code of BRQ: each block carries what the failed block before it still needs."""

from bisect import bisect_right

import numpy as np

from ems_phy.ldpc.block import BlockCode, buffer_order
from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.chain.block import BlockFormat
from ems_phy.streaming.chain.joint import decode_jointly
from ems_phy.streaming.chain.reveal import RevealTable
from ems_phy.streaming.chain.stack import Block, Stack
from ems_phy.streaming.codec import Evidence, Outcome, Request, Source
from ems_phy.support.arrays import NO_BITS, Bits, Llrs


class ChainCode:
    """`shape.blocks` chains side by side. Without `joint` the receiver only backtracks."""

    def __init__(self, code: BlockCode, shape: SlotShape, table: RevealTable, joint: bool = False) -> None:
        self.code, self.shape, self.table, self.joint = code, shape, table, joint
        self.format, self.order = BlockFormat(code, shape), buffer_order(code)
        self.first_bits = self.unit_bits = self.format.room * shape.blocks
        self.stored_a_slot = shape.blocks * min(shape.bits, len(code.buffer))
        self._worths = [0.0, *(max(self.format.room - count, 0) * shape.blocks / shape.n for count in table.counts)]

    def worth(self, gain: float) -> float:
        """New bits per channel use that a slot which failed at this gain makes room for."""
        return self._worths[bisect_right(self.table.gains, gain)]

    def encoder(self) -> "_Encoder":
        return _Encoder(self)

    def decoder(self, decoder: GraphDecoder) -> "_Decoder":
        return _Decoder(self, decoder)


class _Encoder:
    def __init__(self, chain: ChainCode) -> None:
        self._chain, self._stack = chain, Stack(chain.table, chain.format.room, chain.shape.blocks)

    def send(self, request: Request, source: Source) -> Bits:
        chain, stack, shape = self._chain, self._stack.blocks, self._chain.shape
        if self._stack.advance(request):
            block, revealed = stack[-1], chain.format.no_bits
            if block.carried and (plan := stack[-2].plan):
                revealed = plan.bits(stack[-2].words)
            new = source(chain.first_bits - shape.blocks * block.carried)
            block.words = chain.code.encode(chain.format.messages(revealed, block.first, new))
        return shape.merge(chain.order.read(stack[-1].words, 0, shape.bits))


class _Decoder:
    def __init__(self, chain: ChainCode, decoder: GraphDecoder) -> None:
        self._chain, self._stack = chain, Stack(chain.table, chain.format.room, chain.shape.blocks)
        self._decoder, self.stored = decoder, 0
        self._payloads: list[Bits] = []

    def receive(self, request: Request, llrs: Llrs, evidence: Evidence) -> Outcome:
        chain, stack, rows = self._chain, self._stack.blocks, self._chain.shape.part(llrs)
        if self._stack.advance(request):
            self._payloads.append(NO_BITS)
        else:
            rows, evidence = stack[-1].llrs + rows, stack[-1].evidence.plus(evidence)
        newest = stack[-1]
        newest.llrs, newest.evidence, newest.known = rows, evidence, chain.format.no_bits
        self.stored = len(stack) * chain.stored_a_slot
        while stack:
            block = stack[-1]
            messages = self._decode_alone(block)
            if messages is None and chain.joint:
                messages = decode_jointly(stack, chain.format, self._decoder)
            if messages is None:
                return Outcome(None, None if block is newest else len(stack))
            self._payloads[stack.pop().number] = messages[:, block.carried : chain.format.room].ravel()
            if stack:
                parent, carried = stack[-1], messages[:, : block.carried]
                parent.known = np.concatenate((parent.known, carried), 1) if block.first else carried
        return Outcome(self._payloads)

    def _decode_alone(self, block: Block) -> Bits | None:
        """The messages of a block, if they check."""
        form = self._chain.format
        if not block.evidence.may_decode(form.message_bits - block.known.size):
            return None
        graph, llrs = form.decoder_input(block.llrs, block.plan, block.known)
        return form.checked_messages(self._decoder.decode(graph, llrs))
