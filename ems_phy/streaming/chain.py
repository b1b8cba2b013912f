"""The chain code of BRQ: each block carries what the failed block before it still needs.

A block's message is `[bits revealed of its parent | new bits | CRC]`. Both ends keep the same stack
of undecoded blocks, each the parent of the one above.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from ems_phy.ldpc.block import BlockCode, SoftBuffer, message_bits, read_buffer
from ems_phy.ldpc.crc import CRC16
from ems_phy.ldpc.decoder import GraphDecoder
from ems_phy.ldpc.graph import Graph
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.codec import NO_EVIDENCE, NOTHING, Evidence, Outcome, Request, Source
from ems_phy.streaming.reveal import RevealPlan, RevealTable
from ems_phy.support.arrays import CERTAIN, Bits, Llrs

JOINT_BLOCKS = 3
"""Joint decoding slides a window of this many blocks down the chain. Older ones add next to nothing."""


@dataclass(frozen=True, eq=False)
class ChainCode:
    """`shape.blocks` chains side by side. Without `joint` the receiver only backtracks."""

    code: BlockCode
    shape: SlotShape
    table: RevealTable
    joint: bool = False

    @cached_property
    def room(self) -> int:
        """Revealed and new bits in one block."""
        return len(self.code.positions) - CRC16.length

    @cached_property
    def first_bits(self) -> int:
        return self.room * self.shape.blocks

    @property
    def unit_bits(self) -> int:
        return self.first_bits

    def worth(self, gain: float) -> float:
        """New bits per channel use that a slot which failed at this gain makes room for."""
        entry = self.table.look_up(gain)
        return 0.0 if entry is None else max(self.room - entry[1], 0) * self.shape.blocks / self.shape.n

    def encoder(self) -> "_Encoder":
        return _Encoder(self)

    def decoder(self, decoder: GraphDecoder) -> "_Decoder":
        return _Decoder(self, decoder)


@dataclass
class _Block:
    number: int
    carries: range
    """Which of its parent's revealed bits open the message."""
    plan: RevealPlan | None = None
    revealed: int = 0
    top_ups: int = 0
    words: Bits = field(init=False)  # sender only
    soft: SoftBuffer = field(init=False)  # receiver only, as are the rest
    known: Bits = field(init=False)
    evidence: Evidence = NO_EVIDENCE


