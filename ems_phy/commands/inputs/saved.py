"""The points of a link that is given, as a file or an object. It runs unchanged, so no option may contradict it."""

import math
from dataclasses import replace
from typing import Any

from ems_phy.campaign.jobs import name_of, settings_of
from ems_phy.campaign.link_job import LinkJob
from ems_phy.channel.bands import check_bands
from ems_phy.channel.named import Channel
from ems_phy.channel.phy import is_phy
from ems_phy.commands.inputs.channels import channel_of, received
from ems_phy.commands.inputs.phys import Sounder, link_for
from ems_phy.commands.inputs.sweeps import points_of
from ems_phy.commands.inputs.traffic import check_traffic, traffic_of
from ems_phy.commands.options.channel import ChannelOptions
from ems_phy.commands.options.link import RunOptions
from ems_phy.commands.options.values import QAMS, order_of
from ems_phy.harq.registry import definitions
from ems_phy.harq.rules import Harq
from ems_phy.ldpc.decoder.native import LINK_DECODER, Decoder
from ems_phy.link.durations import EPISODE_CAP
from ems_phy.link.file.graphs import blaming
from ems_phy.link.file.store import load_link
from ems_phy.link.links import IdealLink, Link
from ems_phy.link.tuning_conditions import TuningConditions
from ems_phy.reporting.names import point_name
from ems_phy.simulation.traffic.arrivals import Traffic
from ems_phy.support.compilable import is_compilable
from ems_phy.support.errors import InputError, require
from ems_phy.support.validation import validated
from ems_phy.tuning.checks import check_sampling
from ems_phy.tuning.target import Target

_RATE_TOLERANCE = 0.01  # a code's rate is a whole number of bits
_QAM_OF = {order: name for name, order in QAMS.items()}
_OF_THE_DECODER = ("rule", "schedule", "iterations", "arithmetic", "scale", "offset")


def _settled(link: Link | IdealLink, purpose: TuningConditions) -> dict[str, Any]:
    """The value that the link gives each option."""
    values = {
        "protocol": purpose.protocol if is_compilable(link.protocol) else name_of(link.protocol),
        "n": link.n,
        "delay": purpose.delay,
        "deadline": purpose.deadline if link.deadline == EPISODE_CAP else link.deadline,
        "outage": purpose.outage,
        "latency": purpose.latency,
        "rate": link.rate,
        "modulation": link.pam and (_QAM_OF[link.pam.order] if link.qam else link.pam.order),
        "shaping": link.pam.shaping if link.pam else None,
        "boltzmann": link.pam.boltzmann if link.pam else 0.0,
        "demapper": link.demapper,
        "crc": None,
        "error": link.random.error if isinstance(link, IdealLink) and link.random else None,
        "lifting": None,
        "format": None,
        **{f"gain_{name}": value for name, value in vars(link.reports).items()},
        **vars(link.radio),
        "adapt": link.adapts,
        **{name: None for protocol in definitions() for name in protocol.options},
        **(link.protocol.options if isinstance(link.protocol, Harq) else {}),
    }
    if isinstance(link, Link):
        values |= {name: getattr(link.decoder, name, None) for name in _OF_THE_DECODER}
        values["decoder"] = "native" if isinstance(link.decoder, Decoder) else "sionna"
        values["crc"] = link.codec.crc
    if link.adapts:
        values["rate"] = None
    if purpose.nr or any(mcs_level.pam != link.pam for mcs_level in link.mcs_levels):
        values |= dict.fromkeys(("rate", "modulation", "shaping", "boltzmann", "crc"))
    if purpose.nr:
        values |= {name: value for name, value in vars(purpose.nr).items() if name != "prediction"}
        values["retransmissions"] = purpose.nr.retransmissions or "whole"
        values |= {"target_bler": "best"} if link.adaptation and not purpose.nr.target_bler else {}
    return values


def _agrees(name: str, given: Any, settled: Any, link: Link | IdealLink) -> bool:
    if name == "rate" and settled:
        return math.isclose(given, settled, rel_tol=_RATE_TOLERANCE)
    if name == "arithmetic" and isinstance(link, Link) and isinstance(link.decoder, Decoder):
        return Decoder("min-sum", arithmetic=given).words == link.decoder.words
    return bool(given == settled) or (name, given) in (("demapper", "auto"), ("adapt", False))


def _refuse_contradictions(options: RunOptions, link: Link | IdealLink, settled: dict[str, Any]) -> None:
    for name in sorted(options.model_fields_set & settled.keys()):
        value = getattr(options, name)
        for given in value if isinstance(value, list) else [value]:
            if given is not None and not _agrees(name, given, settled[name], link):
                has = "none" if settled[name] is None else settled[name]
                raise InputError(
                    f"{name}: {given} contradicts the link, which has {has}; leave it out, or tune another"
                )
    fitting = ["auto", "calibrated", link.code_name.lower()] if isinstance(link, Link) else [link.code_name]
    if "code" in options.model_fields_set and name_of(options.code).lower() not in fitting:
        raise InputError(f"code: {name_of(options.code)} contradicts the link, which has the code {link.code_name}")


