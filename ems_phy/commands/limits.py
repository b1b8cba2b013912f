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
from ems_phy.results.records import LimitResult
from ems_phy.support.errors import InputError, require
from ems_phy.theory.limits import check_own_limit

_AXES = ("protocol", "modulation", "antennas", "interference", "subbands", "snr_db", "delay", "deadline")


def _job(point: Any, channel: Channel) -> LimitJob:
    check_bands(channel.fading, point.subbands)
    plain = not (point.deadline or point.n or point.modulation)
    require(channel.independent or plain, "deadline, n and modulation need a channel whose slots are independent")
    require(point.subbands == 1 or plain, "deadline, n and modulation need flat slots, so leave out subbands")
    return LimitJob(settings_of(point), channel)


def limit_jobs(options: LimitsOptions) -> list[LimitJob]:
    protocols = options.protocol or list(UNDER_DEADLINE if options.deadline else ALL_PROTOCOLS)
    for protocol in protocols:
        if not options.deadline:
            check_own_limit(definition_of(protocol))
        elif protocol not in UNDER_DEADLINE:
            raise InputError(f"under a deadline the protocols are harq-inr and ems, not {protocol!r}")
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
    """The best throughput with ideal codes at each point of a sweep. The options are those of `ems-phy limits`.

    >>> [round(result.throughput, 3) for result in limits("harq-inr,ems-3", snr_db=20, delay=2.5)]
    [2.359, 2.632]
    """
    return run_points(limit_jobs(given(LimitsOptions, locals() | options)), out, workers, scheduler, progress, complex)
