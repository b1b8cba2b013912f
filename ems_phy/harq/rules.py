"""The protocols. They differ in what they say and append after a slot that fails."""

import math
from dataclasses import dataclass, field

from ems_phy.harq.signalling import Progress
from ems_phy.harq.curves import Curve, Steps, curve_of
from ems_phy.harq.schemes import SchemeName
from ems_phy.modem.information import capacity
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import PYTHON_ONLY, compilable
from ems_phy.support.jit import plain_or_compiled

USUAL_CAUTION = 0.85
"""About the share of a slot's information that EMS counts on a real code."""
_CAPACITY = curve_of(capacity)


@compilable
@dataclass(frozen=True, eq=False)
class Harq:
    """ACK or NACK, and nothing appended. The scheme makes it ARQ, Chase combining or incremental redundancy."""

    rate: float
    scheme: SchemeName = field(default="incremental", metadata=PYTHON_ONLY)
    curve: Curve | Steps = _CAPACITY

    def information(self, gain: float) -> float:
        return self.curve.at(gain)

    def feedback(self, unresolved: float, gain: float) -> float:
        return 0.0

    def message_for(self, progress: Progress, unresolved: float, gain: float) -> float:
        return float(self.feedback(unresolved, gain))

    def typical_message(self, unresolved: float, gain: float) -> float:
        """That of any slot which leaves this u, for a codebook."""
        return self.feedback(unresolved, gain)

    def append(self, message: float) -> float:
        return 0.0

    def power(self, message: float | None) -> float:
        return 1.0


@compilable
@dataclass(frozen=True, eq=False, kw_only=True)
class PowerAdaptedHarq(Harq):
    """Incremental redundancy at a power chosen from u, which the reported gains determine."""

    first_power: float
    powers: Floats
    """For evenly spaced u from 0 to R."""

    def feedback(self, unresolved: float, gain: float) -> float:
        return unresolved

    def power(self, message: float | None) -> float:
        if message is None:
            return self.first_power
        return float(self.powers[round(min(message / self.rate, 1.0) * (len(self.powers) - 1))])


@compilable
@dataclass(frozen=True, eq=False)
class Brq(Harq):
    """The gain is reported, and as much is appended as the slot delivered, so that u returns to R.

    >>> Brq(rate=2.0).append(3.0)
    1.0
    """

    scheme: SchemeName = field(default="backtrack", metadata=PYTHON_ONLY)

    def feedback(self, unresolved: float, gain: float) -> float:
        return gain

    def append(self, message: float) -> float:
        return min(self.curve.at(message), self.rate)


@plain_or_compiled
def units_to_append(unresolved: float, rate: float, units: int) -> int:
    """The rule of EMS with f = `units`: floor(f - u / r), from 0 to f - 1."""
    return max(min(math.floor(units - units * unresolved / rate), units - 1), 0)


@compilable
@dataclass(frozen=True, eq=False)
class Ems(Harq):
    """One of `messages` = f + 1 messages: ACK, or floor(f - u / r) units of r = R / f to append.

    >>> ems = Ems(rate=2.0, messages=3)
    >>> [ems.feedback(unresolved, gain=0.0) for unresolved in (0.1, 1.0, 1.1, 2.0)]
    [1, 1, 0, 0]
    """

    scheme: SchemeName = field(default="window", metadata=PYTHON_ONLY)
    messages: int = 3

    def feedback(self, unresolved: float, gain: float) -> float:
        return units_to_append(unresolved, self.rate, self.messages - 1)

    def append(self, message: float) -> float:
        return message * self.rate / (self.messages - 1)


@compilable
@dataclass(frozen=True, eq=False)
class EmsOnChain(Ems):
    """The messages and appends of `Ems` on a chain code. Each block stands alone, so no surplus is carried over."""

    scheme: SchemeName = field(default="joint-chain", metadata=PYTHON_ONLY)

    def feedback(self, unresolved: float, gain: float) -> float:
        return units_to_append(self.rate - self.curve.at(gain), self.rate, self.messages - 1)


@compilable
@dataclass(frozen=True, eq=False, kw_only=True)
class DeadlineEms(Harq):
    """Full reports, and the best appends under a deadline. The message is the rate to append.

    After t slots that brought `i * step` of information, u is raised to `backlogs[t - 1, i]`. Both are in shares
    of R. A window code takes that in whole `units` of R / f, and never more of them than `Ems` would give.
    """

    scheme: SchemeName = field(default="window", metadata=PYTHON_ONLY)
    backlogs: Floats
    step: float
    units: int = 0

    def message_for(self, progress: Progress, unresolved: float, gain: float) -> float:
        return self.append_after(progress.slots, progress.appended, unresolved)

    def feedback(self, unresolved: float, gain: float) -> float:
        """After an episode's first slot."""
        return self.append_after(1, self.rate, unresolved)

    def typical_message(self, unresolved: float, gain: float) -> float:
        if self.units:
            return units_to_append(unresolved, self.rate, self.units) / self.units * self.rate
        return self.rate - unresolved

    def append_after(self, slots: int, appended: float, unresolved: float) -> float:
        if slots > len(self.backlogs):
            return 0.0
        received = max(appended - unresolved, 0.0) / self.rate
        cell = min(round(received / self.step), self.backlogs.shape[1] - 1)
        wanted = max(float(self.backlogs[slots - 1, cell]) - unresolved / self.rate, 0.0)
        if self.units:
            wanted = min(round(wanted * self.units), units_to_append(unresolved, self.rate, self.units)) / self.units
        return wanted * self.rate

    def append(self, message: float) -> float:
        return message
