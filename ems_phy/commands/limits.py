"""`limits`: the best throughput that theory allows at each point of a sweep."""

from ems_phy.campaign.jobs import with_names
from ems_phy.campaign.limit_job import ALL_PROTOCOLS, UNDER_DEADLINE, LimitJob
from ems_phy.channel.bands import check_bands
from ems_phy.channel.named import Channel
from ems_phy.commands.channels import channel_of, received
from ems_phy.commands.running import run_points
from ems_phy.harq.registry import definition_of
from ems_phy.options.commands import LimitPoint, LimitsOptions, Running
from ems_phy.options.declaration import Given, command, first_of, points_of
from ems_phy.options.defaults import LEAST_ERROR, LEAST_OUTAGE, check_unshaped
from ems_phy.options.point import ChannelOptions
from ems_phy.results.records import LimitResult
from ems_phy.support.errors import InputError, require
from ems_phy.theory.limits import check_own_limit
from ems_phy.tuning.checks import check, check_random_codes


def _job(point: LimitPoint, channel: Channel) -> LimitJob:
    check_bands(channel.fading, point.subbands)
    check_unshaped(point.modulation, point.shaping, point.boltzmann)
    job = LimitJob(with_names(point), channel)
    if job.has_random_codes:
        require((point.error or 1.0) >= LEAST_ERROR, f"error must be at least {LEAST_ERROR:g} for random codes")
        check(job.target)
        return job
    if point.n and point.bound != "normal" and (point.bound or point.deadline):
        check_random_codes(job.target.definition)
    plain = not (point.deadline or point.n or point.modulation)
    needs = "without random codes, deadline, n and modulation"
    require(channel.independent or plain, f"{needs} need a channel whose slots are independent")
    require(point.subbands == 1 or plain, f"{needs} need flat slots, so leave out subbands")
    return job


def _check(given: Given) -> None:
    """Refuse options that do not go together."""
    require(not {"deadline", "delay"} <= given.keys(), "deadline replaces delay, so leave out delay")
    require("n" in given or "bound" not in given, "bound needs n, the slot length")
    require("deadline" in given or "outage" not in given, "outage needs a deadline")
    require("modulation" in given or not given.get("boltzmann"), "boltzmann needs a modulation")
    if "deadline" in given and "n" in given:
        require(given.get("bound") != "normal", "the normal approximation takes no deadline; leave out bound")
        require(min(given.get("outage", [1.0])) >= LEAST_OUTAGE, f"with n, outage must be at least {LEAST_OUTAGE:g}")


def _protocols(given: Given) -> list[str]:
    usual = list(UNDER_DEADLINE if "deadline" in given else ALL_PROTOCOLS)
    if given.get("bound") == "random-coding":
        usual = [name for name in usual if definition_of(name).has_random_codes]
    protocols: list[str] = given.get("protocol", usual)
    for definition in map(definition_of, protocols):
        if "deadline" not in given:
            check_own_limit(definition)
        elif definition.name not in UNDER_DEADLINE and "n" not in given:
            raise InputError(f"under a deadline the protocols are harq-inr and ems, not {definition.name!r}")
    return protocols


def limit_jobs(given: Given) -> list[LimitJob]:
    _check(given)
    sweep = given | {"protocol": _protocols(given)} | ({"delay": [None]} if "deadline" in given else {})
    channel = channel_of(first_of(ChannelOptions, given), max(given.get("subbands", [1])))
    sweep["snr_db"] = given.get("snr_db") or [channel.default_snr_db()]
    return [_job(point, received(channel, point)) for point in points_of(LimitPoint, sweep)]


@command(LimitsOptions)
def limits(given: Given) -> list[LimitResult]:
    """The best throughput with ideal codes, or with `n` what random codes reach. The options are `ems-phy limits`'s.

    >>> [round(result.throughput, 3) for result in limits("harq-inr,ems-3", snr_db=20, delay=2.5)]
    [2.359, 2.632]
    """
    return run_points(limit_jobs(given), first_of(Running, given))
