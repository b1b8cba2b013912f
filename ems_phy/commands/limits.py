"""`limits`."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from ems_phy.campaign.jobs import settings_of
from ems_phy.campaign.limit_job import ALL_PROTOCOLS, UNDER_DEADLINE, LimitJob
from ems_phy.commands.inputs.channels import channel_of
from ems_phy.commands.options.limits import LimitsOptions
from ems_phy.commands.options.values import MAX_POINTS
from ems_phy.commands.running import Folder, run_points
from ems_phy.protocols.names import scheme_of
from ems_phy.results.records import LimitResult
from ems_phy.support.errors import InputError, require
from ems_phy.support.validation import validated


def limit_jobs(options: LimitsOptions) -> list[LimitJob]:
    protocols = options.protocol or list(UNDER_DEADLINE if options.deadline else ALL_PROTOCOLS)
    for protocol in protocols:
        if not options.deadline:
            scheme_of(protocol)
        elif protocol not in UNDER_DEADLINE:
            raise InputError(f"under a deadline the protocols are harq-inr and ems, not {protocol!r}")
    channel = channel_of(options)
    plain = not (options.deadline or options.n or options.modulation)
    require(channel.independent or plain, "deadline, n and modulation need a channel whose slots are independent")
    snrs, limits = options.snr_db or [channel.snr_db], options.deadline or options.delay
    require(len(protocols) * len(snrs) * len(limits) <= MAX_POINTS, f"a sweep has at most {MAX_POINTS} points")
    axis = "deadline" if options.deadline else "delay"
    return [
        LimitJob(settings_of(options, **{"protocol": protocol, "snr_db": snr_db, "delay": None, axis: most}), channel)
        for protocol, snr_db, most in product(protocols, snrs, limits)
    ]


def limits(
    protocol: str | Sequence[str] | None = None,
    *,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> list[LimitResult]:
    """The best throughput with ideal codes at each point of a sweep. The options are those of `ems-phy limits`.

    >>> [round(result.throughput, 3) for result in limits("harq-inr,ems-3", snr_db=20, delay=2.5)]
    [2.359, 2.632]
    """
    return run_points(
        limit_jobs(validated(LimitsOptions, options | {"protocol": protocol})), out, workers, scheduler, progress
    )
