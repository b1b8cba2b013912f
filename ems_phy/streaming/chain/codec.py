"""The chain code of BRQ: each block carries what the failed block before it still needs (the paper's Section I-B).

A block of rate R that met the gain h lacks R - C(h) bits per use. The next block *reveals* that many parity bits of
it, and appends C(h) of new ones. Once a block decodes, the receiver *backtracks*: each block completes its parent.
"""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from ems_phy.harq.signalling import Header
from ems_phy.ldpc.block import buffer_order
from ems_phy.ldpc.decoder.native import TappedDecoder
from ems_phy.ldpc.graph import Graph
from ems_phy.modem.iterative import Symbols
from ems_phy.modem.scrambled import Demapped
from ems_phy.streaming.chain.block import BlockFormat
from ems_phy.streaming.chain.joint import JOINT_BLOCKS, Received, joint_problem
from ems_phy.streaming.chain.reveal import NO_PLAN, RevealPlan, RevealTable
from ems_phy.streaming.chain.stack import Block, Stack
from ems_phy.streaming.codec import Meter, MutualInformation, Outcome, Part, SlotDecoder, SlotEncoder, Source
from ems_phy.support.arrays import NO_BITS, Bits, Llrs
from ems_phy.support.compilable import Rows


class ChainCode:
    """A chain for each block of the format, side by side. Each plan has the `rows` of its revealed bits.

    Without `joint` the receiver only backtracks.
    """

    def __init__(self, format: BlockFormat, rows: Sequence[Graph], table: RevealTable, joint: bool) -> None:
        code, shape = format.code, format.shape
        self.code, self.shape, self.table, self.joint = code, shape, table, joint
        self.plans = [RevealPlan(format.base, checks) for checks in rows]
        self.format, self.order, self.crc = format, buffer_order(code), format.crc
        self.room, self.chains = format.room, shape.blocks
        self.first_bits = self.unit_bits = self.format.room * shape.blocks
        self.stored_a_slot = shape.blocks * min(shape.bits, len(code.buffer))

    def plan_of(self, block: Block) -> RevealPlan | None:
        return None if block.plan == NO_PLAN else self.plans[block.plan]

    def llrs_after(self, slots: int) -> int:
        return slots * self.stored_a_slot

    def most_status(self, deadline: int) -> int:
        return deadline

    def encoder(self, mcs_levels: Sequence["ChainCode"] = ()) -> SlotEncoder:
        return _Encoder(mcs_levels or [self])

    def decoder(self, decoder: TappedDecoder, meter: Meter, mcs_levels: Sequence["ChainCode"] = ()) -> SlotDecoder:
        return _Decoder(mcs_levels or [self], decoder, meter)


def _regrouped(bits: Bits, rows: int, width: int) -> Bits:
    """The bits in that many rows of another length, cut short or padded with zeros."""
    if len(bits) == rows and bits.shape[1] == width:
        return bits
    flat = bits.ravel()[: rows * width]
    return np.pad(flat, (0, rows * width - len(flat))).reshape(rows, width)


class _Sent(Block):
    codewords: Bits


class _Encoder(SlotEncoder):
    """The sending end of a chain. Each block may stand on any of the `mcs_levels`."""

    def __init__(self, mcs_levels: Sequence[ChainCode]) -> None:
        self._mcs_levels, self._stack = mcs_levels, Stack(mcs_levels, Rows(_Sent))

    def begin(self, mcs_level: int) -> None:
        self._stack.clear()

    def accepts(self, header: Header) -> bool:
        return self._stack.accepts(header)

    def send(self, header: Header, source: Source) -> Bits:
        fresh, block = self._stack.advance(header), self._stack.top()
        self.mcs_level, chain = block.mcs_level, self._mcs_levels[block.mcs_level]
        if fresh:
            revealed = self._revealed(block) if block.carried else chain.format.no_bits
            new = source(chain.first_bits - chain.chains * block.carried)
            block.codewords = chain.code.encode(chain.format.messages(revealed, new))
        return chain.shape.merge(chain.order.read(block.codewords, 0, chain.shape.bits))

    def _revealed(self, block: _Sent) -> Bits:
        parent = self._stack.blocks[self._stack.now.depth - 2]
        bits = self._mcs_levels[parent.mcs_level].plans[parent.plan].bits(parent.codewords)
        told = np.ascontiguousarray(bits[:, block.first : block.first + block.told])
        return _regrouped(told, self._mcs_levels[block.mcs_level].chains, block.carried)


def _with_earlier_copies(
    block: Received, chain: ChainCode, llrs: Llrs, copies: list[Symbols]
) -> tuple[Llrs, list[Symbols]]:
    """The LLRs and the symbols of a block that was sent again, given those of its new copy.

    A matcher's prior must count once. An iterative demapper applies it anew in each pass, so only the newest keeps it.
    """
    if not (block.copies and copies):
        return chain.format.shaper.sum_of_copies(block.llrs, llrs), block.copies + copies
    *older, last = block.copies
    plain = last.without_prior()
    return block.llrs + chain.shape.part(plain.llrs - last.llrs) + llrs, [*older, plain, *copies]


