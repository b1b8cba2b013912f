"""Standard NR HARQ. The standard settles its codes, so all that is tuned is the vendor's part: the scheduler."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ems_phy.channel.decibels import from_db, to_db
from ems_phy.design.block.standard import calibration_of, threshold_of
from ems_phy.design.code_library import CodeLibrary
from ems_phy.design.trial_link import TrialSetup
from ems_phy.harq.adaptation.outer_loop import CqiFollowing
from ems_phy.harq.curves import curve_of
from ems_phy.harq.definition import Parameter, Setting
from ems_phy.harq.rules import Harq
from ems_phy.ldpc.nr.mcs import CQI_ERROR_RATES, CQI_TABLES, MCS_TABLES
from ems_phy.link.calibrated_code import CalibratedCode, fresh_shares_of
from ems_phy.link.calibration import Shift
from ems_phy.link.conditions import NrChoices
from ems_phy.link.links import IdealLink, Link
from ems_phy.link.parameters import Adaptation
from ems_phy.modem.information import capacity
from ems_phy.streaming.transport import TransportCode
from ems_phy.support.arrays import Floats
from ems_phy.tuning.objective import Outcome
from ems_phy.tuning.policy import Policy
from ems_phy.tuning.target import Target
from ems_phy.tuning.tuner import SteeringTuner, UnvalidatedLink
from ems_phy.tuning.validation import ValidationRun, long_stage

_AIM = Parameter("aim", 0.0, 0.5, -10.0, 6.0)
_REACH, _PACE = Parameter("reach", 0.0, 1.0, 0.0, 7.0), Parameter("pace", -1.0, 1.0, -3.0, 1.0)
_AIMS, _REACHES = (-6.0, -4.0, -3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 4.0), (0.0, 3.0, 7.0)
_SIZED_AIMS, _MORE_ROOM = (-6.0, -4.0, -3.0, -2.0, -1.5, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0), (0.0, 1.0)
_USUAL_ERROR_RATE = 0.1  # at which an MCS counts as carried; the outer loop moves it to its target
_CQI_BITS, _OUT_OF_RANGE_DB = 4, 2.0  # CQI 0 stands for this much below CQI 1


def _at_mcs(policy: Policy, table: int, index: int) -> Link | IdealLink:
    """The link of one MCS, with plain rules whose place the target's own will take."""
    target = policy.target
    codec, agreed = TransportCode(table, index, target.uses), policy.agreed(policy.usual(0.0))
    setup, rate = TrialSetup(codec.pam, target.uses, target.decoder, target.demapper), codec.first_bits / target.uses
    rules = Harq(rate, target.scheme_name, curve_of(setup.delivery.net))
    if not policy.real:
        return IdealLink(protocol=rules, pam=codec.pam, demapper=target.demapper, **agreed)
    calibration = calibration_of(codec, setup, CodeLibrary())
    model = CalibratedCode(codec.pam, codec.size, calibration, None, target.demapper, fresh_shares_of(codec))
    return Link(
        protocol=rules, model=model, codec=codec, scheme=rules.scheme, decoder=target.decoder, code_name="nr", **agreed
    )


def _threshold(link: Any, error_rate: float) -> float:
    """The gain at which that share of its first transmissions fails. An ideal code has one gain for all."""
    if isinstance(link, IdealLink):
        assert link.pam
        return float(link.curve.gain_for(min(link.protocol.rate, 0.995 * link.pam.bits)))
    setup = TrialSetup(link.pam, link.uses, link.decoder, link.demapper)
    return threshold_of(link.codec, setup, link.model.calibration, error_rate)


def _thresholds_db(links: Sequence[Any], error_rate: float) -> Floats:
    return np.maximum.accumulate([round(to_db(_threshold(link, error_rate)), 3) for link in links])


