"""Standard NR HARQ. The standard settles its codes, so all that is tuned is the vendor's part: the outer loop."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ems_phy.channel.decibels import to_db
from ems_phy.design.block.standard import calibration_of, threshold_of
from ems_phy.design.code_library import CodeLibrary
from ems_phy.design.rehearsal import Bench
from ems_phy.harq.adaptation.outer_loop import CqiFollowing
from ems_phy.harq.curves import curve_of
from ems_phy.harq.rules import Harq
from ems_phy.harq.setting import Parameter, Setting
from ems_phy.ldpc.nr.mcs import CQI_TABLES, MCS_TABLES
from ems_phy.link.agreement import Adaptation
from ems_phy.link.calibrated_code import CalibratedCode, fresh_shares_of
from ems_phy.link.links import IdealLink, Link
from ems_phy.link.tuning_conditions import NrChoices
from ems_phy.modem.information import capacity
from ems_phy.streaming.transport import TransportCode
from ems_phy.support.arrays import Floats
from ems_phy.tuning.candidates import Shift
from ems_phy.tuning.objective import Outcome
from ems_phy.tuning.policy import Policy
from ems_phy.tuning.target import Target
from ems_phy.tuning.tuner import Draft, SteeringTuner

_AIM = Parameter("aim", 0.0, 0.5, -10.0, 6.0)
_REACH, _PACE = Parameter("reach", 0.0, 1.0, 0.0, 7.0), Parameter("pace", -1.0, 1.0, -3.0, 1.0)
_AIMS, _REACHES = (-6.0, -4.0, -3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 4.0), (0.0, 3.0, 7.0)
_CQI_BITS, _OUT_OF_RANGE_DB = 4, 2.0  # CQI 0 stands for this much below CQI 1


def _at_mcs(policy: Policy, table: int, index: int) -> tuple[Link | IdealLink, float]:
    """The link, and the gain from which the MCS is of use."""
    target = policy.target
    codec, agreed = TransportCode(table, index, target.uses), policy.agreed(policy.usual(0.0))
    bench, rate = Bench(codec.pam, target.uses, target.decoder, target.demapper), codec.first_bits / target.uses
    rules = Harq(rate, curve=curve_of(bench.delivery.net))
    if not policy.real:
        ideal = IdealLink(protocol=rules, pam=codec.pam, demapper=target.demapper, **agreed)
        return ideal, float(bench.delivery.net.gain_for(min(rate, 0.995 * codec.pam.bits)))
    calibration = calibration_of(codec, bench, CodeLibrary())
    model = CalibratedCode(codec.pam, codec.size, calibration, None, target.demapper, fresh_shares_of(codec))
    real = Link(
        protocol=rules, model=model, codec=codec, scheme=rules.scheme, decoder=target.decoder, code_name="nr", **agreed
    )
    return real, threshold_of(codec, bench, calibration)


def _cqi_db(table: int, thresholds_db: Floats, feedback_bits: int | None) -> Floats:
    """A CQI's code is as far from capacity as the MCS of its efficiency. A short report keeps every few levels."""
    of_mcs, of_cqi = ([entry.efficiency for entry in tables[table]] for tables in (MCS_TABLES, CQI_TABLES))
    gaps_db = thresholds_db - 10 * np.log10(capacity.gain_for(of_mcs))
    levels = 10 * np.log10(capacity.gain_for(of_cqi)) + np.interp(of_cqi, np.maximum.accumulate(of_mcs), gaps_db)
    levels = np.maximum.accumulate(np.append(levels[0] - _OUT_OF_RANGE_DB, levels))
    stride = 1 << max(_CQI_BITS + 1 - (feedback_bits or _CQI_BITS + 1), 0)
    return np.asarray(levels[stride // 2 :: stride].round(3))


class StandardTuner(SteeringTuner):
    """`aim`, `reach` and `pace` are log2 of the odds of a first error, of the CQI filter's length, and of the step."""

    def __init__(self, target: Target, choices: NrChoices) -> None:
        super().__init__(replace(target, adapt=False))
        indices = range(len(MCS_TABLES[choices.mcs_table])) if choices.mcs is None else [choices.mcs]
        links, thresholds = zip(*(_at_mcs(self.policy, choices.mcs_table, index) for index in indices), strict=True)
        self._links: tuple[Any, ...] = links
        self._choices, self._thresholds_db = choices, np.maximum.accumulate([round(to_db(x), 3) for x in thresholds])
        median_db = to_db(max(float(capacity.gain_for(target.slots(None).quantile(0.5))), 1e-9))
        self._typical = int(np.abs(self._thresholds_db - median_db).argmin())

    def link(self, policy: Policy, setting: Setting) -> Any:
        errors = self._choices.target_bler or round(1 / (1 + 2 ** -setting.value("aim")), 5)
        step_db, weight = round(2 ** setting.value("pace"), 4), round(2 ** -setting.value("reach"), 5)
        cqi_db = _cqi_db(self._choices.mcs_table, self._thresholds_db, self.target.radio.feedback_bits)
        steering = CqiFollowing(errors, step_db, weight, self._thresholds_db, cqi_db)
        return replace(self._links[self._typical], adaptation=Adaptation(self._links, steering))

    def draft(self) -> Draft | None:
        """Each MCS has a calibration of its own, which holds on flat slots with an ample buffer."""
        doubtful = self.target.radio.buffer or self.target.sounded or not self.target.radio.flat
        return Draft(self._links[self._typical], self.rough, shipped=False) if doubtful else None

    def correct(self, shift: Shift) -> None:
        self._links = tuple(link.shifted(shift.ending, shift.behind) for link in self._links)

    def best(self) -> tuple[Link | IdealLink, Outcome | None]:
        if self._choices.mcs is not None:
            return self._links[0], None
        free = self._choices.target_bler is None
        aims, usual = _AIMS if free else (-math.inf,), Setting(1.0).changed(pace=_PACE.start)
        starts = [usual.changed(aim=aim, reach=reach) for aim in aims for reach in _REACHES]
        outcome = self.steered(starts, [_REACH, _PACE, *[_AIM] * free], _AIM)
        return self.link(self.policy, outcome.setting), outcome
