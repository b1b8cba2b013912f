"""The protocols. They differ in what they say and append after a slot that fails."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ems_phy.modem.information import capacity
from ems_phy.protocols.base import Scheme
from ems_phy.support.jit import plain_or_compiled


@dataclass(frozen=True)
class Harq:
    """ACK or NACK, and nothing appended. The scheme makes it ARQ, Chase combining or incremental redundancy."""

    rate: float
    scheme: Scheme = "incremental"
    curve: Callable[[float], float] = capacity.at

    def information(self, gain: float) -> float:
        return self.curve(gain)

    def feedback(self, unresolved: float, gain: float) -> float:
        return 0.0

    def append(self, message: float) -> float:
        return 0.0

    def power(self, message: float | None) -> float:
        return 1.0


@dataclass(frozen=True)
class PowerAdaptedHarq(Harq):
    """Incremental redundancy at a power chosen from u, which the reported gains determine.

    `powers` holds the power for evenly spaced u from 0 to R.
    """

    first_power: float = 1.0
    powers: tuple[float, ...] = (1.0, 1.0)

    def feedback(self, unresolved: float, gain: float) -> float:
        return unresolved

    def power(self, message: float | None) -> float:
        if message is None:
            return self.first_power
        return self.powers[round(min(message / self.rate, 1) * (len(self.powers) - 1))]


@dataclass(frozen=True)
class Brq(Harq):
    """The gain is reported, and as much is appended as the slot delivered, so that u returns to R.

    >>> Brq(rate=2.0).append(3.0)
    1.0
    """

    scheme: Literal["backtrack", "joint-chain"] = "backtrack"

    def feedback(self, unresolved: float, gain: float) -> float:
        return gain

    def append(self, message: float) -> float:
        return min(self.curve(message), self.rate)


@plain_or_compiled
def units_to_append(unresolved: float, rate: float, units: int) -> int:
    """The rule of EMS with f = `units`: floor(f - u / r), from 0 to f - 1."""
    return max(min(math.floor(units - units * unresolved / rate), units - 1), 0)


@dataclass(frozen=True)
class Ems(Harq):
    """One of `messages` = f + 1 messages: ACK, or floor(f - u / r) units of r = R / f to append.

    >>> ems = Ems(rate=2.0, messages=3)
    >>> [ems.feedback(unresolved, gain=0.0) for unresolved in (0.1, 1.0, 1.1, 2.0)]
    [1, 1, 0, 0]
    """

    scheme: Literal["window"] = "window"
    messages: int = 3

    def feedback(self, unresolved: float, gain: float) -> float:
        return units_to_append(unresolved, self.rate, self.messages - 1)

    def append(self, message: float) -> float:
        return message * self.rate / (self.messages - 1)


@dataclass(frozen=True)
class Discounted:
    """A share of an information curve: what a real code makes of it."""

    curve: Callable[[float], float]
    efficiency: float

    def __call__(self, gain: float) -> float:
        return self.efficiency * self.curve(gain)
