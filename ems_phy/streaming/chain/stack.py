"""The open blocks of a chain, each the parent of the one above. Both ends keep them alike, with any code."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.harq.throttle import unforgiven
from ems_phy.streaming.chain.reveal import NO_PLAN, RevealTable
from ems_phy.support.compilable import Mutable, Rows, compilable

_FIRST_TOP_UP = 0.02  # of a block; each further one doubles
_LEAST_TOP_UP = 8
_MOST_DOUBLINGS = 16


class Form(Protocol):
    """What the stack needs of an MCS level: `chains` side by side, whose blocks have `room` for their bits."""

    @property
    def table(self) -> RevealTable: ...

    @property
    def room(self) -> int: ...

    @property
    def chains(self) -> int: ...


@dataclass(slots=True)
class Block(Mutable):
    """A block of the chain, whose message opens with `carried` bits.

    Those hold `told` revealed bits of each parent, from the `first` on. The two counts differ only where its MCS level
    has another number of chains than its parent's.
    """

    number: int = 0
    mcs_level: int = 0
    first: int = 0
    told: int = 0
    carried: int = 0
    plan: int = 0
    revealed: int = 0
    top_ups: int = 0
    decoded: bool = False


B = TypeVar("B", bound=Block)
F = TypeVar("F", bound=Form)


@dataclass(slots=True)
class StackDepth(Mutable):
    depth: int = 0
    made: int = 0
    top_ups: int = 0


@compilable
@dataclass(frozen=True)
class Stack(Generic[B, F]):
    """The open blocks. It follows the headers alone, so a decoded one stays until the transmitter has heard so."""

    mcs_levels: Sequence[F]
    blocks: Rows[B]
    now: StackDepth = field(default_factory=StackDepth)

    def clear(self) -> None:
        self.now.depth = self.now.made = self.now.top_ups = 0

    def top(self) -> B:
        return self.blocks[self.now.depth - 1]

    def accepts(self, header: Header) -> bool:
        """Whether a header can come next. Its status report names a block by its depth."""
        return header.status == NO_STATUS or 1 <= header.status <= self.now.depth

    def advance(self, header: Header) -> bool:
        """Put this slot's block on top. False if that is an old block, sent again."""
        if self.now.depth == 0:
            self.push(header.mcs_level, 0, 0, 0)
            return True
        if header.status != NO_STATUS:
            self.now.depth = header.status
        parent, asked = self.blocks[self.now.depth - 1], self.mcs_levels[header.mcs_level]
        own = self.mcs_levels[parent.mcs_level]
        if header.status == NO_STATUS:
            count = max(round((asked.room * asked.chains - header.bits) / own.chains), 1)
            parent.plan = own.table.plan_for(count)
        else:
            count = self.top_up(parent, own.room)
        if parent.plan == NO_PLAN or count >= own.room or parent.revealed + count > own.table.capacities[parent.plan]:
            parent.plan = NO_PLAN
            parent.revealed = parent.top_ups = 0
            return False
        carried = -(-count * own.chains // asked.chains)
        if carried <= asked.room:
            self.push(header.mcs_level, parent.revealed, count, carried)
        else:
            self.push(parent.mcs_level, parent.revealed, count, count)
        parent.revealed += count
        return True

    def top_up(self, stuck: B, room: int) -> int:
        """The bits of a stuck block's next one. In an episode with many they start larger, and at last fill a slot."""
        self.now.top_ups += 1
        doublings = min(stuck.top_ups + unforgiven(self.now.top_ups, self.now.made), _MOST_DOUBLINGS)
        stuck.top_ups += 1
        return max(int(room * _FIRST_TOP_UP), _LEAST_TOP_UP) << doublings

    def push(self, mcs_level: int, first: int, told: int, carried: int) -> None:
        block = self.blocks[self.now.depth]
        block.number = self.now.made
        block.mcs_level = mcs_level
        block.first = first
        block.told = told
        block.carried = carried
        block.plan = NO_PLAN
        block.revealed = block.top_ups = 0
        block.decoded = False
        self.now.depth += 1
        self.now.made += 1

    def status(self, depth: int) -> int:
        """The report where decoding stops at the block of that depth, counted from 1."""
        return NO_STATUS if depth == self.now.depth else depth
