"""Runs of real bits under importance sampling. A calibration is made on usual slots, and may miss a rare outage."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ems_phy.design.code_library import LIBRARY_N
from ems_phy.link.links import Link
from ems_phy.simulation.draws import TUNING, streams_of
from ems_phy.simulation.importance.laws import RAREST
from ems_phy.simulation.intervals import Estimate
from ems_phy.simulation.run import run_weighted
from ems_phy.support.progress import announce
from ems_phy.tuning.objective import Entry, Objective
from ems_phy.tuning.policy import Policy
from ems_phy.tuning.samples import Sample, mixture_of
from ems_phy.tuning.target import Target

_SLOTS, _MOST_SLOTS = 5000, 20_000  # the first at the library's n
_MOST_RUNS, _WORTH_A_RUN = 4, 0.01  # the second of the merit
_AIM, _FAR_UNDER = 0.85, 0.7  # of the target; of the calibration's outage


def real_outage(target: Target, link: Link, index: int) -> Estimate:
    announce(f"checking the outage of {target} with the real code, at rate {link.rate:.3f}")
    slots, streams = min(round(_SLOTS * math.sqrt(LIBRARY_N / link.n)), _MOST_SLOTS), streams_of(2, index, TUNING)
    return run_weighted(link, mixture_of(target).draws(slots, streams), slots, streams.signals).outage()


class Trial(NamedTuple):
    policy: Policy
    entry: Entry
    outage: Estimate
    """The outage with real bits."""

    @property
    def rate(self) -> float:
        return self.entry.outcome.setting.rate

    @property
    def at_least(self) -> float:
        """About one standard deviation under the estimate, on a logarithmic scale."""
        return math.sqrt(self.outage.low * self.outage.value)

    @property
    def most(self) -> float:
        return self.policy.target.outage or 1.0


def _rate_between(sound: Trial, bold: Trial) -> float:
    """Where a line through the two, on logarithmic axes, comes close under the target."""
    outages = np.log([max(trial.outage.value, RAREST) for trial in (sound, bold)])
    rates = np.log([trial.rate for trial in (sound, bold)])
    return math.exp(np.interp(math.log(_AIM * sound.most), outages, rates))


@dataclass
class OutageCheck:
    """The links that were run, each tuned on what those before it showed."""

    trials: list[Trial] = field(default_factory=list)
    sound: Trial | None = None
    """The best trial that meets the target. The first need only meet it within a standard deviation."""

    def run(self, policy: Policy, entry: Entry, link: Link) -> None:
        self.trials.append(trial := Trial(policy, entry, real_outage(policy.target, link, len(self.trials))))
        if (trial.outage.value if self.sound else trial.at_least) <= trial.most:
            self.sound = trial

    @property
    def is_spent(self) -> bool:
        return len(self.trials) == _MOST_RUNS

    def is_worth_a_run(self, entry: Entry) -> bool:
        least = (1 + _WORTH_A_RUN) * self.sound.entry.outcome.merit if self.sound else -math.inf
        new = all(trial.entry.outcome.setting != entry.outcome.setting for trial in self.trials)
        return new and entry.outcome.excess <= 0 and entry.outcome.merit >= least

    def between(self, sample: Sample) -> tuple[Policy, Entry] | None:
        """Part of the way from the sound link to one that missed. Only real bits judge its outage."""
        if not (sound := self.sound):
            return None
        missed = [trial for trial in self.trials if trial.rate > sound.rate and trial.outage.value > trial.most]
        if not missed:
            return None
        bold = min(missed, key=lambda trial: trial.rate)
        policy, (codes, outcome) = bold.policy.with_outage_times(0.0), bold.entry
        codes.learn(rate := _rate_between(sound, bold))
        return policy, Entry(codes, Objective(policy, codes, sample)(outcome.setting._replace(rate=rate)))

    def corrected(self) -> Policy | None:
        """The policy with the calibration's outage scaled by the last run's; None if there is no more to gain."""
        policy, (_, expected), found = last = self.trials[-1]
        if not expected.outage:
            return None
        if self.sound:
            far_under = self.sound is last and found.high < _FAR_UNDER * expected.outage
            return policy.with_outage_times(found.high / expected.outage) if far_under else None
        # A floor falls more slowly with the rate than the calibration's outage does, so each step goes further.
        return policy.with_outage_times((last.at_least / _AIM / expected.outage) ** ((1 + len(self.trials)) / 2))
