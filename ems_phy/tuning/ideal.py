"""Ideal and random codes: their best link, and what it reaches. Theory gives both where its assumptions hold."""

from dataclasses import replace
from typing import NamedTuple

from ems_phy.harq.curves import curve_of
from ems_phy.harq.definition import Setting
from ems_phy.harq.protocols.harq_inr_p import PowerRules
from ems_phy.link.conditions import PAPER
from ems_phy.link.links import IdealLink, Link
from ems_phy.options.defaults import EPISODE_CAP, usual_error
from ems_phy.simulation.run import independent_episodes
from ems_phy.support.cache import cached
from ems_phy.support.errors import require
from ems_phy.theory.limits import at_rate, limit
from ems_phy.theory.power import power_policy
from ems_phy.theory.renewal import Performance
from ems_phy.tuning.adaptive import AdaptiveTuner
from ems_phy.tuning.candidates import IdealCodes
from ems_phy.tuning.fallbacks import tuner_of, variants_of
from ems_phy.tuning.objective import Outcome, verdict_on
from ems_phy.tuning.policy import Policy
from ems_phy.tuning.samples import sample_of
from ems_phy.tuning.target import Target

_LIMIT_SLOTS = {True: 1 << 20, False: 1 << 18}  # by whether the slots are independent


def _theory_serves(target: Target) -> bool:
    """Whether theory gives the best link. With a fixed rate, episodes may be so long that the cap matters."""
    exact = target.exact_reports or not target.definition.hears_reports
    unimpaired = replace(target.radio, processes=1) == PAPER and not target.adapt
    plain = (
        target.definition.limit is not None
        and target.channel.independent
        and exact
        and unimpaired
        and not (target.deadline or target.latency or target.layer_share or target.traffic or target.error)
    )
    return plain and (not target.rate or _by_theory(target).delay < EPISODE_CAP / 16)


def _by_theory(target: Target) -> Performance:
    slots = target.slots(target.fixed_pam)

    def compute() -> Performance:
        return (
            at_rate(target.protocol, slots)(target.rate) if target.rate else limit(target.protocol, slots, target.delay)
        )

    key = ["theory", target.protocol, target.channel.key, target.snr_db, target.delay, target.rate, target.input_key]
    return Performance(*cached(key, compute))


def _tuned(target: Target) -> tuple[Link | IdealLink, Outcome]:
    tuner = AdaptiveTuner if target.adapt else tuner_of
    return max((tuner(variant).best() for variant in variants_of(target)), key=lambda found: found[1].merit)


def ideal_link(target: Target) -> Link | IdealLink:
    no_rate = f"delay: no positive rate gives {target} a mean delay of {target.delay:g} on this channel"
    if not _theory_serves(target):
        link, outcome = _tuned(target)
        require(not verdict_on(target, outcome), no_rate)
        return link
    # Rounded down, so that every machine finds the same rate and none steps over an atom of the law.
    rate = target.rate or float(f"{_by_theory(target).rate * (1 - 1e-7):.8g}")
    require(rate > 0, no_rate)
    policy = Policy(target)
    if not target.definition.adapts_power:
        return IdealCodes(target.fixed_pam).link(policy, Setting(rate, backoff_db=target.gain_backoff_db or 0.0))
    slots = target.slots(target.fixed_pam)
    best = power_policy(slots, rate)
    rules = PowerRules(rate, curve=curve_of(slots.curve), first_power=best.first_power, powers=best.powers)
    return IdealLink(protocol=rules, pam=target.fixed_pam, demapper=target.demapper, **policy.agreed(Setting(rate)))


def ideal_under_load(target: Target) -> tuple[float, float | None]:
    """The throughput and the mean packet latency of the best ideal link, on a fresh sample. It has no framing."""
    target = replace(target, code="ideal", decoder=Target.decoder, qam=False, error=None)

    def compute() -> tuple[float, float | None]:
        assert target.traffic
        link, outcome = _tuned(target)
        if outcome.excess > 0:
            return 0.0, None
        sample = sample_of(replace(target, outage=None), _LIMIT_SLOTS[target.channel.independent], index=1)
        packets = sample.run(link).packets
        assert packets
        latency = packets.latency()
        return target.traffic.load * packets.delivered / packets.arrived, latency and latency.value

    throughput, latency = cached(["under load", target.key()], compute)
    return throughput, latency


class Reached(NamedTuple):
    """What the best link of some codes achieves. All is 0 if no rate meets the conditions."""

    throughput: float
    delay: float
    rate: float
    outage: float | None = None
    interval: tuple[float, float] | None = None
    """The interval of the throughput, where that was sampled on independent episodes."""


def _sampled(target: Target) -> Reached:
    """The tuned link's throughput on a fresh sample, good to about 0.1% where slots are independent."""
    target = replace(target, code="ideal", decoder=Target.decoder, qam=False)

    def compute() -> Reached:
        link, outcome = _tuned(target)
        if outcome.excess > 0:
            return Reached(0.0, min(target.delay, target.cap), 0.0)
        counts = sample_of(replace(target, outage=None), _LIMIT_SLOTS[target.channel.independent], index=1).run(link)
        throughput = counts.throughput(link.n)
        interval = throughput[1:] if independent_episodes(link, target.channel.fading) else None
        return Reached(throughput.value, outcome.delay, link.rate, outcome.outage, interval)

    found = Reached(*cached(["limit", target.key()], compute))
    return found._replace(interval=found.interval and (found.interval[0], found.interval[1]))


def ideal_limit(target: Target) -> Reached:
    """The best throughput of ideal codes under the target's conditions."""
    target = replace(target, n=target.n if target.radio.pilots else 1, error=None)
    return Reached(*_by_theory(target)) if _theory_serves(target) else _sampled(target)


def random_coding_bound(target: Target) -> Reached:
    """The best throughput of random codes at the target's n. Some code of that length does as well."""
    return _sampled(replace(target, error=target.error or usual_error(target.outage)))
