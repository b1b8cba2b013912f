"""From link options to the points of a sweep."""

from dataclasses import replace
from typing import Any, cast

from ems_phy.campaign.jobs import name_of, settings_of
from ems_phy.campaign.link_job import LinkJob
from ems_phy.channel.named import Channel
from ems_phy.channel.phy import is_phy
from ems_phy.commands.inputs.channels import channel_of, received
from ems_phy.commands.inputs.codes import load_code
from ems_phy.commands.inputs.decoders import decoders_of
from ems_phy.commands.inputs.phys import Sounder
from ems_phy.commands.inputs.saved import saved_jobs
from ems_phy.commands.inputs.sweeps import points_of
from ems_phy.commands.inputs.traffic import check_traffic, traffic_of
from ems_phy.commands.options.channel import ChannelOptions
from ems_phy.commands.options.link import LinkOptions, RunOptions, SimulateOptions
from ems_phy.commands.options.values import MAX_POINTS, QAMS, order_of
from ems_phy.harq.definition import Definition
from ems_phy.harq.own import check_protocol
from ems_phy.harq.registry import definition_of, definitions
from ems_phy.harq.schemes import SCHEMES
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.decoder.native import LINK_DECODER
from ems_phy.link.durations import FREE_DELAY, NR_DEADLINE, USUAL_DELAY
from ems_phy.link.impairments import Impairments
from ems_phy.link.options import RADIO, usual_error
from ems_phy.link.tuning_conditions import NrChoices
from ems_phy.modem.delivery import Demapper
from ems_phy.streaming.window.design import WindowDesign
from ems_phy.support.errors import require
from ems_phy.tuning.checks import check
from ems_phy.tuning.target import Target

_AXES = ["protocol", "snr_db", "delay", "latency", "n", "deadline", "outage", "gain_error_db", "gain_step_db", "rate"]
_AXES += ["modulation", "iterations", "arithmetic", *RADIO, "mcs_table", "mcs", "target_bler", "layer_share"]
_AXES += ["retransmissions", "antennas", "interference", "packet_bytes", "load"]
_NR_TARGET = 0.1
NAMED_CODES = {"auto": "designed", "calibrated": "designed", "ideal": "ideal", "random": "ideal", "nr": "nr"}


def named_channel(options: LinkOptions) -> Channel:
    """With the options that name it, for a link file to keep."""
    given = {name: value for name in ChannelOptions.model_fields if (value := getattr(options, name)) is not None}
    channel = channel_of(options, max(options.subbands))  # type: ignore[attr-defined]
    return replace(channel, options=given if isinstance(options.channel, str) else {})


def _tuned_as(protocol: Any, code: str | BlockCode | WindowDesign) -> str:
    """The built-in protocol for whose code and limits a user's own stands in."""
    if isinstance(protocol, str):
        return definition_of(protocol).name
    check_protocol(protocol)
    if protocol.scheme != "window":
        return SCHEMES[protocol.scheme].protocol
    return f"ems-{code.messages if isinstance(code, WindowDesign) else getattr(protocol, 'messages', 3)}"


def _demapper(point: Any, protocol: Definition, code: str | BlockCode | WindowDesign) -> Demapper:
    """A user's matrix may fill a slot with many small blocks, which iterative demapping would take one at a time."""
    if point.demapper != "auto":
        return cast(Demapper, point.demapper)
    once = point.decoder != "native" or code == "ideal" or isinstance(code, BlockCode) or protocol.standard
    return "exact" if once else "iterative"


def _nr_choices(point: Any) -> NrChoices:
    errors = None if point.mcs is not None or point.target_bler == "best" else point.target_bler or _NR_TARGET
    return NrChoices(
        mcs_table=point.mcs_table or 1,
        mcs=point.mcs,
        target_bler=errors,
        prediction=True if point.adapt and point.mcs is None else None,
        retransmissions="sized" if point.retransmissions == "sized" else None,
    )


def _as_standard(target: Target, choices: NrChoices) -> Target:
    """A deadline counts the slots of an episode, which sized retransmissions share among many blocks."""
    deadline = target.deadline or (None if choices.retransmissions else NR_DEADLINE)
    return replace(target, nr=choices, qam=True, adapt=choices.mcs is None, deadline=deadline)


def _check_protocols(sweep: LinkOptions, protocols: list[Definition]) -> None:
    """Refuse an option that none of the sweep's protocols takes."""
    for owner in definitions():
        if any(getattr(sweep, name) for name in owner.options):
            names = ", ".join(owner.options) + (" only apply" if len(owner.options) > 1 else " only applies")
            require(owner in protocols, f"{names} to the protocol {owner.name}")
    standard = all(protocol.standard for protocol in protocols)
    require(not sweep.outage or sweep.deadline or standard, "outage needs a deadline")
    steered = sweep.target_bler or (sweep.adapt and standard)
    require(not (sweep.mcs and steered), "a fixed mcs has no outer loop, so leave out target_bler and adapt")


