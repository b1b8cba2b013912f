"""`limits`."""

from typing import Any

from ems_phy.campaign.jobs import settings_of
from ems_phy.campaign.limit_job import ALL_PROTOCOLS, UNDER_DEADLINE, LimitJob
from ems_phy.channel.bands import check_bands
from ems_phy.channel.named import Channel
from ems_phy.commands.inputs.channels import channel_of, received
from ems_phy.commands.inputs.sweeps import points_of
from ems_phy.commands.options.limits import LimitsOptions
from ems_phy.commands.running import run_points
from ems_phy.commands.signatures import Folder, Words, given, taking
from ems_phy.harq.registry import definition_of
from ems_phy.link.options import LEAST_ERROR
from ems_phy.results.records import LimitResult
from ems_phy.support.errors import InputError, require
from ems_phy.theory.limits import check_own_limit
from ems_phy.tuning.checks import check, check_random_codes

_AXES = ("protocol", "modulation", "antennas", "interference", "subbands", "snr_db", "delay", "deadline", "outage", "n")


def _job(point: Any, channel: Channel) -> LimitJob:
    check_bands(channel.fading, point.subbands)
    job = LimitJob(settings_of(point), channel)
    if job.has_random_codes:
        require((point.error or 1.0) >= LEAST_ERROR, f"error must be at least {LEAST_ERROR:g} for random codes")
        check(job.target)
        return job
    if point.n and point.bound != "normal" and (point.bound or point.deadline):
        check_random_codes(definition_of(point.protocol))
    plain = not (point.deadline or point.n or point.modulation)
    needs = "without random codes, deadline, n and modulation"
    require(channel.independent or plain, f"{needs} need a channel whose slots are independent")
    require(point.subbands == 1 or plain, f"{needs} need flat slots, so leave out subbands")
    return job


def _protocols(options: LimitsOptions) -> list[str]:
    usual = list(UNDER_DEADLINE if options.deadline else ALL_PROTOCOLS)
    if options.bound == "random-coding":
        usual = [name for name in usual if definition_of(name).has_random_codes]
    for protocol in options.protocol or usual:
        definition = definition_of(protocol)
        if not options.deadline:
            check_own_limit(definition)
        elif protocol not in UNDER_DEADLINE and not options.n:
            raise InputError(f"under a deadline the protocols are harq-inr and ems, not {protocol!r}")
    return options.protocol or usual


def limit_jobs(options: LimitsOptions) -> list[LimitJob]:
    protocols = _protocols(options)
    channel = channel_of(options, max(options.subbands))
    sweep: dict[str, object] = {"protocol": protocols, "snr_db": options.snr_db or [channel.default_snr_db()]}
    sweep["delay"] = [] if options.deadline else options.delay
    return [_job(point, received(channel, point)) for point in points_of(options.model_copy(update=sweep), _AXES)]


@taking(LimitsOptions)
def limits(
    protocol: Words | None = None,
    *,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    complex: bool = False,
    **options: Any,
) -> list[LimitResult]:
    """The best throughput with ideal codes, or with `n` what random codes reach. The options are `ems-phy limits`'s.

    >>> [round(result.throughput, 3) for result in limits("harq-inr,ems-3", snr_db=20, delay=2.5)]
    [2.359, 2.632]
    """
    return run_points(limit_jobs(given(LimitsOptions, locals() | options)), out, workers, scheduler, progress, complex)
