"""One block of a chain: its word `[bits revealed of its parent | new bits | CRC]`, and its decoder's input.

Each step is a single compiled call, since a link takes all of them in every slot. Arrays have a row
for each of the chains that run side by side.
"""

import numpy as np

from ems_phy.ldpc.block import BlockCode, settled
from ems_phy.ldpc.crc import CRCS, Weights, remainder, write_crc
from ems_phy.ldpc.decoder.native import Decoded
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.runs import Order, add_runs
from ems_phy.modem.iterative import Symbols
from ems_phy.streaming.chain.reveal import RevealPlan
from ems_phy.streaming.shapers import Shaper
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.streaming.taps import Tap, buffer_runs
from ems_phy.support import simd as v
from ems_phy.support.arrays import CERTAIN, Array, Bits, Ints, Llrs
from ems_phy.support.errors import InputError, require
from ems_phy.support.jit import kernel


def base_of(code: BlockCode, shape: SlotShape) -> Graph:
    """The part of the code's graph that one slot reaches."""
    return code.graph.up_to(int(code.buffer[: shape.bits].max()) + 1)


class BlockFormat:
    """A block code in slots of one shape. `base` is the first part of its graph, at least `base_of` it."""

    def __init__(self, code: BlockCode, shape: SlotShape, base: Graph, shaper: Shaper, crc: int) -> None:
        k, self.shaper, self.crc = len(code.positions), shaper, crc
        self.code, self.shape, self.base, self.message_bits = code, shape, base, k * shape.blocks
        self.room = shaper.word_bits - crc
        """The number of revealed and new bits in one block."""
        self.no_bits: Bits = np.zeros((shape.blocks, 0), np.uint8)
        self._weights = CRCS[crc].weights(shaper.word_bits)
        self._of_words, self._of_messages = (shape.blocks, shaper.word_bits), (shape.blocks, k)
        self._sent = Order(code.buffer[: shape.bits], self.base.bits).runs
        self._sent_runs = buffer_runs(code, 0, shape.bits)
        self._message = Order(code.positions, self.base.bits).runs
        self._fillers = np.asarray(code.fillers, np.int64)
        require((self._fillers < self.base.bits).all(), "a filler lies past the bits that a slot reaches")

    def messages(self, revealed: Bits, new: Bits) -> Bits:
        """The code's messages for blocks with these revealed and new bits."""
        _compose(revealed, new, self.room, self._weights, words := np.empty(self._of_words, np.uint8))
        return self.shaper.messages(words)

    def decoder_input(self, llrs: Llrs, plan: RevealPlan | None, known: Bits) -> tuple[Graph, Llrs]:
        """The graph and its LLRs, for blocks whose slot gave `llrs` and whose first revealed bits are `known`."""
        graph = self.base if plan is None else plan.graph(known.shape[1])
        full = np.empty((len(llrs), graph.bits), np.float32)
        _start_from(self._fillers, known, self.base.bits, self._sent, llrs, full)
        return graph, full

    def taps(self, copies: list[Symbols], offset: int = 0) -> list[Tap]:
        """The taps of the slots that sent a block, which starts at bit `offset` of the graph."""
        return [Tap(symbols, self._sent_runs, offset) for symbols in copies]

    def checked_words(self, decoded: Decoded) -> Bits | None:
        """The words of the blocks that the frames start with, or None if their checks or a CRC fail."""
        if not settled(self.code, decoded):
            return None
        _decide(decoded.posteriors, self.base.bits, self._message, messages := np.empty(self._of_messages, np.uint8))
        words = self.shaper.words(messages)
        return words if words is not None and _all_hold(words, self._weights) else None


@kernel
def _compose(revealed: Bits, new: Bits, room: int, weights: Weights, words: Bits) -> None:
    fresh = len(new) // len(words)
    if len(revealed) != len(words) or room - fresh != revealed.shape[1]:
        raise InputError("the new and the revealed bits do not fill the block")
    for block in range(len(words)):
        v.copy(revealed[block], words[block])
        v.copy(new[block * fresh :][:fresh], words[block, room - fresh :])
        write_crc(words[block], room, weights)


@kernel
def _start_from(fillers: Ints, known: Bits, base_bits: int, sent: Ints, llrs: Llrs, full: Llrs) -> None:
    if len(known) != len(full) or base_bits + known.shape[1] > full.shape[1]:
        raise InputError("the known bits do not fit the block or its reveal plan")
    for block in range(len(full)):
        row, values, revealed = full[block], known[block], full[block, base_bits:]
        for i in range(len(row)):
            row[i] = 0
        for filler in fillers:
            row[filler] = CERTAIN
        for i in range(len(values)):
            revealed[i] = -CERTAIN if values[i] else CERTAIN
    add_runs(full, sent, 0, llrs)


@kernel
def _decide(posteriors: Array, base_bits: int, runs: Ints, messages: Bits) -> None:
    if len(posteriors) != len(messages) or posteriors.shape[1] < base_bits:
        raise InputError("the decoder gave fewer posteriors than the blocks have bits")
    for block in range(len(messages)):
        for run in range(len(runs)):
            source, target = posteriors[block, runs[run, 1] :], messages[block, runs[run, 0] :]
            for i in range(runs[run, 2]):
                target[i] = source[i] < 0


@kernel
def _all_hold(words: Bits, weights: Weights) -> bool:
    for word in words:  # noqa: SIM110 (Numba has no generators)
        if remainder(word, weights):
            return False
    return True
