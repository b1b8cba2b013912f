"""At the lowest or highest MCS level an outer loop's moves change nothing, so it would wind up without a bound."""

import math
from dataclasses import dataclass

from ems_phy.support.compilable import Mutable, compilable, lasting


@dataclass(slots=True)
class Wound(Mutable):
    moved: float = 0.0
    """By the loop, since the link came to that end."""


@compilable
@dataclass(frozen=True, eq=False)
class AntiWindup:
    """A short stay at an end still counts in full, so that the loop holds its target where fading only touches one.

    >>> anti_windup = anti_windup_for(levels=29, most=1.0)
    >>> [anti_windup.allowed(-0.75, level) for level in (5, 0, 0, 0, 5)]
    [-0.75, -0.75, -0.25, 0.0, -0.75]
    >>> [anti_windup.allowed(move, 28) for move in (0.75, 0.75, -0.5)]
    [0.75, 0.25, -0.5]
    """

    top: int
    most: float
    wound: list[Wound]

    def allowed(self, move: float, level: int) -> float:
        """What the loop may take of a move, while the link is on that level."""
        wound = self.wound[0]
        if 0 < level < self.top:
            wound.moved = 0.0
            return move
        least, most = -self.most if level == 0 else -math.inf, self.most if level == self.top else math.inf
        taken = min(max(move, least - wound.moved), most - wound.moved)
        wound.moved += taken
        return float(taken)


def anti_windup_for(levels: int, most: float) -> AntiWindup:
    return AntiWindup(levels - 1, most, lasting(Wound, 1))
