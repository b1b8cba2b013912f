"""Link adaptation: how a transmitter picks the MCS level, and what its outer loops share."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, Protocol, cast

from ems_phy.harq.codebook import Codebook, Quantiser, fixed_codebook
from ems_phy.harq.own import HarqProtocol
from ems_phy.harq.signalling import Report
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import Mutable, compilable, lasting
from ems_phy.support.records import Record

_codebook_of = lru_cache(maxsize=512)(fixed_codebook)  # the links that tuning tries share their lower levels


class Chooser(Protocol):
    """Picks the MCS level for all processes. A report takes a round to arrive, so it counts from the next turn on."""

    def post(self, process: int, report: Report, opening: bool, full: bool) -> None:
        """Send a report on its way. `opening` marks that of an episode's first slot.

        A slot that was not `full` had too little data to test the choice, so its ACK steers no outer loop.
        """

    def mcs_level(self, process: int) -> int:
        """The best MCS level for this turn of a process. It is to be called once in each turn."""


@compilable
@dataclass(frozen=True)
class FixedMcs:
    level: int = 0

    def post(self, process: int, report: Report, opening: bool, full: bool) -> None:
        pass

    def mcs_level(self, process: int) -> int:
        return self.level


@dataclass(slots=True)
class PendingReport(Mutable):
    """A report on its way."""

    waiting: bool = False
    ack: bool = False
    steers: bool = False
    gain: float = 0.0


@dataclass(slots=True)
class Windup(Mutable):
    moved: float = 0.0
    """How far the loop has moved since the link came to its lowest or highest MCS level."""


@compilable
@dataclass(frozen=True, eq=False)
class AntiWindup:
    """Bounds an outer loop's moves at the lowest and the highest MCS level, where they change nothing.

    A short stay there still counts in full, so that the loop holds its target where fading only touches an end.

    >>> anti_windup = anti_windup_for(levels=29, most=1.0)
    >>> [anti_windup.allowed(-0.75, level) for level in (5, 0, 0, 0, 5)]
    [-0.75, -0.75, -0.25, 0.0, -0.75]
    >>> [anti_windup.allowed(move, 28) for move in (0.75, 0.75, -0.5)]
    [0.75, 0.25, -0.5]
    """

    top: int
    most: float
    windup: list[Windup]

    def allowed(self, move: float, level: int) -> float:
        """What the loop may take of a move, while the link is on that level."""
        windup = self.windup[0]
        if 0 < level < self.top:
            windup.moved = 0.0
            return move
        least, most = -self.most if level == 0 else -math.inf, self.most if level == self.top else math.inf
        taken = min(max(move, least - windup.moved), most - windup.moved)
        windup.moved += taken
        return float(taken)


def anti_windup_for(levels: int, most: float) -> AntiWindup:
    return AntiWindup(levels - 1, most, lasting(Windup, 1))


@dataclass(frozen=True)
class Shortening(Record):
    """Lower MCS levels that serve only a short queue. They need nothing of the channel, so no report tells of it."""

    follows_channel: ClassVar[bool] = False
    reports_cqi: ClassVar[bool] = False

    def codebook(self, protocol: HarqProtocol, bits: int | None, quantiser: Quantiser) -> Codebook:
        return _codebook_of(cast(Hashable, protocol), bits, quantiser)

    def chooser(self, rates: Floats, processes: int) -> FixedMcs:
        return FixedMcs(len(rates) - 1)
