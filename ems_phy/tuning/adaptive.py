"""Tuning a link that adapts its rate: its MCS levels, the modulation of each, and how boldly it picks among them."""

from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ems_phy.harq.adaptation.forecast import Forecasting
from ems_phy.harq.setting import Parameter, Setting
from ems_phy.link.agreement import Adaptation
from ems_phy.link.links import AnyLink, IdealLink, Link
from ems_phy.simulation.run import run_link, run_settled
from ems_phy.simulation.watch import Slot
from ems_phy.support.errors import require
from ems_phy.support.progress import announce
from ems_phy.tuning.candidates import IdealCodes, RealCodes, Shift
from ems_phy.tuning.objective import Outcome
from ems_phy.tuning.policy import Policy
from ems_phy.tuning.real_candidates import real_candidates
from ems_phy.tuning.samples import Sample
from ems_phy.tuning.soft_buffer import without_buffer
from ems_phy.tuning.target import Target
from ems_phy.tuning.tuner import Draft, SteeringTuner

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


class AdaptiveTuner(SteeringTuner):
    """`aim` is log2 of the share of the allowed further turns that the link takes, and `reach` of its stretch.

    Validation runs on a typical MCS level, and what it finds is taken to hold for all.
    """

    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._shift, self._typical = Shift(), 0
        self._made: dict[Setting, tuple[AnyLink, ...]] = {}

    def link(self, policy: Policy, setting: Setting) -> Any:
        own = setting._replace(top=1.0, bend=1.0, backoff_db=0.0, others=())
        if own not in self._made:
            self._made[own] = tuple(codes.link(policy, own._replace(rate=rate)) for codes, rate in self._mcs_levels)
        return self._joined(self._made[own], setting)

    def _joined(self, links: tuple[L, ...], setting: Setting) -> L:
        further = (self.target.delay - 1) * _SHORT_OF_THE_DELAY[self.policy.real] * 2 ** setting.value("aim")
        steering = Forecasting(round(min(1 + further, 100), 8), round(2 ** setting.value("reach"), 6))
        return replace(links[self._typical], adaptation=Adaptation(links, steering), **self.policy.agreed(setting))

    def _nearest_level(self, rate: float) -> int:
        return int(np.abs(np.array([own for _, own in self._mcs_levels]) - rate).argmin())

    def draft(self) -> Draft:
        self._typical = self._nearest_level(np.median(self._ideal_rates))
        codes, rate = self._mcs_levels[self._typical]
        link = codes.real_link(self.policy, self.policy.usual(rate))
        return Draft(link, self._slots_at(rate, _WATCHED_SLOTS // 4), codes.code_family.ships(link.model.size))

    def correct(self, shift: Shift) -> None:
        self._shift.add(shift)

    def best(self) -> tuple[Link | IdealLink, Outcome]:
        """Incremental redundancy may do best with a rate that several slots must make up."""
        further, starts = self.target.delay - 1, [self.policy.usual(1.0).changed(aim=aim) for aim in _AIMS]
        if self.target.scheme.one_message:
            reaches = (round(np.log2(1 + further * 2**aim), 1) for aim in _AIMS[:4])
            starts += [start.changed(reach=reach) for start, reach in zip(starts, reaches, strict=False)]
        outcome = self.steered(starts, [_REACH, *self.policy.parameters(), _AIM], _AIM)
        if not self.policy.real:
            self._typical = self._nearest_level(outcome.rate)
            return self.link(self.policy, outcome.setting), outcome
        announce(f"building the {len(self._mcs_levels)} MCS levels of {self.target}")
        links = tuple(
            codes.real_link(self.policy, outcome.setting._replace(rate=rate)) for codes, rate in self._mcs_levels
        )
        name = "/".join(sorted({level.code_name.split("-pam")[0] for level in links}))
        return replace(self._joined(links, outcome.setting), code_name=name), outcome

    @cached_property
    def _mcs_levels(self) -> list[tuple[Any, float]]:
        """The codes and the rate of each."""
        if self.policy.real:
            return self._real_levels()
        codes = IdealCodes(self.target.fixed_pam)
        return [(codes, codes.nearest(rate)) for rate in _rates(self.target)]

    @cached_property
    def _ideal_rates(self) -> Any:
        """About the rate of each of the sample's first slots, going by the best ideal link."""
        ideal = replace(without_buffer(self.target), code="ideal", boltzmann=None)
        link, slots = AdaptiveTuner(ideal).best()[0], list[Slot]()
        run_settled(link, self.rough.draws, count := min(_WATCHED_SLOTS, self.rough.slots), slots.append)
        return _REAL_SHARE * link.rates[[slot.rung for slot in slots[:count]]]

    def _slots_at(self, rate: float, count: int) -> Sample:
        """Those in which the link is closest to that rate."""
        return self.rough.of_slots(np.sort(np.argsort(np.abs(self._ideal_rates - rate), kind="stable")[:count]))

    def _best_at(self, rate: float, candidates: list[RealCodes]) -> RealCodes:
        sample, setting = self._slots_at(rate, _SLOTS_AN_MCS), self.policy.usual(rate)

        def throughput(codes: RealCodes) -> float:
            counts = run_link(codes.link(self.policy, setting), sample.draws, sample.slots)
            return counts.delivered_bits / counts.slots

        return max(candidates, key=throughput)

    def _real_levels(self) -> list[tuple[RealCodes, float]]:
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
        return [(replace(found[rate], shift=self._shift), rate) for rate in sorted(found)]
