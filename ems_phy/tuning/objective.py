"""Running a candidate under the target's conditions, and holding it against the target's constraints."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ems_phy.design.code_library import LIBRARY_N
from ems_phy.harq.definition import Setting
from ems_phy.harq.registry import definition_of
from ems_phy.link.calibration import Shift
from ems_phy.link.links import AnyLink, CalibratedLink
from ems_phy.simulation.counts import Counts
from ems_phy.support.errors import InputError
from ems_phy.tuning.candidates import Candidate, RealCodes
from ems_phy.tuning.policy import Policy
from ems_phy.tuning.samples import Sample
from ems_phy.tuning.target import Target

# A real link aims under its limits by about the error of a calibration.
_SPARE_DELAY = 0.005  # of the slots after the first
_SPARE_OUTAGE = 0.05
_SPARE_POWER, _POWER_TOLERANCE, _POWER_STEPS = 0.002, 0.002, 6
_MOST_REPORTS = 0.004  # of the units of EMS, since they are feedback beyond its N messages
_COST_OF_REPORTS = 0.012  # of the throughput, each time that they double beyond that
_CALIBRATION_ERROR = 0.0025  # of the load, at the library's n
_COST_OF_A_CLIFF = 0.2  # of the throughput, for each share by which that error would lengthen the latency
_COST_OF_A_LOSS = 1000  # slots that a lost packet counts for, or else dropping packets would be the way to be quick


def worth_of(target: Target, counts: Counts) -> float:
    """What tuning seeks the most of: the throughput. Under load, it is that times 1 + 1 / the mean packet latency.

    So a link that carries the load beats any that does not, and of those that do, the quickest wins.
    """
    if not (target.traffic and (packets := counts.packets)):
        return counts.delivered_bits / counts.slots / target.n
    found = packets.latency()
    latency = found.value + _COST_OF_A_LOSS * packets.lost / packets.arrived if found else math.inf
    return target.traffic.load * packets.delivered / packets.arrived * (1 + 1 / latency)


class Outcome(NamedTuple):
    """A setting and what it achieves. The excesses are the logarithms of the delay and outage over their aims."""

    setting: Setting
    throughput: float
    worth: float
    """What tuning seeks the most of, as `worth_of` gives it."""
    delay: float
    outage: float
    delay_excess: float
    outage_excess: float
    penalty: float
    rate: float
    """The mean rate of first slots."""
    latency: float

    @property
    def excess(self) -> float:
        return max(self.delay_excess, self.outage_excess)

    @property
    def merit(self) -> float:
        """The figure that ranks settings. Any that meets the constraints is better than any that does not."""
        return self.worth * (1 - self.penalty) if self.excess <= 0 else -self.excess


class Entry(NamedTuple):
    """A candidate, and the best that has been found for it."""

    codes: RealCodes
    outcome: Outcome


@dataclass
class Objective:
    """The outcome of any setting, for one candidate on one sample."""

    policy: Policy
    candidate: Candidate
    sample: Sample

    def __post_init__(self) -> None:
        self._seen: dict[Setting, Outcome] = {}

    def __call__(self, setting: Setting) -> Outcome:
        """The outcome, with the rate moved to one that the candidate has and the power to its constraint."""
        low, high = self.candidate.rates
        rate = self.candidate.nearest(self.policy.target.rate or min(max(setting.rate, low), high))
        if (key := setting._replace(rate=rate, power=1.0)) not in self._seen:
            self._seen[key] = self._judged(setting._replace(rate=rate))
        return self._seen[key]

    def _unsteadiness(self, link: AnyLink, counts: Counts) -> float:
        """By what share the latency would grow, were the calibration off by its usual error.

        Only where slots have a few levels can a rate sit on a cliff, at which that is large. An outer loop avoids it.
        """
        if not (isinstance(link, CalibratedLink) and self.sample.has_levels) or link.adapts:
            return 0.0
        error = _CALIBRATION_ERROR * math.sqrt(LIBRARY_N / link.n)
        return self.sample.run(link.shifted(Shift(error, error))).latency(1) / counts.latency(1) - 1

    def _judged(self, setting: Setting) -> Outcome:
        target, real = self.policy.target, self.policy.real
        counts = self.sample.run(link := self.candidate.link(self.policy, setting))
        for _ in range(_POWER_STEPS if target.definition.adapts_power else 0):
            over = counts.energy / counts.slots / (1 - _SPARE_POWER * real)
            if 1 - _POWER_TOLERANCE <= over <= 1:
                break
            setting = setting._replace(power=setting.power / over * (1 - _POWER_TOLERANCE / 2))
            counts = self.sample.run(link := self.candidate.link(self.policy, setting))
        delay, outage = counts.slots / counts.episodes, self.policy.outage_factor * counts.outages / counts.episodes
        delay_aim = target.delay - real * _SPARE_DELAY * (target.delay - 1)
        latency = counts.latency(target.radio.processes)
        latency_aim = (target.latency or math.inf) * (1 - real * _SPARE_DELAY) + real * _SPARE_DELAY
        delay_excess = math.log(max(delay / delay_aim, latency / latency_aim)) if target.can_hurry else -math.inf
        outage_aim = (target.outage or math.inf) * (1 - real * _SPARE_OUTAGE)
        outage_excess = math.log(outage / outage_aim) if outage and target.outage else -math.inf
        reports = (
            counts.status_reports / max(counts.units, 1) if definition_of(target.protocol).scheme == "window" else 0.0
        )
        penalty = _COST_OF_REPORTS * math.log2(max(reports / _MOST_REPORTS, 1))
        penalty += _COST_OF_A_CLIFF * min(self._unsteadiness(link, counts), 1.0)
        throughput, worth = counts.throughput(target.n).value, worth_of(target, counts)
        rate = counts.first_bits / counts.episodes / target.n
        return Outcome(setting, throughput, worth, delay, outage, delay_excess, outage_excess, penalty, rate, latency)


def verdict_on(target: Target, outcome: Outcome) -> str:
    """Refuse a link that misses the outage target. One that misses the delay runs, with this note."""
    if target.outage and outcome.outage > target.outage:
        least = "even the lowest rate" if target.can_hurry else "the fixed rate"
        raise InputError(
            f"outage: no link for {target} keeps it under {target.outage:g} within a deadline of {target.cap} slots; "
            f"{least}, {outcome.rate:.3g} bit per use, has outage {outcome.outage:.2g}"
        )
    if target.can_hurry and outcome.delay > target.delay:
        return (
            f"no link meets the delay of {target.delay:g} at this SNR and n: even the shortest block, "
            f"of {outcome.rate:.3g} bit per use, takes {outcome.delay:.3g} slots"
        )
    if target.can_hurry and outcome.latency > (target.latency or math.inf):
        return f"no link meets the latency of {target.latency:g} here: the least is {outcome.latency:.3g} slots"
    return ""
