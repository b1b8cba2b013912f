"""`limits`."""

from ems_phy.campaign.jobs import settings_of
from ems_phy.campaign.limit_job import ALL_PROTOCOLS, UNDER_DEADLINE, LimitJob
from ems_phy.commands.inputs.channels import ChannelSpec, Where, channel_of
from ems_phy.commands.inputs.sweeps import points_of
from ems_phy.commands.options.limits import LimitsOptions
from ems_phy.commands.running import run_points
from ems_phy.commands.signatures import Folder, Reals, Wholes, Words, command, default, given
from ems_phy.harq.registry import scheme_of
from ems_phy.results.records import LimitResult
from ems_phy.support.errors import InputError, require


def limit_jobs(options: LimitsOptions) -> list[LimitJob]:
    protocols = options.protocol or list(UNDER_DEADLINE if options.deadline else ALL_PROTOCOLS)
    for protocol in protocols:
        if not options.deadline:
            scheme_of(protocol)
            require(protocol != "harq-nr", "harq-nr has the limit of harq-inr; simulate gives it beside each result")
            require(protocol != "ems", "ems needs a deadline; without one, the best appends are those of brq-ems")
        elif protocol not in UNDER_DEADLINE:
            raise InputError(f"under a deadline the protocols are harq-inr and ems, not {protocol!r}")
    channel = channel_of(options)
    plain = not (options.deadline or options.n or options.modulation)
    require(channel.independent or plain, "deadline, n and modulation need a channel whose slots are independent")
    sweep: dict[str, object] = {"protocol": protocols, "snr_db": options.snr_db or [channel.snr_db]}
    sweep["delay"] = [] if options.deadline else options.delay
    points = points_of(options.model_copy(update=sweep), ("protocol", "modulation", "snr_db", "delay", "deadline"))
    return [LimitJob(settings_of(point), channel) for point in points]


@command
def limits(
    protocol: Words | None = None,
    *,
    snr_db: Reals | None = None,
    delay: Reals = default(2.5),
    modulation: Wholes | None = None,
    shaping: float = 0.0,
    boltzmann: float = 0.0,
    metric: str = "bitwise",
    n: int | None = None,
    error: float = 0.01,
    deadline: Wholes | None = None,
    outage: float | None = None,
    channel: ChannelSpec = "rayleigh",
    snr_column: str | int | None = None,
    where: Where | None = None,
    snr_unit: str | None = None,
    missing: Reals | None = None,
    hold: int | None = None,
    fading: str | None = None,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    complex: bool = False,
) -> list[LimitResult]:
    """The best throughput with ideal codes at each point of a sweep. The options are those of `ems-phy limits`.

    >>> [round(result.throughput, 3) for result in limits("harq-inr,ems-3", snr_db=20, delay=2.5)]
    [2.359, 2.632]
    """
    return run_points(limit_jobs(given(LimitsOptions, locals())), out, workers, scheduler, progress, complex)
