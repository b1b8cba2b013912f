"""A calibrated code whose slots add up: that of ARQ and HARQ, or a window code."""

from dataclasses import dataclass, field

from ems_phy.design.calibration import SumCalibration, kind_of, leaving_score
from ems_phy.link.models.blocks import Blocks
from ems_phy.link.phy import Luck, Verdict
from ems_phy.protocols.base import NO_REPORT, Request
from ems_phy.protocols.schemes import Scheme
from ems_phy.streaming.window.codec import whole_units
from ems_phy.support.twins import Mutable, compilable


@dataclass(slots=True)
class Backlog(Mutable):
    """Information is in shares of the load."""

    slots: int = 0
    units: int = 0
    gain: float = 0.0
    lacking: float = 0.0
    stranded: int = 0
    """Places at which older units stay behind."""
    stranding: int = 0
    """1 if the last append is such a place, which only shows once another moves the window on."""
    dispersion: float = 0.0
    luck: float = 0.0
    to_repair: float = 0.0


@compilable
@dataclass(frozen=True, eq=False)
class CalibratedSum:
    scheme: Scheme
    blocks: Blocks
    calibration: SumCalibration
    units: int
    """In a first slot."""
    most_appended: int
    """In a later one."""
    unit_bits: int
    now: Backlog = field(default_factory=Backlog)

    def begin(self) -> None:
        now = self.now
        now.slots = now.units = now.stranded = now.stranding = 0
        now.gain = now.to_repair = 0.0

    def carry(self, request: Request, gain: float, luck: Luck) -> Verdict:
        now, calibration = self.now, self.calibration
        now.gain = self.scheme.combined(now.gain, gain * request.power)
        information, dispersion = self.blocks.received(now.gain)
        if now.to_repair > 0:
            now.to_repair -= information
            stuck = self.next_repair() if now.to_repair <= 0 else NO_REPORT
            return Verdict(0.0, request.power, now.to_repair <= 0, now.to_repair > 0, stuck)
        appended = whole_units(request.bits, self.unit_bits, self.most_appended) if now.units else self.units
        self.take_on(appended, luck)
        now.lacking -= calibration.worth_of(kind_of(now.slots, appended, self.units), information)
        now.dispersion += dispersion
        now.slots += 1
        surplus = -now.lacking - calibration.level_after(now.slots)
        new_bits = float(appended * self.unit_bits)
        if surplus < now.luck * calibration.scatter * self.blocks.deviation(now.dispersion):
            return Verdict(new_bits, request.power, False, False, NO_REPORT)
        stuck = self.next_repair()
        return Verdict(new_bits, request.power, now.to_repair <= 0, now.to_repair > 0, stuck)

    def take_on(self, appended: int, luck: Luck) -> None:
        """Add a slot's units to the backlog. Where that starts afresh or meets a bound, earlier noise is gone."""
        now, afresh = self.now, self.now.units == 0 or not self.scheme.adds_information
        if afresh:
            now.slots = 0
            now.lacking = 1.0
        elif self.units > 1:
            backlog, leaving = now.lacking + appended / self.units, self.calibration.leaving
            if appended:
                now.stranded += now.stranding
                now.stranding = int(leaving_score(leaving, backlog) + self.blocks.worst(luck.behind) > 0)
            kind = kind_of(now.slots, appended, self.units)
            now.lacking = self.calibration.bounded(kind, now.lacking, appended / self.units)
            afresh = now.lacking != backlog
        else:
            now.lacking += appended
        if afresh:
            now.dispersion = 0.0
            now.luck = self.blocks.worst(luck.ending)
        now.units += appended

    def next_repair(self) -> int:
        """The status report for the next place at which units stayed behind, if there is one."""
        if self.now.stranded == 0:
            return NO_REPORT
        self.now.stranded -= 1
        self.now.to_repair = self.calibration.repair
        return self.now.stranded

    def intact(self, slot: int) -> bool:
        return True
