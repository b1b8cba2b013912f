"""The limits of a point, as one of its conditions after another is imposed. The steps between them are its losses."""

from dataclasses import dataclass, replace
from functools import partial

from ems_phy.link.durations import EPISODE_CAP
from ems_phy.link.impairments import PAPER, Impairments
from ems_phy.link.links import AnyLink, IdealLink
from ems_phy.support.cache import cached
from ems_phy.theory.limits import at_length
from ems_phy.theory.renewal import Performance
from ems_phy.tuning.ideal import ideal_limit
from ems_phy.tuning.target import Target


@dataclass(frozen=True)
class Limits:
    """`docs/formats.md` describes these fields of a result."""

    ergodic: float
    limit: float
    deadline_limit: float
    reports_limit: float
    rate_limit: float
    adapted_limit: float
    radio_limit: float
    latency_limit: float
    matched_limit: float
    constellation_limit: float | None
    finite_length_estimate: float | None


def _share_at_length(on_pam: Target, n: int) -> float:
    """What the normal approximation keeps of the limit on a modulation, in the paper's model."""
    if not (endless := ideal_limit(on_pam)).throughput:
        return 0.0
    compute = partial(at_length, on_pam.protocol, on_pam.slots(on_pam.fixed_pam), endless, on_pam.delay, n)
    return Performance(*cached(["finite", on_pam.key(), n], compute)).throughput / endless.throughput


def limits_of(target: Target, link: AnyLink) -> Limits:
    """Under its deadline, a protocol that needs one has limits of its own, and not those of its stand-in."""
    stand_in = target.definition.stand_in or target.protocol
    protocol = target.protocol if target.definition.needs_deadline else stand_in
    raised_cap = target.cap if target.cap > EPISODE_CAP and not target.channel.independent else None
    plain = Target(stand_in, target.channel, target.snr_db, target.delay)
    plain = replace(plain, deadline=raised_cap, radio=Impairments(subbands=target.radio.subbands))
    timed = replace(plain, protocol=protocol, deadline=target.deadline, outage=target.outage)
    reported = replace(timed, error_db=target.error_db, step_db=target.step_db, backoff_db=target.backoff_db)
    fixed = not link.adapts and not target.can_hurry  # which leaves nothing to choose for the outage's sake
    rated = replace(reported, rate=link.rate, outage=None) if fixed else reported
    rated = replace(rated, layer_share=target.layer_share)
    adapted = replace(rated, adapt=link.adapts)
    flawed = replace(
        adapted, n=link.n, radio=replace(target.radio, buffer=None), rate=rated.rate and link.protocol.rate
    )
    hurried = replace(flawed, latency=target.latency)
    levels = [ideal_limit(stage).throughput for stage in (plain, timed, reported, rated, adapted, flawed, hurried)]
    on_pam = finite = None
    if link.pam and all(mcs_level.pam == link.pam for mcs_level in link.mcs_levels):
        on_pam = ideal_limit(hurried.on(link.pam, link.demapper)).throughput
        if (
            target.channel.independent
            and plain.definition.limit
            and plain.radio == PAPER
            and not isinstance(link, IdealLink)
        ):
            finite = on_pam * _share_at_length(plain.on(link.pam, link.demapper), link.uses)
    matched = on_pam if (target.modulation or target.nr) and on_pam is not None else levels[-1]
    return Limits(target.ergodic(), *levels, matched, on_pam, finite)  # type: ignore[call-arg]