def _or_else(options: RunOptions, **own: Any) -> RunOptions:
    """With the link's own value for each of these sweeps that is not given."""
    unset = {name: [value] for name, value in own.items() if value and name not in options.model_fields_set}
    return options.model_copy(update=unset)


def _with_its_channel(
    options: RunOptions, link: Link | IdealLink, purpose: TuningConditions
) -> tuple[RunOptions, Channel]:
    """Where they are not given, the channel, its reception and the SNR are those that the link was tuned for."""
    if is_phy(options.channel):
        return options, Sounder(options)(link.n, link.radio)
    options = _or_else(options, antennas=purpose.antennas, interference=purpose.interference)
    if "channel" in options.model_fields_set:
        channel = channel_of(options, link.radio.subbands)
    else:
        require(purpose.channel, "channel: the link was tuned for an object from Python, so give the channel")
        given = {name: getattr(options, name) for name in options.model_fields_set & ChannelOptions.model_fields.keys()}
        with blaming("the link's tuned_for.channel"):
            own = validated(ChannelOptions, purpose.channel | given)
            options, channel = options.model_copy(update=vars(own)), channel_of(own, link.radio.subbands)
    another_trace = not purpose.channel_key.startswith(channel.key) and hasattr(channel.fading, "mean_snr")
    snrs = options.snr_db or [channel.default_snr_db() if another_trace else purpose.snr_db]
    return options.model_copy(update={"snr_db": snrs}), channel


def _home_of(purpose: TuningConditions, traffic: Traffic | None) -> str:
    channel = f"{purpose.channel.get('channel', 'another channel')} at {round(purpose.snr_db, 2):g} dB"
    others = point_name(purpose, ("antennas", "interference", "load", "packet_bytes"))
    others = ", ".join(filter(None, [others, "a full queue" * bool(traffic and not purpose.load)]))
    return f"{channel} with {others}" if others else channel


def saved_jobs(options: RunOptions) -> list[LinkJob]:
    link = load_link(options.link) if isinstance(options.link, str) else options.link
    if not isinstance(link, Link | IdealLink) or link.purpose is None:
        raise InputError(f"link is a file, or what tune or load_link gave, not {options.link!r}")
    purpose, settled = link.purpose, _settled(link, link.purpose)
    _refuse_contradictions(options, link, settled)
    calibrated = isinstance(link, Link) and (link.calibrated or str(options.code).lower() == "calibrated")
    if "code" in options.model_fields_set and str(options.code).lower() == "auto":
        calibrated = False
    options = _or_else(options, load=purpose.load, packet_bytes=purpose.packet_bytes)
    check_traffic(options)
    options, source = _with_its_channel(options, link, purpose)
    link = link_for(replace(link, calibrated=calibrated) if isinstance(link, Link) else link, source)
    check_bands(source.fading, link.radio.subbands)
    jobs = []
    for point in (points := points_of(options, ["snr_db", "antennas", "interference", "packet_bytes", "load"])):
        channel = received(source, point)
        snr_db: Any = channel.snr_db if point.snr_db is None else point.snr_db
        traffic = traffic_of(point, link.n)
        at_home = (channel.key, snr_db, traffic) == (purpose.channel_key, purpose.snr_db, traffic_of(purpose, link.n))
        free_rate = at_home and len(points) == 1 and is_compilable(link.protocol) and "rate" not in purpose.fixed
        target = Target(
            purpose.protocol,
            channel,
            snr_db,
            purpose.delay,
            link.n,
            "designed" if isinstance(link, Link) else "ideal",
            rate=None if free_rate or link.adapts or purpose.nr else float(link.protocol.rate),
            modulation=order_of(settled["modulation"]) if "modulation" in purpose.fixed else None,
            deadline=settled["deadline"],
            outage=purpose.outage,
            error_db=link.reports.error_db,
            step_db=link.reports.step_db,
            backoff_db=link.reports.backoff_db if "gain_backoff_db" in purpose.fixed else None,
            radio=link.radio,
            adapt=link.adapts,
            qam=link.qam,
            nr=purpose.nr,
            latency=purpose.latency,
            layer_share=settled["layer_share"],
            traffic=traffic,
            error=settled["error"],
            sampling=point.sampling,
        )
        check_sampling(target)
        code = "calibrated" if calibrated else "auto" if isinstance(link, Link) else link.code_name
        settings = settings_of(point) | settled | {"rate": target.rate and link.rate, "code": code}
        decoder = link.decoder if isinstance(link, Link) else LINK_DECODER
        remark = "" if at_home else f"the link was tuned for {_home_of(purpose, traffic)}"
        jobs.append(LinkJob(settings, target, decoder, calibrated, link, remark=remark))
    return jobs
