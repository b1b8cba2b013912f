"""From link options to the points of a sweep."""

from ems_phy.campaign.jobs import settings_of
from ems_phy.campaign.link_job import LinkJob
from ems_phy.channel.decibels import from_db
from ems_phy.channel.processes import marginal
from ems_phy.commands.inputs.channels import channel_of
from ems_phy.commands.inputs.codes import load_code
from ems_phy.commands.inputs.decoders import decoders_of
from ems_phy.commands.inputs.sweeps import points_of
from ems_phy.commands.options.link import LinkOptions, SimulateOptions
from ems_phy.ldpc.decoder.native import LINK_DECODER
from ems_phy.protocols.names import scheme_of
from ems_phy.tuning.checks import check
from ems_phy.tuning.target import Target


def link_jobs(options: LinkOptions | SimulateOptions) -> list[LinkJob]:
    """A job for each point of the sweep. Whatever is wrong with any of them is refused now."""
    for protocol in options.protocol:
        scheme_of(protocol)
    channel = channel_of(options)
    names = {"auto": "designed", "ideal": "ideal", "nr": "nr"}
    code = names.get(options.code.lower()) if isinstance(options.code, str) else None
    found = code or load_code(options.code, options.lifting)
    axes = (
        "protocol",
        "snr_db",
        "delay",
        "n",
        "deadline",
        "gain_error_db",
        "gain_step_db",
        "rate",
        "modulation",
        "iterations",
        "arithmetic",
    )
    jobs = []
    for one in points_of(options.model_copy(update={"snr_db": options.snr_db or [channel.snr_db]}), axes):
        point, (native, decoder) = settings_of(one), decoders_of(one, LINK_DECODER)
        target = Target(
            point["protocol"],
            marginal(channel.fading),
            from_db(point["snr_db"]),
            point["delay"],
            point["n"],
            found,
            point["rate"],
            point["modulation"],
            options.shaping,
            native,
            options.demapper == "max-log",
        )
        check(target)
        jobs.append(LinkJob(point, target, channel, decoder, getattr(options, "trace", 0)))
    return jobs