def _points(sweep: LinkOptions, code: str | BlockCode | WindowDesign) -> list[Any]:
    """One protocol's own options are no part of another's points."""
    protocols, points = [definition_of(_tuned_as(protocol, code)) for protocol in sweep.protocol], list[Any]()
    _check_protocols(sweep, protocols)
    for one in points_of(sweep, ["protocol"]):
        own = definition_of(_tuned_as(one.protocol, code)).options
        others = {name: None for owner in definitions() for name in owner.options if name not in own}
        points += points_of(sweep.model_copy(update=others | {"protocol": [one.protocol]}), _AXES)
    require(len(points) <= MAX_POINTS, f"a sweep has at most {MAX_POINTS} points")
    return points


def _job(point: Any, source: Channel | Sounder, code: str | BlockCode | WindowDesign) -> LinkJob:
    own = None if isinstance(point.protocol, str) else point.protocol
    name, (native, decoder) = _tuned_as(point.protocol, code), decoders_of(point, LINK_DECODER)
    require(not own or point.rate in (None, own.rate), "rate contradicts that of the protocol; leave it out")
    radio, qam = (Impairments(**{option: getattr(point, option) for option in RADIO}), point.modulation in QAMS)
    radio.check_slot(point.n)
    require(not qam or not (point.shaping or point.boltzmann), f"{point.modulation} is unshaped; use PAM for shaping")
    channel = source(point.n, radio) if isinstance(source, Sounder) else received(source, point)
    kind = point.code.lower() if isinstance(point.code, str) else ""
    require(kind == "random" or not point.error, "error only applies to the code random")
    target = Target(
        name,
        channel,
        channel.snr_db if point.snr_db is None else point.snr_db,
        point.delay or (FREE_DELAY if point.load else USUAL_DELAY),
        point.n,
        code,
        rate=float(own.rate) if own else point.rate and point.rate * (point.n / (point.n - radio.pilots)),
        modulation=order_of(point.modulation),
        shaping=0.0 if qam else point.shaping,
        boltzmann=point.boltzmann or 0.0 if qam else point.boltzmann,
        decoder=native,
        demapper=_demapper(point, definition_of(name), code),
        fixed_demapper=bool(radio.buffer) and point.demapper != "auto",
        crc=point.crc,
        deadline=point.deadline,
        outage=point.outage,
        error_db=point.gain_error_db,
        step_db=point.gain_step_db,
        backoff_db=point.gain_backoff_db,
        runs_on=own.scheme if own else None,
        radio=radio,
        adapt=point.adapt,
        qam=qam,
        latency=point.latency,
        layer_share=point.layer_share,
        traffic=traffic_of(point, point.n),
        error=point.error or usual_error(point.outage) if kind == "random" else None,
        sampling=point.sampling,
    )
    if target.definition.standard:
        target = _as_standard(target, _nr_choices(point))
    check(target)
    code_name = None if isinstance(code, str) else name_of(point.code)
    return LinkJob(settings_of(point), target, decoder, kind == "calibrated", own_protocol=own, code_name=code_name)


def link_jobs(options: LinkOptions) -> list[LinkJob]:
    """A job for each point of the sweep. Whatever is wrong with any of them is refused now."""
    if isinstance(options, RunOptions) and options.link is not None:
        jobs = saved_jobs(options)
    else:
        check_traffic(options)
        source = Sounder(options) if is_phy(options.channel) else named_channel(options)
        named = NAMED_CODES.get(options.code.lower()) if isinstance(options.code, str) else None
        require(not (named and options.format), "format only applies to a matrix file")
        code = named or load_code(options.code, options.lifting, options.format)
        snrs = options.snr_db or (None if isinstance(source, Sounder) else [source.default_snr_db()])
        delays = None if options.load and "delay" not in options.model_fields_set else options.delay
        sweep = options.model_copy(update={"snr_db": snrs, "delay": delays})
        jobs = [_job(point, source, code) for point in _points(sweep, code)]
    require(
        not (getattr(options, "precision", None) and any(job.in_one_piece for job in jobs)),
        "precision: a PHY with memory, or a link that was not tuned on it, runs in one piece; give slots",
    )
    shown = options.show_slots or options.trace if isinstance(options, SimulateOptions) else 0
    return [replace(job, shown_slots=shown) for job in jobs]
