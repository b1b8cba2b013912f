"""A calibrated code whose slots add up: that of ARQ and HARQ, or a window code."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ems_phy.abstraction.blocks import Blocks
from ems_phy.abstraction.model import EffectiveSnr, Luck
from ems_phy.abstraction.occupancy import Occupancy
from ems_phy.harq.controller import Verdict
from ems_phy.harq.curves import Curve
from ems_phy.harq.schemes import Scheme
from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.link.calibration import SumCalibration, kind_of, leaving_score
from ems_phy.streaming.window.codec import whole_units
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import Mutable, compilable


@dataclass(slots=True)
class Backlog(Mutable):
    """What an episode has received and still lacks. Information is in shares of the load."""

    slots: int = 0
    units: int = 0
    lacking: float = 0.0
    stranded: int = 0
    """The number of places at which older units stay behind."""
    stranding: int = 0
    """1 if older units stay behind at the last append, which only shows once another moves the window on."""
    dispersion: float = 0.0
    luck: float = 0.0
    to_repair: float = 0.0
    received: float = 0.0
    evicted: float = 0.0
    """What the soft buffer gave up of the information that was `received`."""
    worth: float = 0.0
    lost: float = 0.0
    """What the evicted information took from the `worth` of the slots to the code."""


@compilable
@dataclass(frozen=True, eq=False)
class SumMcs:
    """One MCS level of a calibrated code whose slots add up."""

    blocks: Blocks
    calibration: SumCalibration
    units: int
    """The units in a first slot."""
    most_appended: int
    """The most units that a later slot appends."""
    unit_bits: int


@compilable
@dataclass(frozen=True, eq=False)
class CalibratedSum:
    """The `CodeModel` of a HARQ code or a window code."""

    scheme: Scheme
    mcs_levels: Sequence[SumMcs]
    report_curve: Curve
    """The information curve by which a report sums up the sub-bands."""
    held: Floats
    occupancy: Occupancy
    now: Backlog = field(default_factory=Backlog)

    def begin(self, mcs_level: int) -> None:
        now = self.now
        now.slots = now.units = now.stranded = now.stranding = 0
        now.to_repair = 0.0
        self.occupancy.empty()

    def carry(self, header: Header, snr: EffectiveSnr, slot: int) -> tuple[float, Verdict]:
        now, mcs_level, appended = self.now, self.mcs_levels[header.mcs_level], 0
        adds = self.scheme.adds_signals and now.units > 0
        gain = snr.carried(mcs_level.blocks.curve, slot, header.power, self.held, adds)
        information, dispersion = mcs_level.blocks.received(gain)
        repairing = now.to_repair > 0
        if repairing:
            now.to_repair -= information
            passed = now.to_repair <= 0
        else:
            most = mcs_level.most_appended if now.units else mcs_level.units
            appended = whole_units(header.bits, mcs_level.unit_bits, most)
            self.take_on(mcs_level, appended, snr.luck(slot))
            self.make_room(header.mcs_level, gain)
            passed = self.newest_decode(mcs_level, appended, information, dispersion)
        status = self.next_repair(mcs_level) if passed else NO_STATUS
        new_bits, judged = float(appended * mcs_level.unit_bits), snr.judged(self.report_curve, slot, header.power)
        decoded = passed and now.to_repair <= 0
        if decoded:
            self.occupancy.empty()
        hold = now.to_repair > 0 or (mcs_level.most_appended > 0 and self.occupancy.full(header.mcs_level))
        return new_bits, Verdict(judged, header.mcs_level, decoded, hold, status, 0)

    def make_room(self, mcs_level: int, gain: float) -> None:
        self.occupancy.admit(self.now.slots, self.now.slots, mcs_level, gain)
        for row in range(self.occupancy.rows()):
            self.now.evicted += self.occupancy.take_loss(row) / self.mcs_levels[mcs_level].blocks.load

    def newest_decode(self, mcs_level: SumMcs, appended: int, information: float, dispersion: float) -> bool:
        now, calibration = self.now, mcs_level.calibration
        self.credit(calibration.worth_of(kind_of(now.slots, appended, mcs_level.units), information), information)
        now.dispersion += dispersion
        now.slots += 1
        surplus = -now.lacking - calibration.level_after(now.slots)
        return surplus >= now.luck * calibration.scatter * mcs_level.blocks.deviation(now.dispersion)

    def credit(self, worth: float, information: float) -> None:
        """Count a slot. Of all that the slots are worth, the code keeps the share that the buffer still holds."""
        now = self.now
        now.worth += worth
        now.received += information
        lost = now.worth * now.evicted / now.received if now.evicted else 0.0
        now.lacking -= worth - (lost - now.lost)
        now.lost = lost

    def take_on(self, mcs_level: SumMcs, appended: int, luck: Luck) -> None:
        """Add a slot's units to the backlog. Where that starts afresh or meets a bound, earlier noise is gone."""
        now, afresh = self.now, self.now.units == 0 or not self.scheme.adds_information
        if afresh:
            now.slots = 0
            now.lacking, kind = 1.0, kind_of(0, appended, mcs_level.units)
            if kind:
                now.lacking = mcs_level.calibration.bounded(kind, 0.0, appended / mcs_level.units)
            now.received = now.evicted = now.worth = now.lost = 0.0
        elif mcs_level.units > 1:
            backlog, leaving = now.lacking + appended / mcs_level.units, mcs_level.calibration.leaving
            if appended:
                now.stranded += now.stranding
                now.stranding = int(leaving_score(leaving, backlog) + mcs_level.blocks.worst(luck.behind) > 0)
            kind = kind_of(now.slots, appended, mcs_level.units)
            now.lacking = mcs_level.calibration.bounded(kind, now.lacking, appended / mcs_level.units)
            afresh = now.lacking != backlog
        else:
            now.lacking += appended
        if afresh:
            now.dispersion = 0.0
            now.luck = mcs_level.blocks.worst(luck.ending)
        now.units += appended

    def next_repair(self, mcs_level: SumMcs) -> int:
        """The status report for the next place at which units stayed behind, if there is one."""
        if self.now.stranded == 0:
            return NO_STATUS
        self.now.stranded -= 1
        self.now.to_repair = mcs_level.calibration.repair
        return self.now.stranded
