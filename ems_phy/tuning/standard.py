"""Standard NR HARQ. The standard settles its codes, so all that is tuned is the vendor's part: the outer loop."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ems_phy.channel.decibels import to_db
from ems_phy.design.block.standard import calibration_of, threshold_of
from ems_phy.design.code_library import CodeLibrary
from ems_phy.design.rehearsal import Bench
from ems_phy.harq.adaptation.outer_loop import CqiFollowing
from ems_phy.harq.curves import curve_of
from ems_phy.harq.rules import Harq
from ems_phy.ldpc.nr.mcs import CQI_TABLES, MCS_TABLES
from ems_phy.link.agreement import Adaptation
from ems_phy.link.calibrated_code import CalibratedCode
from ems_phy.link.links import IdealLink, Link
from ems_phy.link.tuning_conditions import NrChoices
from ems_phy.modem.information import capacity
from ems_phy.streaming.transport import TransportCode
from ems_phy.support.arrays import Floats
from ems_phy.tuning.objective import Objective, verdict_on
from ems_phy.tuning.policy import Policy
from ems_phy.tuning.samples import rough_and_fine
from ems_phy.tuning.search import steer, within_limits
from ems_phy.harq.setting import Parameter, Setting
from ems_phy.tuning.target import Target
from ems_phy.tuning.validation import confirmed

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
    model = CalibratedCode(codec.pam, codec.size, calibration, demapper=target.demapper)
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


@dataclass
class _OuterLoops:
    """A candidate. Its parameters are log2 of the odds of a first error, of the CQI filter's length, and of the step."""

    links: tuple[Any, ...]
    thresholds_db: Floats
    choices: NrChoices
    typical: int
    pam = None
    rates = (1.0, 1.0)

    def nearest(self, rate: float) -> float:
        return rate

    def link(self, policy: Policy, setting: Setting) -> Any:
        errors = self.choices.target_bler or round(1 / (1 + 2**-setting.aim), 5)
        cqi_db = _cqi_db(self.choices.mcs_table, self.thresholds_db, policy.target.radio.feedback_bits)
        steering = CqiFollowing(
            errors, round(2**setting.pace, 4), round(2**-setting.reach, 5), self.thresholds_db, cqi_db
        )
        return replace(self.links[self.typical], adaptation=Adaptation(self.links, steering))


def standard_link(target: Target, choices: NrChoices) -> Link | IdealLink:
    policy, (rough, fine) = Policy(replace(target, adapt=False)), rough_and_fine(target)
    indices = range(len(MCS_TABLES[choices.mcs_table])) if choices.mcs is None else [choices.mcs]
    links, thresholds = zip(*(_at_mcs(policy, choices.mcs_table, index) for index in indices), strict=True)
    thresholds_db = np.maximum.accumulate([round(to_db(gain), 3) for gain in thresholds])
    median_db = to_db(max(float(capacity.gain_for(target.slots(None).quantile(0.5))), 1e-9))
    typical, caveat = int(np.abs(thresholds_db - median_db).argmin()), ""
    if policy.real and (target.radio.buffer or not target.radio.flat):
        shift, caveat = confirmed(links[typical], target, rough, shipped=False)
        links = tuple(link.shifted(shift.ending, shift.behind) for link in links)
    if choices.mcs is not None:
        return replace(links[0], note=caveat)  # type: ignore[no-any-return]
    loops, free = _OuterLoops(links, thresholds_db, choices, typical), choices.target_bler is None
    aims = _AIMS if free else (-math.inf,)
    starts = [Setting(1.0, aim=aim, reach=reach, pace=_PACE.start) for aim in aims for reach in _REACHES]
    best = steer(Objective(policy, loops, rough), starts, [_REACH, _PACE, *[_AIM] * free])
    outcome = within_limits(Objective(policy, loops, fine), best.setting, _AIM)
    note = "; ".join(filter(None, [verdict_on(target, outcome), caveat]))
    return replace(loops.link(policy, outcome.setting), note=note)  # type: ignore[no-any-return]
