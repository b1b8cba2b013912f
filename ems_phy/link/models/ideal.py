"""Ideal codes, which decode exactly when the information received is enough."""

from dataclasses import dataclass, field

from ems_phy.link.phy import Luck, Verdict
from ems_phy.protocols.base import NO_REPORT, Request
from ems_phy.protocols.curves import Curve
from ems_phy.protocols.schemes import Scheme
from ems_phy.support.arrays import Floats
from ems_phy.support.twins import Mutable, compilable

_ROUNDING = 1e-12


@dataclass(slots=True)
class Lack(Mutable):
    slots: int = 0
    gain: float = 0.0
    lacking: float = 0.0
    shortfalls: int = 0


@compilable
@dataclass(frozen=True, eq=False)
class IdealSum:
    """Succeeds once the information reaches the rate appended."""

    scheme: Scheme
    curve: Curve
    rate: float
    n: int
    now: Lack = field(default_factory=Lack)

    def begin(self) -> None:
        self.now.slots = 0
        self.now.gain = 0.0
        self.now.lacking = self.rate

    def carry(self, request: Request, gain: float, luck: Luck) -> Verdict:
        now = self.now
        appended = request.bits / self.n if now.slots and self.scheme.adds_information else 0.0
        now.gain = self.scheme.combined(now.gain, gain * request.power)
        now.lacking = self.scheme.open_before(now.lacking, self.rate) + appended - self.curve.at(now.gain)
        new_bits = (appended if now.slots else self.rate) * self.n
        now.slots += 1
        return Verdict(new_bits, request.power, now.lacking <= _ROUNDING, False, NO_REPORT)

    def intact(self, slot: int) -> bool:
        return True


@compilable
@dataclass(frozen=True, eq=False)
class IdealChain:
    """Each slot must reach R with what the next one revealed of it.

    Where a report was too high, a later slot tops the block up by exactly what it lacks.
    """

    curve: Curve
    rate: float
    n: int
    shortfalls: Floats
    now: Lack = field(default_factory=Lack)

    def begin(self) -> None:
        self.now.lacking = 0.0
        self.now.shortfalls = 0

    def carry(self, request: Request, gain: float, luck: Luck) -> Verdict:
        now = self.now
        if request.stuck == NO_REPORT:
            revealed = max(self.rate - request.bits / self.n, 0.0)
            if now.lacking - revealed > _ROUNDING:
                self.shortfalls[now.shortfalls] = now.lacking - revealed
                now.shortfalls += 1
        else:
            now.shortfalls -= 1
            revealed = float(self.shortfalls[now.shortfalls])
        now.lacking = self.rate - self.curve.at(gain * request.power)
        newest = now.lacking <= _ROUNDING
        stuck = now.shortfalls if newest and now.shortfalls else NO_REPORT
        return Verdict((self.rate - revealed) * self.n, request.power, newest and stuck == NO_REPORT, False, stuck)

    def intact(self, slot: int) -> bool:
        return True
