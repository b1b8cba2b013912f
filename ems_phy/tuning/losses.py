"""The limits of a point, as one of its conditions after another is imposed. The steps between them are its losses."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ems_phy.harq.registry import definition_of
from ems_phy.link.conditions import PAPER
from ems_phy.link.links import AnyLink, IdealLink
from ems_phy.options.declaration import declared
from ems_phy.options.defaults import EPISODE_CAP, FREE_DELAY, USUAL_DELAY
from ems_phy.options.point import RadioOptions, ReportOptions
from ems_phy.simulation.traffic.modelled import stream_bits
from ems_phy.support.cache import cached
from ems_phy.theory.converse import NORMAL_APPROXIMATION
from ems_phy.theory.limits import at_length
from ems_phy.theory.renewal import Performance
from ems_phy.tuning.ideal import ideal_limit, ideal_under_load, random_coding_bound
from ems_phy.tuning.soft_buffer import on_fine_sample
from ems_phy.tuning.target import Target

RANDOM_CODING = "random coding"


@dataclass(frozen=True)
class Limits:
    """The limits of a point. `docs/formats.md` describes these fields of a result."""

    ergodic: float
    limit: float
    deadline_limit: float | None = None
    reports_limit: float | None = None
    rate_limit: float | None = None
    adapted_limit: float | None = None
    radio_limit: float | None = None
    latency_limit: float | None = None
    matched_limit: float | None = None
    constellation_limit: float | None = None
    finite_length_estimate: float | None = None
    finite_length_method: str | None = None
    random_coding_bound: float | None = None
    load_limit: float | None = None
    ideal_packet_latency: float | None = None
    free_delay_limit: float | None = None


def _normal_share(on_pam: Target, n: int) -> float:
    """What the normal approximation keeps of the limit on a modulation, in the paper's model."""
    if not (endless := Performance(*ideal_limit(on_pam)[:3])).throughput:
        return 0.0
    compute = partial(at_length, on_pam.protocol, on_pam.slots(on_pam.fixed_pam), endless, on_pam.delay, n)
    return Performance(*cached(["finite", on_pam.key(), n], compute)).throughput / endless.throughput


def _under_load(plain: Target, loaded: Target) -> Limits:
    """The limits under a load, which bounds the throughput whatever the other conditions are."""
    throughput, latency = ideal_under_load(loaded)
    limit = ideal_limit(plain).throughput
    return Limits(
        loaded.ergodic(), limit, matched_limit=throughput, load_limit=throughput, ideal_packet_latency=latency
    )


def _with_free_delay(target: Target, matching: Target) -> float | None:
    """The matched limit under the deadline alone, where the usual limit on the delay stands beside that."""
    if target.delay != USUAL_DELAY or not target.can_hurry or (target.deadline or 0) <= USUAL_DELAY:
        return None
    return ideal_limit(replace(matching, delay=min(target.cap, FREE_DELAY))).throughput


def most_load(target: Target, link: AnyLink) -> float:
    """The load that this link takes from a queue which is always full. A real code runs on its calibration for this."""
    assert target.traffic
    counts = on_fine_sample(replace(target, load=None, packet_bytes=None, outage=None), link)
    taken = (counts.delivered_bits + counts.dropped_bits) / counts.slots / link.n
    return taken * target.traffic.packet_bits / stream_bits(link, target.traffic)


def _stages(target: Target, link: AnyLink) -> list[Target]:
    """The target of ideal codes on a full queue, with one condition after another. The last is the matched one.

    A protocol that needs a deadline has its own limit under it, and not its stand-in's.
    """
    stand_in = target.definition.stand_in or target.protocol
    protocol = target.protocol if target.definition.needs_deadline else stand_in
    raised_cap = target.cap if target.cap > EPISODE_CAP and not target.channel.independent else None

    def imposing(stage: Target, *options: str, **others: Any) -> Target:
        return replace(stage, **{name: getattr(target, name) for name in options} | others)

    bare = Target(protocol=stand_in, channel=target.channel, snr_db=target.snr_db, deadline=raised_cap)
    plain = imposing(bare, "delay", "subbands")
    timed = imposing(plain, "deadline", "outage", protocol=protocol)
    reported = imposing(timed, *declared(ReportOptions), "gain_backoff_db")
    fixed = not link.adapts and not target.can_hurry  # which leaves nothing to choose for the outage's sake
    rated = replace(reported, rate=link.rate, outage=None) if fixed else reported
    rated = imposing(rated, *definition_of(protocol).options)
    adapted = replace(rated, adapt=link.adapts)
    flawed = imposing(adapted, *declared(RadioOptions), n=link.n, buffer=None, rate=rated.rate and link.protocol.rate)
    hurried = imposing(flawed, "latency")
    one_pam = link.common_pam
    matching = hurried.on(one_pam, link.demapper) if one_pam and (target.modulation or target.nr) else hurried
    return [plain, timed, reported, rated, adapted, flawed, hurried, matching]


def _limit_under(matching: Target, gap_db: float) -> float:
    return ideal_limit(replace(matching, snr_db=matching.snr_db - gap_db)).throughput


def matched_limit_by_gap(target: Target, link: AnyLink) -> Callable[[float], float]:
    """The matched limit on a full queue, as a function of how many dB the SNR is under the target's."""
    return partial(_limit_under, _stages(target, link)[-1])


def limits_of(target: Target, link: AnyLink) -> Limits:
    plain, *_, hurried, matching = stages = _stages(target, link)
    if target.traffic:
        return _under_load(plain, replace(matching, load=target.load, packet_bytes=target.packet_bytes))
    levels: list[Any] = [ideal_limit(stage).throughput for stage in stages]
    limits = replace(Limits(target.ergodic(), *levels), free_delay_limit=_with_free_delay(target, matching))
    if not (one_pam := link.common_pam):
        return limits
    on_pam = ideal_limit(hurried.on(one_pam, link.demapper)).throughput
    limits, matched = replace(limits, constellation_limit=on_pam), levels[-1]
    if isinstance(link, IdealLink) or not (target.channel.independent and plain.radio == PAPER):
        return limits
    if matching.definition.has_random_codes:
        bound = min(random_coding_bound(matching).throughput, matched)
        share, method = bound / (matched or 1.0), RANDOM_CODING
        limits = replace(limits, random_coding_bound=bound)
    else:
        share, method = _normal_share(plain.on(one_pam, link.demapper), link.uses), NORMAL_APPROXIMATION
    return replace(limits, finite_length_estimate=share * on_pam, finite_length_method=method)
