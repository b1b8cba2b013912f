"""Tuning a link of a fixed rate under load. That rate is its highest, and a short queue takes a lower MCS level."""

from bisect import bisect_left
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ems_phy.harq.adaptation.chooser import Shortening
from ems_phy.harq.definition import Setting
from ems_phy.link.calibration import Shift
from ems_phy.link.framing import longest_frame
from ems_phy.link.links import IdealLink, Link
from ems_phy.link.parameters import Adaptation
from ems_phy.link.queue import SPARE_BITS
from ems_phy.tuning.levels import Levels, best_codes, code_name_of, ideal_levels, level_rates, real_levels
from ems_phy.tuning.objective import Entry, Objective, Outcome
from ems_phy.tuning.policy import Policy
from ems_phy.tuning.real_candidates import real_candidates
from ems_phy.tuning.search import best_peak, scan, settle, tune_parameters
from ems_phy.tuning.target import Target
from ems_phy.tuning.tuner import Tuner, UnvalidatedLink

_ROUGH, _FINE = 0.002, 0.0005  # precisions of the rate
_STEP = 0.02  # of the rate
_GOOD_SLOT = 0.7  # the quantile of the information at which the search starts
_MOST_SLOTS = 8  # of the mean information; no block is larger
_ROOM = {False: 1.0001, True: 1.004}  # over a packet, for the rounding of a level's rate; by whether the codes are real
_SLOTS_A_LEVEL, _CALIBRATED_EVERY = 2048, 3


class ShorteningTuner(Tuner):
    """The tuner of a link of one rate, with lower MCS levels for a short queue.

    It stands as its own candidate. Validation runs on the highest level, which settles what the link can carry.
    """

    pam = None

    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._shift, self._slots = Shift(), self.rough.of_slots(np.arange(min(_SLOTS_A_LEVEL, self.rough.slots)))

    @property
    def rates(self) -> tuple[float, float]:
        return (self.target.rate,) * 2 if self.target.rate else (self._levels.found[0][1], self._levels.found[-1][1])

    def nearest(self, rate: float) -> float:
        return float(self._codes_at(rate).nearest(rate))

    def link(self, policy: Policy, setting: Setting) -> Any:
        lower = self._levels.links(setting)[: self._count_below(setting.rate)]
        return _joined(lower, self._codes_at(setting.rate).link(policy, setting))

    @cached_property
    def leader(self) -> Entry:
        rough = Objective(self.policy, self, self.rough)
        best = tune_parameters(rough, self._scouted(rough), self.policy.parameters(), _STEP, _ROUGH)
        if self.policy.real:
            self._codes_at(best.setting.rate).learn(best.setting.rate)
        best = settle(Objective(self.policy, self, self.fine), best.setting, _STEP, _FINE)
        return Entry(self._codes_at(best.setting.rate), best)

    @property
    def merit(self) -> float:
        return self.leader.outcome.merit

    def unvalidated(self) -> UnvalidatedLink:
        codes, outcome = self.leader
        codes.learn(outcome.setting.rate)
        link = codes.real_link(self.policy, outcome.setting)
        return UnvalidatedLink(link, self.fine, codes.code_family.ships(link.model.size))

    def correct(self, shift: Shift) -> None:
        self._shift.add(shift)
        self._levels.forget_links()
        del self.leader

    def best(self) -> tuple[Link | IdealLink, Outcome]:
        codes, outcome = self.leader
        if not self.policy.real:
            return self.link(self.policy, outcome.setting), outcome
        lower = self._levels.real_links(outcome.setting, self._count_below(outcome.setting.rate))
        link = _joined(lower, codes.real_link(self.policy, outcome.setting))
        return replace(link, code_name=code_name_of(link.mcs_levels)), outcome

    def _scouted(self, objective: Objective) -> Outcome:
        slots = self.target.slots(self.target.fixed_pam)
        start = self.policy.usual(slots.quantile(_GOOD_SLOT))
        if self.target.rate or not self.rough.has_levels:
            return scan(objective, start, _ROUGH)
        rates = [rate for _, rate in self._levels.found]
        return best_peak(objective, start, rates[self._levels.nearest(slots.mean() / 2) :], _ROUGH)

    def _count_below(self, rate: float) -> int:
        return bisect_left([own for _, own in self._levels.found], self.nearest(rate))

    def _codes_at(self, rate: float) -> Any:
        """The codes of the highest level: those of a level next to it that reach its rate."""
        if self.target.rate and self.policy.real:
            return self._fixed_codes
        nearest_first = sorted(self._levels.found, key=lambda level: abs(level[1] - rate))
        reaching = (codes for codes, _ in nearest_first if codes.rates[0] <= rate <= codes.rates[1])
        return next(reaching, nearest_first[0][0])

    @cached_property
    def _fixed_codes(self) -> Any:
        assert self.target.rate
        codes = best_codes(self.policy, real_candidates(self.target), self.target.rate, self._slots)
        return replace(codes, shift=self._shift)

    @cached_property
    def _levels(self) -> Levels:
        rates = self._rates()
        if not self.policy.real:
            return ideal_levels(self.policy, rates)
        needed = set(rates[::-_CALIBRATED_EVERY])  # a level that the library lacks takes seconds to calibrate
        return real_levels(self.policy, rates, lambda _: self._slots, needed.__contains__, self._shift)

    def _rates(self) -> list[float]:
        """The rates of the levels, moved so that one holds just a packet, since most short blocks do."""
        target, real = self.target, self.policy.real
        assert target.traffic
        bits = 8 * longest_frame(target.traffic.packet_bytes) + SPARE_BITS if real else target.traffic.packet_bits
        packet, rates = _ROOM[real] * bits / target.uses, np.array(level_rates(target))
        if rates[0] < packet < rates[-1]:
            rates *= packet / rates[np.abs(rates - packet).argmin()]
        most = target.rate or _MOST_SLOTS * target.slots(target.fixed_pam).mean()
        return [rate for rate in rates.tolist() if rate <= most] or [most]


def _joined(lower: tuple[Any, ...], highest: Any) -> Any:
    return replace(highest, adaptation=Adaptation((*lower, highest), Shortening()))
