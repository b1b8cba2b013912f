"""The MCS levels of a link: their rates, and the codes of each."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ems_phy.harq.definition import Setting
from ems_phy.link.calibration import Shift
from ems_phy.link.links import AnyLink, Link
from ems_phy.simulation.run import run_link
from ems_phy.support.errors import require
from ems_phy.support.progress import announce
from ems_phy.tuning.candidates import IdealCodes, RealCodes
from ems_phy.tuning.policy import Policy
from ems_phy.tuning.real_candidates import real_candidates
from ems_phy.tuning.samples import Sample
from ems_phy.tuning.target import Target

HEADROOM = 1.3
_STEP = {False: 0.03, True: 0.05}  # by whether the codes are real
_EVEN_BELOW = 0.5  # of the mean information; up to there the levels are evenly spaced
_BEST_SLOT = 0.9999


def highest_rate(target: Target) -> float:
    """A rate above the channel's best slots, or above as many as incremental redundancy may add up."""
    slots = min(target.planned_delay, target.cap) if target.scheme.one_message else 1
    return HEADROOM * target.slots(target.fixed_pam).quantile(_BEST_SLOT) * slots


def level_rates(target: Target) -> list[float]:
    """The rates of the MCS levels, from far below the channel's usual range to above its best slots."""
    step, top = _STEP[target.code != "ideal"], highest_rate(target)
    rates = [least := max(step * _EVEN_BELOW * target.slots(target.fixed_pam).mean(), 1e-4)]
    while rates[-1] < top:
        rates.append(rates[-1] + max(step * rates[-1], least))
    return rates


def best_codes(policy: Policy, candidates: Sequence[RealCodes], rate: float, sample: Sample) -> RealCodes:
    """The candidate with the best throughput at this rate."""

    def throughput(codes: RealCodes) -> float:
        counts = run_link(codes.link(policy, policy.usual(rate)), sample.draws, sample.slots)
        return counts.delivered_bits / counts.slots

    return max(candidates, key=throughput)


class Levels:
    """The MCS levels of a link. `found` has the codes and the rate of each, from the lowest up."""

    def __init__(self, policy: Policy, found: list[tuple[Any, float]]) -> None:
        self.policy, self.found = policy, found
        self._made: dict[Setting, tuple[AnyLink, ...]] = {}

    def nearest(self, rate: float) -> int:
        return int(np.abs(np.array([own for _, own in self.found]) - rate).argmin())

    def links(self, setting: Setting) -> tuple[AnyLink, ...]:
        """A link for each level. They send no bits, and differ only by the parameters that a level has of its own."""
        own = setting._replace(rate=0.0, top=1.0, bend=1.0, backoff_db=0.0)
        if own not in self._made:
            self._made[own] = tuple(codes.link(self.policy, own._replace(rate=rate)) for codes, rate in self.found)
        return self._made[own]

    def forget_links(self) -> None:
        """Drop the links that were made, since their calibrations have moved."""
        self._made.clear()

    def real_links(self, setting: Setting, count: int | None = None) -> tuple[Link, ...]:
        """The real links of the lowest `count` levels, or of all."""
        announce(f"building the {len(self.found[:count])} MCS levels of {self.policy.target}")
        return tuple(codes.real_link(self.policy, setting._replace(rate=rate)) for codes, rate in self.found[:count])


def code_name_of(links: Sequence[Link]) -> str:
    return "/".join(sorted({level.code_name.split("-pam")[0] for level in links}))


def ideal_levels(policy: Policy, rates: Sequence[float]) -> Levels:
    codes = IdealCodes(policy.target.fixed_pam)
    return Levels(policy, [(codes, codes.nearest(rate)) for rate in rates])


def real_levels(
    policy: Policy,
    rates: Sequence[float],
    slots_at: Callable[[float], Sample],
    is_needed: Callable[[float], bool],
    shift: Shift,
) -> Levels:
    """Levels with real codes, each with those that do best on its slots. One is calibrated only if it is needed."""
    target, found = policy.target, dict[float, RealCodes]()
    candidates = real_candidates(replace(target, rate=None))
    for rate in np.unique(np.clip(rates, 0, max((codes.rates[1] for codes in candidates), default=0))).tolist():
        fitting = [codes for codes in candidates if codes.rates[0] <= rate <= codes.rates[1]]
        if fitting := fitting if is_needed(rate) else [codes for codes in fitting if codes.knows(rate)]:
            codes = best_codes(policy, fitting, rate, slots_at(rate))
            codes.learn(rate)
            found[codes.nearest(rate)] = codes
    require(found, f"no code for {target} fits a slot of n = {target.n} at the rates of use")
    return Levels(policy, [(replace(found[rate], shift=shift), rate) for rate in sorted(found)])
