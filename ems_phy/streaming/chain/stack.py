"""The undecoded blocks of a chain, each the parent of the one above. Both ends keep them alike."""

from ems_phy.streaming.chain.reveal import RevealPlan, RevealTable
from ems_phy.streaming.codec import Evidence, Request
from ems_phy.support.arrays import Bits, Llrs


class Block:
    """Its message opens with `carried` of its parent's revealed bits, from the `first` on."""

    __slots__ = ("carried", "evidence", "first", "known", "llrs", "number", "plan", "revealed", "top_ups", "words")

    words: Bits  # at the sender
    llrs: Llrs  # at the receiver, as are the next two
    evidence: Evidence
    known: Bits

    def __init__(self, number: int, first: int, carried: int) -> None:
        self.number, self.first, self.carried = number, first, carried
        self.plan: RevealPlan | None = None
        self.revealed = self.top_ups = 0


class Stack:
    """For `chains` side by side, whose blocks have `room` for revealed and new bits."""

    def __init__(self, table: RevealTable, room: int, chains: int) -> None:
        self._table, self._room, self._chains, self._made = table, room, chains, 0
        self.blocks: list[Block] = []

    def advance(self, request: Request) -> bool:
        """Put this slot's block on top. False if that is an old block, sent again."""
        blocks, room, first, count = self.blocks, self._room, 0, 0
        if blocks:
            if request.stuck is None:
                parent = blocks[-1]
                count = max(room - round(request.bits / self._chains), 1)
                parent.plan = self._table.plan_for(count)
            else:
                del blocks[request.stuck :]
                parent = blocks[-1]
                count = max(room // 50, 8) << parent.top_ups
                parent.top_ups += 1
            first = parent.revealed
            if parent.plan is None or count >= room or first + count > parent.plan.capacity:
                parent.plan, parent.revealed, parent.top_ups = None, 0, 0
                return False
            parent.revealed += count
        blocks.append(Block(self._made, first, count))
        self._made += 1
        return True
