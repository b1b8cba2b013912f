"""The undecoded blocks of a chain, each the parent of the one above. Both ends keep them alike, with any code."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

from ems_phy.protocols.base import NO_REPORT, Request
from ems_phy.streaming.chain.reveal import NO_PLAN, RevealTable
from ems_phy.support.twins import Mutable, Rows, compilable

_FIRST_TOP_UP = 0.02  # of a block; each further one doubles
_LEAST_TOP_UP = 8


@dataclass(slots=True)
class Block(Mutable):
    """Its message opens with `carried` of its parent's revealed bits, from the `first` on."""

    number: int = 0
    first: int = 0
    carried: int = 0
    plan: int = 0
    revealed: int = 0
    top_ups: int = 0


B = TypeVar("B", bound=Block)


@dataclass(slots=True)
class Height(Mutable):
    depth: int = 0
    made: int = 0


@compilable
@dataclass(frozen=True)
class Stack(Generic[B]):
    """For `chains` side by side, whose blocks have `room` for revealed and new bits."""

    table: RevealTable
    room: int
    chains: int
    blocks: Rows[B]
    now: Height = field(default_factory=Height)

    def clear(self) -> None:
        self.now.depth = self.now.made = 0

    def top(self) -> B:
        return self.blocks[self.now.depth - 1]

    def pop(self) -> B:
        self.now.depth -= 1
        return self.blocks[self.now.depth]

    def advance(self, request: Request) -> bool:
        """Put this slot's block on top. False if that is an old block, sent again."""
        if self.now.depth == 0:
            self.push(0, 0)
            return True
        if request.stuck == NO_REPORT:
            parent = self.top()
            count = max(self.room - round(request.bits / self.chains), 1)
            parent.plan = self.table.plan_for(count)
        else:
            self.now.depth = request.stuck
            parent = self.top()
            count = max(int(self.room * _FIRST_TOP_UP), _LEAST_TOP_UP) << parent.top_ups
            parent.top_ups += 1
        if parent.plan == NO_PLAN or count >= self.room or parent.revealed + count > self.table.capacities[parent.plan]:
            parent.plan = NO_PLAN
            parent.revealed = parent.top_ups = 0
            return False
        self.push(parent.revealed, count)
        parent.revealed += count
        return True

    def push(self, first: int, carried: int) -> None:
        block = self.blocks[self.now.depth]
        block.number = self.now.made
        block.first = first
        block.carried = carried
        block.plan = NO_PLAN
        block.revealed = block.top_ups = 0
        self.now.depth += 1
        self.now.made += 1
