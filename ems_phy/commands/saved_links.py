"""The points of a link that is given, as a file or an object. It runs unchanged, so no option may contradict it."""

import math
import re
from dataclasses import replace
from typing import Any

from ems_phy.campaign.jobs import name_of, with_names
from ems_phy.campaign.link_job import LinkJob
from ems_phy.channel.bands import check_bands
from ems_phy.channel.named import Channel
from ems_phy.channel.phy import is_phy
from ems_phy.commands.channels import channel_of, check_traffic, checked_phy, link_for, received, sounded_phy
from ems_phy.harq.registry import definitions
from ems_phy.harq.rules import Harq
from ems_phy.ldpc.decoder.native import LINK_DECODER, Decoder
from ems_phy.link.conditions import TuningConditions
from ems_phy.link.file.store import load_link
from ems_phy.link.links import IdealLink, Link
from ems_phy.options.declaration import Given, checked, declared, first_of, points_of, swept_in
from ems_phy.options.defaults import EPISODE_CAP, QAMS
from ems_phy.options.point import ChannelOptions, DecoderOptions, Point, ReceptionOptions, TrafficOptions
from ems_phy.reporting.names import point_name
from ems_phy.simulation.traffic.arrivals import Traffic, traffic_of
from ems_phy.support.compilable import is_compilable
from ems_phy.support.errors import InputError, blaming, require
from ems_phy.tuning.checks import check_sampling
from ems_phy.tuning.target import Target

_RATE_TOLERANCE = 0.01  # a code's rate is a whole number of bits
_QAM_OF = {order: name for name, order in QAMS.items()}


def _settled(link: Link | IdealLink, purpose: TuningConditions) -> dict[str, Any]:
    """The value that the link gives each option."""
    values = {
        "protocol": purpose.protocol if is_compilable(link.protocol) else name_of(link.protocol),
        "n": link.n,
        **{name: getattr(purpose, name) for name in ("delay", "outage", "latency")},
        "deadline": purpose.deadline if link.deadline == EPISODE_CAP else link.deadline,
        "rate": link.rate,
        "modulation": link.pam and (_QAM_OF[link.pam.order] if link.qam else link.pam.order),
        "shaping": link.pam.shaping if link.pam else None,
        "boltzmann": link.pam.boltzmann if link.pam else 0.0,
        "demapper": link.demapper,
        "error": link.random.error if isinstance(link, IdealLink) and link.random else None,
        **dict.fromkeys(("crc", "lifting", "format")),
        **{f"gain_{name}": value for name, value in vars(link.reports).items()},
        **vars(link.radio),
        "adapt": link.adapts,
        **{name: None for protocol in definitions() for name in protocol.options},
        **(link.protocol.options if isinstance(link.protocol, Harq) else {}),
    }
    if isinstance(link, Link):
        values |= {name: getattr(link.decoder, name, None) for name in declared(DecoderOptions)}
        values["decoder"] = "native" if isinstance(link.decoder, Decoder) else "sionna"
        values["crc"] = link.codec.crc
    if link.adapts:
        values["rate"] = None
    if purpose.nr or link.common_pam != link.pam:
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


def _home_of(purpose: TuningConditions, traffic: Traffic | None) -> str:
    channel = f"{purpose.channel.get('channel', 'another channel')} at {round(purpose.snr_db, 2):g} dB"
    others = point_name(purpose, ("antennas", "interference", "load", "packet_bytes"))
    others = ", ".join(filter(None, [others, "a full queue" * bool(traffic and not purpose.load)]))
    return f"{channel} with {others}" if others else channel


def _refuse_contradictions(given: Given, link: Link | IdealLink, settled: dict[str, Any]) -> None:
    for name in sorted(given.keys() & settled.keys()):
        for value in given[name] if name in swept_in(Point) else [given[name]]:
            has = "none" if settled[name] is None else settled[name]
            advice = "leave it out, or tune another"
            require(
                _agrees(name, value, settled[name], link),
                f"{name}: {value} contradicts the link, which has {has}; {advice}",
            )
    fitting = ["auto", "calibrated", link.code_name.lower()] if isinstance(link, Link) else [link.code_name]
    for code in map(name_of, given.get("code", [])):
        require(code.lower() in fitting, f"code: {code} contradicts the link, which has the code {link.code_name}")