class _Stack:
    """The bookkeeping that both ends do alike."""

    def __init__(self, chain: ChainCode) -> None:
        self._chain, self._made = chain, 0
        self._stack: list[_Block] = []

    def _advance(self, request: Request) -> bool:
        """Put this slot's block on top. False if that is an old block, sent again."""
        carries = range(0)
        if self._stack:
            del self._stack[len(self._stack) if request.stuck is None else request.stuck :]
            parent, room = self._stack[-1], self._chain.room
            if request.stuck is None:
                entry = self._chain.table.look_up(request.message)
                parent.plan = entry[0] if entry else None
                count = max(room - round(request.bits / self._chain.shape.blocks), 1)
            else:
                count = max(room // 50, 8) << parent.top_ups
                parent.top_ups += 1
            if parent.plan is None or count >= room or parent.revealed + count > parent.plan.capacity:
                parent.plan, parent.revealed, parent.top_ups = None, 0, 0
                return False
            carries = range(parent.revealed, parent.revealed + count)
            parent.revealed += count
        self._stack.append(_Block(self._made, carries))
        self._made += 1
        return True


class _Encoder(_Stack):
    def send(self, request: Request, source: Source) -> Bits:
        chain, stack = self._chain, self._stack
        if self._advance(request):
            carries, blocks = stack[-1].carries, chain.shape.blocks
            payload = source(blocks * (chain.room - len(carries))).reshape(blocks, -1)
            if carries and (plan := stack[-2].plan):
                payload = np.concatenate([plan.bits(stack[-2].words, carries.start, carries.stop), payload], 1)
            stack[-1].words = chain.code.encode(CRC16.attach(payload))
        return chain.shape.merge(read_buffer(chain.code, stack[-1].words, 0, chain.shape.bits))


class _Decoder(_Stack):
    def __init__(self, chain: ChainCode, decoder: GraphDecoder) -> None:
        super().__init__(chain)
        self._decoder, self.stored = decoder, 0
        self._payloads: dict[int, Bits] = {}

    def receive(self, request: Request, llrs: Llrs, evidence: Evidence) -> Outcome:
        chain, stack, blocks = self._chain, self._stack, self._chain.shape.blocks
        if self._advance(request):
            stack[-1].soft = SoftBuffer(chain.code, blocks)
        newest = stack[-1]
        newest.soft.add(chain.shape.part(llrs))
        newest.evidence, newest.known = newest.evidence.plus(evidence), NOTHING.reshape(blocks, 0)
        self.stored = len(stack) * blocks * min(chain.shape.bits, len(chain.code.buffer))
        while stack:
            messages = self._decode_alone()
            if messages is None and chain.joint:
                messages = self._decode_jointly()
            if messages is None:
                return Outcome(stuck=None if stack[-1] is newest else len(stack))
            block = stack.pop()
            self._payloads[block.number] = messages[:, len(block.carries) : chain.room].ravel()
            if stack:
                stack[-1].known = np.concatenate([stack[-1].known, messages[:, : len(block.carries)]], 1)
        return Outcome(np.concatenate([bits for _, bits in sorted(self._payloads.items())]), complete=True)

    def _input(self, block: _Block) -> tuple[Graph, Llrs]:
        return block.plan.informed(block.soft.llrs, block.known) if block.plan else block.soft.needed()

    def _unknown(self, block: _Block) -> int:
        return len(self._chain.code.positions) * self._chain.shape.blocks - block.known.size

    def _attempt(self, graph: Graph, llrs: Llrs, whole: bool) -> Bits | None:
        """The messages of the block that the graph starts with, if they check."""
        decoded, code = self._decoder.decode(graph, llrs), self._chain.code
        if False in decoded.solved.tolist():
            if whole:
                return None
            own = self._stack[-1].soft.needed()[0]
            if own.syndrome(decoded.bits[:, : own.bits]).any() or not decoded.posteriors[:, code.positions].all():
                return None
        messages = message_bits(code, decoded.bits)
        return None if False in CRC16.holds(messages).tolist() else messages

    def _decode_alone(self) -> Bits | None:
        block = self._stack[-1]
        return self._attempt(*self._input(block), True) if block.evidence.may_decode(self._unknown(block)) else None

    def _decode_jointly(self) -> Bits | None:
        """Decode the top block with its elders, each revealed bit being one variable of both blocks."""
        window = self._stack[: -JOINT_BLOCKS - 1 : -1]
        graph, llrs = self._input(window[0])
        parts, evidence, unknown = [llrs], window[0].evidence, self._unknown(window[0])
        plans: list[tuple[RevealPlan, int]] = []
        hopeful = False
        for child, parent in pairwise(window):
            if child.carries.start or parent.plan is None:  # a top-up does not line up with the lanes
                break
            count, lifting = len(child.carries), graph.lifting
            plans.append((parent.plan, parent.plan.block_rows(count)))
            tied = np.zeros((len(llrs), lifting), np.float32)
            tied[:, : (count - 1) % lifting + 1] = CERTAIN
            parts += [parent.soft.llrs[:, : parent.plan.base.bits], tied]
            evidence = evidence.plus(parent.evidence)
            unknown += self._unknown(parent) - count * len(llrs)
            hopeful = hopeful or evidence.may_decode(unknown)
        if not hopeful:
            return None
        return self._attempt(joint_graph(self._chain.code, graph, tuple(plans)), np.concatenate(parts, 1), False)


@lru_cache(maxsize=256)
def joint_graph(code: BlockCode, newest: Graph, elders: tuple[tuple[RevealPlan, int], ...]) -> Graph:
    """`newest`, then each elder's graph and its first reveal rows, tied to its child's message columns.

    The last reveal row also gets a spare column: certain in the lanes that were carried, else erased.
    """
    graph, child = newest, 0
    for plan, used in elders:
        start, rows = graph.block_columns, np.arange(used)
        ties = child + code.positions[rows * graph.lifting] // graph.lifting
        spare = start + plan.base.block_columns
        reveals = plan.rows.first_rows(used).moved(start).with_edges(np.append(rows, used - 1), np.append(ties, spare))
        graph, child = Graph.stacked([graph, plan.base.moved(start), reveals]), start
    return graph
