"""Tuning a link that adapts its rate: its MCS levels, the modulation of each, and how boldly it picks among them."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from ems_phy.harq.adaptation.forecast import Forecasting
from ems_phy.harq.definition import Parameter, Setting
from ems_phy.link.calibration import Shift
from ems_phy.link.links import AnyLink, IdealLink, Link
from ems_phy.link.parameters import Adaptation
from ems_phy.simulation.observer import NoObserver
from ems_phy.simulation.run import run_settled
from ems_phy.tuning.levels import HEADROOM, Levels, code_name_of, ideal_levels, level_rates, real_levels
from ems_phy.tuning.objective import Outcome
from ems_phy.tuning.policy import Policy
from ems_phy.tuning.samples import Sample
from ems_phy.tuning.soft_buffer import without_buffer
from ems_phy.tuning.target import Target
from ems_phy.tuning.tuner import SteeringTuner, UnvalidatedLink

L = TypeVar("L", bound=AnyLink)

_AIM, _REACH = Parameter("aim", 0.0, 0.5, -14.0, 1.0), Parameter("reach", 0.0, 0.2, -2.0, 7.0)
_AIMS = (0.0, -0.5, -1.0, -2.0, -3.0, -4.0, -6.0, -9.0)
_SHORT_OF_THE_DELAY = {False: 0.998, True: 0.99}  # of the turns after the first; by whether the codes are real
_WATCHED_SLOTS, _SLOTS_AN_MCS = 8192, 512
_REAL_SHARE = 0.93  # of an ideal code's rate, that a real one has in the same slots
_RARE = 0.002  # an MCS level that the library lacks is calibrated only if it is used more often than this


class AdaptiveTuner(SteeringTuner):
    """The tuner of a link that adapts its rate.

    `aim` is log2 of the share of the allowed further turns that the link takes, and `reach` of its stretch. Validation
    runs on a typical MCS level, and what it finds is taken to hold for all.
    """

    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._shift, self._typical = Shift(), 0

    def link(self, policy: Policy, setting: Setting) -> Any:
        return self._joined(self._levels.links(setting._replace(others=())), setting)

    def _joined(self, links: tuple[L, ...], setting: Setting) -> L:
        further = (self.target.planned_delay - 1) * _SHORT_OF_THE_DELAY[self.policy.real] * 2 ** setting.value("aim")
        steering = Forecasting(round(min(1 + further, 100), 8), round(2 ** setting.value("reach"), 6))
        return replace(links[self._typical], adaptation=Adaptation(links, steering), **self.policy.agreed(setting))

    def unvalidated(self) -> UnvalidatedLink:
        self._typical = self._levels.nearest(np.median(self._ideal_rates))
        codes, rate = self._levels.found[self._typical]
        link = codes.real_link(self.policy, self.policy.usual(rate))
        return UnvalidatedLink(
            link, self._slots_at(rate, _WATCHED_SLOTS // 4), codes.code_family.ships(link.model.size)
        )

    def correct(self, shift: Shift) -> None:
        self._shift.add(shift)
        self._levels.forget_links()

    def best(self) -> tuple[Link | IdealLink, Outcome]:
        """The best link and its outcome. Incremental redundancy may do best with a rate that takes several slots."""
        further, starts = self.target.planned_delay - 1, [self.policy.usual(1.0).changed(aim=aim) for aim in _AIMS]
        if self.target.scheme.one_message:
            reaches = (round(np.log2(1 + further * 2**aim), 1) for aim in _AIMS[:4])
            starts += [start.changed(reach=reach) for start, reach in zip(starts, reaches, strict=False)]
        outcome = self.steered(starts, [_REACH, *self.policy.parameters(), _AIM], _AIM)
        if not self.policy.real:
            self._typical = self._levels.nearest(outcome.rate)
            return self.link(self.policy, outcome.setting), outcome
        links = self._levels.real_links(outcome.setting)
        return replace(self._joined(links, outcome.setting), code_name=code_name_of(links)), outcome

    @cached_property
    def _levels(self) -> Levels:
        if not self.policy.real:
            return ideal_levels(self.policy, level_rates(self.target))
        least, most = np.quantile(self._ideal_rates, [_RARE, 1 - _RARE]) * [1 / HEADROOM, HEADROOM]
        slots_at = partial(self._slots_at, count=_SLOTS_AN_MCS)
        return real_levels(
            self.policy, level_rates(self.target), slots_at, lambda rate: least <= rate <= most, self._shift
        )

    @cached_property
    def _ideal_rates(self) -> Any:
        """About the rate of each of the sample's first slots, going by the best ideal link."""
        ideal = replace(without_buffer(self.target), code="ideal", boltzmann=None)
        link, mcs_levels = AdaptiveTuner(ideal).best()[0], np.zeros(min(_WATCHED_SLOTS, self.rough.slots), np.int64)
        run_settled(link, self.rough.draws, len(mcs_levels), NoObserver(mcs_levels))
        return _REAL_SHARE * link.rates[mcs_levels]

    def _slots_at(self, rate: float, count: int) -> Sample:
        """A sample of the slots in which the link is closest to that rate."""
        return self.rough.of_slots(np.sort(np.argsort(np.abs(self._ideal_rates - rate), kind="stable")[:count]))