def _as_run(link: Link | IdealLink, code: Any) -> tuple[str, Link | IdealLink]:
    """The name of the code that the link runs on, and the link on that. A real one may run on its calibration."""
    if not isinstance(link, Link):
        return link.code_name, link
    asked = name_of(code).lower()
    name = asked if asked in ("auto", "calibrated") else "calibrated" if link.calibrated else "auto"
    return name, replace(link, calibrated=name == "calibrated")


def _as_tuned(purpose: TuningConditions, options: type) -> Given:
    """The values that the link was tuned for, of a group of options that a run may change."""
    return {name: [value] for name in declared(options) if (value := getattr(purpose, name))}


def _with_its_channel(given: Given, link: Link | IdealLink, purpose: TuningConditions) -> tuple[Given, Channel]:
    """The options and the channel. Those of the channel that are not given are as the link was tuned."""
    if is_phy(given.get("channel")):
        for point in points_of(Point, given):
            checked_phy(point, link.radio)
        return given, sounded_phy(given["channel"], link.n)
    if "channel" in given:
        channel = channel_of(first_of(ChannelOptions, given), link.radio.subbands)
    else:
        require(purpose.channel, "channel: the link was tuned for an object from Python, so give the channel")
        with blaming("the link's tuned_for.channel"):
            given = checked(ChannelOptions, purpose.channel) | given
            channel = channel_of(first_of(ChannelOptions, given), link.radio.subbands)
    another_trace = not purpose.channel_key.startswith(channel.key) and hasattr(channel.fading, "mean_snr")
    snrs = given.get("snr_db") or [channel.default_snr_db() if another_trace else purpose.snr_db]
    return _as_tuned(purpose, ReceptionOptions) | given | {"snr_db": snrs}, channel


def _job(point: Point, channel: Channel, link: Link | IdealLink, purpose: TuningConditions, alone: bool) -> LinkJob:
    """The job of one point. Its limits leave the rate free only if the link runs `alone`, where it was tuned."""
    snr_db, traffic = channel.snr_db if point.snr_db is None else point.snr_db, traffic_of(point, link.n)
    here, home = (re.sub(r" by Sionna [^,]*", "", key) for key in (channel.key, purpose.channel_key))  # the same model
    at_home = (here, snr_db, traffic) == (home, purpose.snr_db, traffic_of(purpose, link.n))
    free_rate = at_home and alone and is_compilable(link.protocol) and "rate" not in purpose.fixed
    chosen = {"modulation", "gain_backoff_db", "shaping", "boltzmann", "crc"}.difference(purpose.fixed)
    target = Target.of(
        point,
        **dict.fromkeys(chosen),
        protocol=purpose.protocol,
        channel=channel,
        snr_db=snr_db,
        code="designed" if isinstance(link, Link) else "ideal",
        rate=None if free_rate or link.adapts or purpose.nr else float(link.protocol.rate),
        decoder=LINK_DECODER,
        demapper="exact",
        qam=link.qam,
        predicts_cqi=bool(purpose.nr and purpose.nr.prediction),
    )
    check_sampling(target)
    decoder = link.decoder if isinstance(link, Link) else LINK_DECODER
    remark = "" if at_home else f"the link was tuned for {_home_of(purpose, traffic)}"
    return LinkJob(with_names(replace(point, rate=target.rate and link.rate)), target, decoder, link, remark=remark)


def saved_jobs(given: Given) -> list[LinkJob]:
    link = load_link(given["link"]) if isinstance(given["link"], str) else given["link"]
    if not isinstance(link, Link | IdealLink) or link.purpose is None:
        raise InputError(f"link is a file, or what tune or load_link gave, not {link!r}")
    purpose, settled = link.purpose, _settled(link, link.purpose)
    _refuse_contradictions(given, link, settled)
    given = _as_tuned(purpose, TrafficOptions) | given
    check_traffic(given)
    given, source = _with_its_channel(given, link, purpose)
    check_bands(source.fading, link.radio.subbands)
    own = {name: [value] if name in swept_in(Point) else value for name, value in settled.items()}
    links = dict(_as_run(link_for(link, source), code) for code in given.get("code", [""]))
    points = points_of(Point, given | own | {"code": list(links)})
    alone = len(points) == len(links)
    return [_job(point, received(source, point), links[point.code], purpose, alone) for point in points]
