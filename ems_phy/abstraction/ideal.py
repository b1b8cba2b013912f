"""Ideal codes, which decode exactly when the information received is enough, and random ones, which need more."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ems_phy.abstraction.model import EffectiveSnr
from ems_phy.abstraction.threshold import Threshold
from ems_phy.harq.controller import Verdict
from ems_phy.harq.curves import Curve
from ems_phy.harq.schemes import Scheme
from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import Mutable, compilable

_ROUNDING = 1e-12


@compilable
@dataclass(frozen=True, eq=False)
class IdealMcs:
    curve: Curve
    rate: float


@dataclass(slots=True)
class Unresolved(Mutable):
    """What an ideal code's episode still lacks, in bits per use."""

    slots: int = 0
    lacking: float = 0.0
    shortfalls: int = 0
    rate: float = 0.0
    """The rate of a chain's newest block. With that much revealed it is known, whatever its slot brought."""


@compilable
@dataclass(frozen=True, eq=False)
class IdealSum:
    """An ideal code whose slots add up. It decodes once each suffix that appends has passed its threshold."""

    scheme: Scheme
    threshold: Threshold
    mcs_levels: Sequence[IdealMcs]
    report_curve: Curve
    """The information curve by which a report sums up the sub-bands."""
    uses: int
    held: Floats
    now: Unresolved = field(default_factory=Unresolved)

    def begin(self, mcs_level: int) -> None:
        self.now.slots = 0
        self.now.lacking = 0.0

    def carry(self, header: Header, snr: EffectiveSnr, slot: int) -> tuple[float, Verdict]:
        now, mcs_level, scheme = self.now, self.mcs_levels[header.mcs_level], self.scheme
        appended = header.bits / self.uses if now.slots == 0 or scheme.adds_information else 0.0
        gain = snr.carried(mcs_level.curve, slot, header.power, self.held, scheme.adds_signals and now.slots > 0)
        spare = self.threshold.spare
        worst = max(now.lacking, spare) + appended if appended else now.lacking
        density = self.threshold.density(mcs_level.curve, gain, self.held, snr.luck(slot))
        now.lacking = max(scheme.open_before(worst, mcs_level.rate + spare) - density, 0.0)
        now.slots += 1
        new_bits, judged = appended * self.uses, snr.judged(self.report_curve, slot, header.power)
        return new_bits, Verdict(judged, header.mcs_level, now.lacking <= _ROUNDING, False, NO_STATUS, 0)


@compilable
@dataclass(frozen=True, eq=False)
class IdealChain:
    """An ideal chain code, in which each slot must reach R with what the next one revealed of it.

    Where too little was revealed, a later slot tops the block up. In an episode that has outlasted the `patience` of
    its `AppendThrottle`, a slot that appends nothing adds to the last block, as in a real chain.
    """

    threshold: Threshold
    mcs_levels: Sequence[IdealMcs]
    uses: int
    held: Floats
    shortfalls: Floats
    patience: float
    now: Unresolved = field(default_factory=Unresolved)

    def begin(self, mcs_level: int) -> None:
        self.now.lacking = 0.0
        self.now.slots = self.now.shortfalls = 0

    def carry(self, header: Header, snr: EffectiveSnr, slot: int) -> tuple[float, Verdict]:
        now, mcs_level = self.now, self.mcs_levels[header.mcs_level]
        again = now.slots > self.patience and header.bits == 0 and header.status == NO_STATUS
        revealed = mcs_level.rate if again else self.reveal(header, mcs_level.rate)
        gain = snr.carried(mcs_level.curve, slot, header.power, self.held, False)
        density = self.threshold.density(mcs_level.curve, gain, self.held, snr.luck(slot))
        now.lacking = (now.lacking if again else mcs_level.rate + self.threshold.spare) - density
        now.rate = now.rate if again else mcs_level.rate
        now.slots += 1
        newest = now.lacking <= _ROUNDING
        status = now.shortfalls if newest and now.shortfalls else NO_STATUS
        new_bits, judged = (mcs_level.rate - revealed) * self.uses, snr.judged(mcs_level.curve, slot, header.power)
        return new_bits, Verdict(judged, header.mcs_level, newest and status == NO_STATUS, False, status, 0)

    def reveal(self, header: Header, rate: float) -> float:
        """What a block of that rate carries for its parent. Whatever the parent still lacks is kept in mind."""
        now = self.now
        if header.status == NO_STATUS:
            lacking, revealed = min(now.lacking, now.rate), max(rate - header.bits / self.uses, 0.0)
        else:
            now.shortfalls -= 1
            lacking = float(self.shortfalls[now.shortfalls])
            revealed = self.threshold.top_up(lacking, rate)
        if lacking - revealed > _ROUNDING:
            self.shortfalls[now.shortfalls] = lacking - revealed
            now.shortfalls += 1
        return revealed
