"""Tuning a link that adapts its rate: its MCS levels, the modulation of each, and how boldly it picks among them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ems_phy.harq.adaptation.forecast import Forecasting
from ems_phy.link.agreement import Adaptation
from ems_phy.link.links import AnyLink, IdealLink, Link
from ems_phy.simulation.run import run_link, run_settled
from ems_phy.simulation.watch import Slot
from ems_phy.support.errors import require
from ems_phy.support.progress import announce
from ems_phy.tuning.candidates import Candidate, IdealCodes, RealCodes, Shift
from ems_phy.tuning.objective import Objective, Outcome, verdict_on
from ems_phy.tuning.policy import Policy, policy_for
from ems_phy.tuning.real_candidates import real_candidates
from ems_phy.tuning.samples import Sample, rough_and_fine
from ems_phy.tuning.search import steer, within_limits
from ems_phy.harq.setting import Parameter, Setting
from ems_phy.tuning.target import Target
from ems_phy.tuning.validation import confirmed

L = TypeVar("L", bound=AnyLink)

_AIM, _REACH = Parameter("aim", 0.0, 0.5, -14.0, 1.0), Parameter("reach", 0.0, 0.2, -2.0, 7.0)
_AIMS = (0.0, -0.5, -1.0, -2.0, -3.0, -4.0, -6.0, -9.0)
_SHORT_OF_THE_DELAY = {False: 0.998, True: 0.99}  # of the turns after the first; by whether the codes are real
_MCS_STEP = {False: 0.03, True: 0.05}
_EVEN_BELOW = 0.5  # of the mean information; up to there the MCS levels are evenly spaced
_BEST_SLOT, _HEADROOM = 0.9999, 1.3
_WATCHED_SLOTS, _SLOTS_AN_MCS = 8192, 512
_REAL_SHARE = 0.93  # of an ideal code's rate, that a real one has in the same slots
_RARE = 0.002  # an MCS level that the library lacks is calibrated only if it is used more often than this


def _rates(target: Target) -> list[float]:
    """From far below the channel's usual range to above its best slots, so that the MCS levels hardly depend on it."""
    slots, step = target.slots(target.fixed_pam), _MCS_STEP[target.code != "ideal"]
    top = _HEADROOM * slots.quantile(_BEST_SLOT) * (min(target.delay, target.cap) if target.scheme.one_message else 1)
    rates = [least := max(step * _EVEN_BELOW * slots.mean(), 1e-4)]
    while rates[-1] < top:
        rates.append(rates[-1] + max(step * rates[-1], least))
    return rates


@dataclass
class _Rungs:
    """A candidate. `aim` is log2 of the share of the allowed further turns that it takes, `reach` of its stretch."""

    mcs_levels: list[tuple[Candidate, float]]
    typical: int = 0
    pam = None
    rates = (1.0, 1.0)
    _made: dict[Setting, tuple[AnyLink, ...]] = field(default_factory=dict)

    def nearest(self, rate: float) -> float:
        return rate

    def link(self, policy: Policy, setting: Setting) -> Any:
        own = setting._replace(aim=0.0, reach=0.0, top=1.0, bend=1.0, backoff_db=0.0)
        if own not in self._made:
            self._made[own] = tuple(codes.link(policy, own._replace(rate=rate)) for codes, rate in self.mcs_levels)
        return self.joined(self._made[own], policy, setting)

    def joined(self, links: tuple[L, ...], policy: Policy, setting: Setting) -> L:
        further = (policy.target.delay - 1) * _SHORT_OF_THE_DELAY[policy.real] * 2**setting.aim
        steering = Forecasting(round(min(1 + further, 100), 8), round(2**setting.reach, 6))
        return replace(links[self.typical], adaptation=Adaptation(links, steering), **policy.agreed(setting))