class _Decoder(SlotDecoder):
    """The receiving end of a chain. It decodes from the newest block back."""

    def __init__(self, mcs_levels: Sequence[ChainCode], decoder: TappedDecoder, meter: Meter) -> None:
        self._mcs_levels, self._stack = mcs_levels, Stack(mcs_levels, Rows(Received))
        self._decoder, self._meter, self._fresh = decoder, meter, True

    def begin(self, mcs_level: int) -> None:
        self._stack.clear()
        self._payloads: list[Bits] = []
        self._sent: list[tuple[int, int]] = []  # by slot: the place and the number of its block

    def accepts(self, header: Header) -> bool:
        return self._stack.accepts(header)

    def expect(self, header: Header) -> int:
        self._fresh, newest = self._stack.advance(header), self._stack.top()
        self._sent.append((self._stack.now.depth - 1, newest.number))
        self._payloads.append(NO_BITS)
        return newest.mcs_level

    def receive(self, header: Header, slot: Demapped, information: MutualInformation) -> Outcome:
        stack = self._stack
        self._take_in(slot, information)
        for depth in range(stack.now.depth, 0, -1):
            if stack.blocks[depth - 1].decoded:
                continue
            if (words := self._decode(depth)) is None:
                return Outcome(status=stack.status(depth))
            self._hand_down(depth, words)
        return Outcome(True, self._payloads)

    def parts(self, turn: int) -> list[Part]:
        place, number = self._sent[turn]
        block = self._stack.blocks[place]
        if place >= self._stack.now.depth or block.number != number or block.decoded:
            return []
        chain = self._mcs_levels[block.mcs_level]
        return [Part(number, chain.shape, min(chain.shape.bits, len(chain.code.buffer)))]

    def amend(self, turn: int, change: Llrs) -> None:
        block = self._stack.blocks[self._sent[turn][0]]
        block.llrs = block.llrs + self._mcs_levels[block.mcs_level].shape.part(change)
        block.copies = []

    def _take_in(self, slot: Demapped, information: MutualInformation) -> None:
        newest = self._stack.blocks[self._sent[-1][0]]
        chain, copies = self._mcs_levels[newest.mcs_level], [slot.symbols] if slot.symbols else []
        rows = chain.shape.part(slot.llrs)
        if self._fresh:
            newest.turn = len(self._sent) - 1
            # After a missed ACK, it may hold nothing but revealed bits of a block that is decoded.
            newest.decoded = newest.carried == chain.room and self._stack.blocks[self._stack.now.depth - 2].decoded
        else:
            rows, copies = _with_earlier_copies(newest, chain, rows, copies)
            information = newest.information.plus(information)
        newest.llrs, newest.copies, newest.information, newest.known = rows, copies, information, chain.format.no_bits
        self.stored = 0
        for depth in range(self._stack.now.depth):
            if not (block := self._stack.blocks[depth]).decoded:
                self.stored += self._mcs_levels[block.mcs_level].stored_a_slot

    def _hand_down(self, depth: int, words: Bits) -> None:
        """Keep a block's payload, and give its parent the revealed bits."""
        block = self._stack.blocks[depth - 1]
        block.decoded = True
        self._payloads[block.turn] = words[:, block.carried : self._mcs_levels[block.mcs_level].room].ravel()
        if depth > 1:
            parent = self._stack.blocks[depth - 2]
            told = _regrouped(words[:, : block.carried], self._mcs_levels[parent.mcs_level].chains, block.told)
            parent.known = np.concatenate((parent.known, told), 1) if block.first else told

    def _decode(self, depth: int) -> Bits | None:
        """The words of a block, if they check."""
        block = self._stack.blocks[depth - 1]
        chain, words = self._mcs_levels[block.mcs_level], None
        form = chain.format
        if block.information.may_decode(form.message_bits - block.known.size):
            graph, llrs = form.decoder_input(block.llrs, chain.plan_of(block), block.known)
            words = form.checked_words(
                self._meter.count(graph, self._decoder.decode(graph, llrs, form.taps(block.copies)))
            )
        if words is not None or not chain.joint:
            return words
        line = (self._stack.blocks[below] for below in range(depth)[::-1][:JOINT_BLOCKS])
        # Blocks are decoded together only on one lifting.
        blocks = list(takewhile(lambda elder: elder.mcs_level == block.mcs_level and not elder.decoded, line))
        if not (problem := joint_problem(blocks, list(map(chain.plan_of, blocks)), form)):
            return None
        return form.checked_words(self._meter.count(problem[0], self._decoder.decode(*problem)))
