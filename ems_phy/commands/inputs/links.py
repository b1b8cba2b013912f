"""From link options to the points of a sweep."""

from collections.abc import Sequence
from itertools import product
from math import prod

from ems_phy.campaign.jobs import settings_of
from ems_phy.campaign.link_job import LinkJob
from ems_phy.channel.decibels import from_db
from ems_phy.channel.processes import marginal
from ems_phy.commands.inputs.channels import channel_of
from ems_phy.commands.inputs.codes import load_code
from ems_phy.commands.inputs.decoders import decoders_of
from ems_phy.commands.options.link import LinkOptions, SimulateOptions
from ems_phy.commands.options.values import MAX_POINTS
from ems_phy.ldpc.decoder.native import LINK_DECODER
from ems_phy.protocols.names import scheme_of
from ems_phy.support.errors import require
from ems_phy.tuning.checks import check
from ems_phy.tuning.target import Target


def link_jobs(options: LinkOptions | SimulateOptions) -> list[LinkJob]:
    """A job for each point of the sweep. Whatever is wrong with any of them is refused now."""
    for protocol in options.protocol:
        scheme_of(protocol)
    channel, (native, decoder) = channel_of(options), decoders_of(options, LINK_DECODER)
    names = {"auto": "designed", "ideal": "ideal", "nr": "nr"}
    code = names.get(options.code.lower()) if isinstance(options.code, str) else None
    found = code or load_code(options.code, options.lifting)
    axes: dict[str, Sequence[object]] = {
        "protocol": options.protocol,
        "snr_db": options.snr_db or [channel.snr_db],
        "delay": options.delay,
        "n": options.n,
        "deadline": options.deadline or [None],
        "gain_error_db": options.gain_error_db,
        "gain_step_db": options.gain_step_db,
    }
    require(prod(map(len, axes.values())) <= MAX_POINTS, f"a sweep has at most {MAX_POINTS} points")
    jobs = []
    for values in product(*map(dict.fromkeys, axes.values())):
        point = settings_of(options, **dict(zip(axes, values, strict=True)))
        target = Target(
            point["protocol"],
            marginal(channel.fading),
            from_db(point["snr_db"]),
            point["delay"],
            point["n"],
            found,
            options.rate,
            options.modulation,
            options.shaping,
            native,
            options.demapper == "max-log",
        )
        check(target)
        jobs.append(LinkJob(point, target, channel, decoder, getattr(options, "trace", 0)))
    return jobs