class AdaptiveTuner:
    def __init__(self, target: Target) -> None:
        self.target, self.policy = target, policy_for(target)
        self._rough, self._fine = rough_and_fine(target)

    def _steered(self, mcs_levels: _Rungs) -> Outcome:
        """Incremental redundancy may do best with a rate that several slots must make up."""
        usual, further = self.policy.usual(1.0), self.target.delay - 1
        starts = [usual._replace(aim=aim) for aim in _AIMS]
        if self.target.scheme.one_message:
            starts += [start._replace(reach=round(np.log2(1 + further * 2**start.aim), 1)) for start in starts[:4]]
        best = steer(Objective(self.policy, mcs_levels, self._rough), starts, [_REACH, *self.policy.parameters(), _AIM])
        return within_limits(Objective(self.policy, mcs_levels, self._fine), best.setting, _AIM)

    def ideal(self) -> tuple[IdealLink, Outcome]:
        codes, rates = IdealCodes(self.target.fixed_pam), _rates(self.target)
        outcome = self._steered(mcs_levels := _Rungs([(codes, codes.nearest(rate)) for rate in rates]))
        mcs_levels.typical = int(np.abs(np.array(rates) - outcome.rate).argmin())
        return mcs_levels.link(self.policy, outcome.setting), outcome

    @cached_property
    def _ideal_rates(self) -> Any:
        """About the rate of each of the sample's first slots, going by the best ideal link."""
        link, slots = (
            AdaptiveTuner(
                replace(self.target, code="ideal", boltzmann=None, radio=replace(self.target.radio, buffer=None))
            ).ideal()[0],
            list[Slot](),
        )
        run_settled(link, self._rough.draws, count := min(_WATCHED_SLOTS, self._rough.slots), slots.append)
        return _REAL_SHARE * np.array([link.mcs_levels[slot.rung].protocol.rate for slot in slots[:count]])

    def _slots_at(self, rate: float, count: int) -> Sample:
        """Those in which the link is closest to that rate."""
        return self._rough.of_slots(np.sort(np.argsort(np.abs(self._ideal_rates - rate), kind="stable")[:count]))

    def _best_at(self, rate: float, candidates: list[RealCodes]) -> RealCodes:
        sample, setting = self._slots_at(rate, _SLOTS_AN_MCS), self.policy.usual(rate)

        def throughput(codes: RealCodes) -> float:
            counts = run_link(codes.link(self.policy, setting), sample.draws, sample.slots)
            return counts.delivered_bits / counts.slots

        return max(candidates, key=throughput)

    def _real_rungs(self) -> list[tuple[RealCodes, float]]:
        found, used = dict[float, RealCodes](), np.quantile(self._ideal_rates, [_RARE, 1 - _RARE])
        candidates = real_candidates(self.target)
        for rate in np.unique(
            np.clip(_rates(self.target), 0, max((codes.rates[1] for codes in candidates), default=0))
        ):
            fitting = [codes for codes in candidates if codes.rates[0] <= rate <= codes.rates[1]]
            if not used[0] / _HEADROOM <= rate <= used[1] * _HEADROOM:
                fitting = [codes for codes in fitting if codes.knows(rate)]
            if fitting:
                codes = self._best_at(rate, fitting)
                codes.learn(rate)
                found[codes.nearest(rate)] = codes
        require(found, f"adapt: no code for {self.target} fits a slot of n = {self.target.n} at the rates of use")
        return [(found[rate], rate) for rate in sorted(found)]

    def real(self) -> Link:
        """The pilot runs on a typical MCS level, and what it finds is taken to hold for all."""
        chosen, policy = self._real_rungs(), self.policy
        typical = int(np.abs(np.array([rate for _, rate in chosen]) - np.median(self._ideal_rates)).argmin())
        codes, rate = chosen[typical]
        announce(f"confirming {self.target} with the real code")
        link = codes.real_link(policy, policy.usual(rate))
        sample = self._slots_at(rate, _WATCHED_SLOTS // 4)
        shift, caveat = confirmed(link, self.target, sample, codes.code_family.ships(link.model.size))
        chosen = [(replace(codes, shift=Shift(shift.ending, shift.behind)), rate) for codes, rate in chosen]
        outcome = self._steered(mcs_levels := _Rungs(list(chosen), typical))
        announce(f"building the {len(chosen)} rungs of {self.target}")
        links = tuple(codes.real_link(policy, outcome.setting._replace(rate=rate)) for codes, rate in chosen)
        note = "; ".join(filter(None, [verdict_on(self.target, outcome), caveat]))
        name = "/".join(sorted({mcs_level.code_name.split("-pam")[0] for mcs_level in links}))
        return replace(mcs_levels.joined(links, policy, outcome.setting), note=note, code_name=name)
