"""The limits of a point, as one of its conditions after another is imposed. The steps between them are its losses."""

from dataclasses import dataclass, replace
from functools import partial

from ems_phy.link.counts import EPISODE_CAP
from ems_phy.link.setup import AnyLink, IdealLink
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
    """Without a deadline the best appends are BRQ's, so that is the `limit` of `ems`."""
    protocol = "brq-ems" if target.protocol == "ems" else target.protocol
    raised_cap = target.cap if target.cap > EPISODE_CAP and not target.channel.independent else None
    plain = Target(protocol, target.channel, target.snr_db, target.delay, deadline=raised_cap)
    timed = replace(plain, protocol=target.protocol, deadline=target.deadline, outage=target.outage)
    reported = replace(timed, error_db=target.error_db, step_db=target.step_db, backoff_db=target.backoff_db)
    rated = replace(reported, rate=target.rate and link.protocol.rate)
    rated = replace(rated, outage=None) if rated.rate else rated  # which has nothing left to choose for its sake
    levels = [ideal_limit(stage).throughput for stage in (plain, timed, reported, rated)]
    on_pam = finite = None
    if link.pam:
        on_pam = ideal_limit(rated.on(link.pam, link.demapper)).throughput
        if target.channel.independent and not isinstance(link, IdealLink):
            finite = on_pam * _share_at_length(plain.on(link.pam, link.demapper), link.n)
    matched = on_pam if target.modulation and on_pam is not None else levels[-1]
    return Limits(target.slots(None).mean(), *levels, matched, on_pam, finite)  # type: ignore[call-arg]