def _cqi_db(table: int, links: Sequence[Any], feedback_bits: int | None) -> Floats:
    """The gain of each CQI. At its table's error rate, its code is as far from capacity as the like MCS's.

    A short report keeps every few levels.
    """
    thresholds_db = _thresholds_db(links, CQI_ERROR_RATES[table])
    of_mcs, of_cqi = ([entry.efficiency for entry in tables[table]] for tables in (MCS_TABLES, CQI_TABLES))
    gaps_db = thresholds_db - 10 * np.log10(capacity.gain_for(of_mcs))
    levels = 10 * np.log10(capacity.gain_for(of_cqi)) + np.interp(of_cqi, np.maximum.accumulate(of_mcs), gaps_db)
    levels = np.maximum.accumulate(np.append(levels[0] - _OUT_OF_RANGE_DB, levels))
    stride = 1 << max(_CQI_BITS + 1 - (feedback_bits or _CQI_BITS + 1), 0)
    return np.asarray(levels[stride // 2 :: stride].round(3))


class StandardTuner(SteeringTuner):
    """The tuner of NR's scheduler.

    `aim`, `reach` and `pace` are log2 of the odds of a first error, of the CQI filter's length, and of the step.
    """

    def __init__(self, target: Target, choices: NrChoices) -> None:
        super().__init__(replace(target, adapt=False))
        indices = range(len(MCS_TABLES[choices.mcs_table])) if choices.mcs is None else [choices.mcs]
        self._calibrated = tuple(_at_mcs(self.policy, choices.mcs_table, index) for index in indices)
        self._links: tuple[Any, ...] = self._calibrated
        """The calibrated links, with any corrections."""
        self._choices, self._thresholds_db = choices, _thresholds_db(self._links, _USUAL_ERROR_RATE)
        self._made: dict[Setting, tuple[Any, ...]] = {}
        median_db = to_db(max(float(capacity.gain_for(target.slots(None).quantile(0.5))), 1e-9))
        self._typical = int(np.abs(self._thresholds_db - median_db).argmin())

    @cached_property
    def _cqi_db(self) -> Floats:
        return _cqi_db(self._choices.mcs_table, self._calibrated, self.target.radio.feedback_bits)

    def link(self, policy: Policy, setting: Setting) -> Any:
        errors = self._choices.target_bler or round(1 / (1 + 2 ** -setting.value("aim")), 5)
        steering = CqiFollowing(
            target=errors,
            step_db=round(2 ** setting.value("pace"), 4),
            weight=None if self._choices.prediction else round(2 ** -setting.value("reach"), 5),
            thresholds_db=self._thresholds_db,
            cqi_db=self._cqi_db,
        )
        links = self._with_rules(setting.changed(aim=0.0, reach=0.0, pace=0.0))
        return replace(links[self._typical], adaptation=Adaptation(links, steering))

    def _with_rules(self, setting: Setting) -> tuple[Any, ...]:
        """The MCS levels with the target's rules. A block is counted to need what a slot at its threshold brings."""

        def ruled(link: Any, threshold_db: float) -> Any:
            plain = link.protocol
            own = setting.changed(rate=plain.rate, need=round(plain.information(from_db(threshold_db)), 6))
            return replace(link, protocol=self.policy.rules(own, plain.curve, plain.units))

        if setting not in self._made:
            self._made[setting] = tuple(map(ruled, self._links, self._thresholds_db.tolist()))
        return self._made[setting]

    def unvalidated(self) -> UnvalidatedLink | None:
        """A typical MCS to validate, unless the slots are flat and the buffer ample, as in its calibration.

        It is validated alone and on whole slots, since an outer loop would make up for any error and so hide it.
        """
        if self.target.radio.flat and not (self.target.radio.buffer or self.target.sounded):
            return None
        level = self._links[self._typical]
        whole = replace(level, protocol=replace(level.protocol, scheme="incremental"), scheme="incremental")
        return UnvalidatedLink(whole, self.rough, shipped=False)

    def correct(self, shift: Shift) -> None:
        self._links, self._made = tuple(link.shifted(shift) for link in self._links), {}

    def best(self) -> tuple[Link | IdealLink, Outcome | None]:
        if self._choices.mcs is not None:
            return self._links[0], None
        filtered, free = not self._choices.prediction, self._choices.target_bler is None
        parameters = [*[_REACH] * filtered, _PACE, *self.target.definition.parameters(self.policy), *[_AIM] * free]
        outcome = self.steered(self._starts(), parameters, _AIM)
        return self.link(self.policy, outcome.setting), outcome

    def tuned(self) -> Link | IdealLink:
        """The best link. Under an interferer, which no shift of a calibration allows for, it may get a note."""
        link = super().tuned()
        if not (isinstance(link, Link) and self.target.channel.interference):
            return link
        caveat = ValidationRun(link, self.rough, [long_stage(self.target)], 1).caveat()
        return link.noting(caveat)

    def _starts(self) -> list[Setting]:
        """The settings to start from. A limit on the delay ties sized retransmissions to the target, so both vary."""
        choices = self._choices
        own = {parameter.name: parameter.start for parameter in self.target.definition.parameters(self.policy)}
        aims = (-math.inf,) if choices.target_bler else _SIZED_AIMS if choices.retransmissions else _AIMS
        reaches = _REACHES[:1] if choices.prediction else _REACHES
        rooms = [{"room": own["room"] + more} for more in _MORE_ROOM] if choices.retransmissions else [{}]
        return [
            Setting(1.0).changed(aim=aim, reach=reach, pace=_PACE.start, **own | room)
            for aim, reach, room in product(aims, reaches, rooms)
        ]
