"""Ideal codes, which decode exactly when the information received is enough."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ems_phy.abstraction.effective_snr import Medium
from ems_phy.abstraction.model import Verdict
from ems_phy.harq.base import NO_REPORT, Request
from ems_phy.harq.curves import Curve
from ems_phy.harq.schemes import Scheme
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import Mutable, compilable

_ROUNDING = 1e-12


@compilable
@dataclass(frozen=True, eq=False)
class IdealRung:
    curve: Curve
    rate: float


@dataclass(slots=True)
class Lack(Mutable):
    slots: int = 0
    lacking: float = 0.0
    shortfalls: int = 0


@compilable
@dataclass(frozen=True, eq=False)
class IdealSum:
    """Succeeds once the information reaches the rate appended."""

    scheme: Scheme
    rungs: Sequence[IdealRung]
    survey: Curve
    """By which a report sums up the sub-bands."""
    uses: int
    held: Floats
    now: Lack = field(default_factory=Lack)

    def begin(self, rung: int) -> None:
        self.now.slots = 0
        self.now.lacking = self.rungs[rung].rate

    def carry(self, request: Request, medium: Medium, slot: int) -> Verdict:
        now, rung, scheme = self.now, self.rungs[request.rung], self.scheme
        appended = request.bits / self.uses if now.slots and scheme.adds_information else 0.0
        gain = medium.carried(rung.curve, slot, request.power, self.held, scheme.adds_signals and now.slots > 0)
        now.lacking = max(scheme.open_before(now.lacking, rung.rate) + appended - rung.curve.at(gain), 0.0)
        new_bits = (appended if now.slots else rung.rate) * self.uses
        now.slots += 1
        judged = medium.judged(self.survey, slot, request.power)
        return Verdict(new_bits, request.power, judged, request.rung, now.lacking <= _ROUNDING, False, NO_REPORT, 0)

    def intact(self, turn: int) -> bool:
        return True


@compilable
@dataclass(frozen=True, eq=False)
class IdealChain:
    """Each slot must reach R with what the next one revealed of it.

    Where a report was too high, a later slot tops the block up by exactly what it lacks.
    """

    rungs: Sequence[IdealRung]
    uses: int
    held: Floats
    shortfalls: Floats
    now: Lack = field(default_factory=Lack)

    def begin(self, rung: int) -> None:
        self.now.lacking = 0.0
        self.now.shortfalls = 0

    def carry(self, request: Request, medium: Medium, slot: int) -> Verdict:
        now, rung = self.now, self.rungs[request.rung]
        revealed = self.reveal(request, rung.rate)
        now.lacking = rung.rate - rung.curve.at(medium.carried(rung.curve, slot, request.power, self.held, False))
        newest = now.lacking <= _ROUNDING
        stuck = now.shortfalls if newest and now.shortfalls else NO_REPORT
        new_bits, judged = (rung.rate - revealed) * self.uses, medium.judged(rung.curve, slot, request.power)
        return Verdict(new_bits, request.power, judged, request.rung, newest and stuck == NO_REPORT, False, stuck, 0)

    def reveal(self, request: Request, rate: float) -> float:
        """What a block of that rate carries for its parent. Whatever the parent still lacks is kept in mind."""
        now = self.now
        if request.stuck == NO_REPORT:
            lacking, revealed = now.lacking, max(rate - request.bits / self.uses, 0.0)
        else:
            now.shortfalls -= 1
            lacking = float(self.shortfalls[now.shortfalls])
            revealed = min(lacking, rate)
        if lacking - revealed > _ROUNDING:
            self.shortfalls[now.shortfalls] = lacking - revealed
            now.shortfalls += 1
        return revealed

    def intact(self, turn: int) -> bool:
        return True
