"""From the options of `simulate`, `tune` and `vectors` to a job for each point."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import islice, product
from typing import Any, TypeAlias

from ems_phy.campaign.jobs import with_names
from ems_phy.campaign.link_job import LinkJob
from ems_phy.channel.named import Channel
from ems_phy.channel.phy import is_phy
from ems_phy.commands.channels import channel_of, check_traffic, checked_phy, received, sounded_phy
from ems_phy.commands.codes import check_names_differ, decoders_of, load_code
from ems_phy.commands.saved_links import saved_jobs
from ems_phy.harq.definition import Definition
from ems_phy.harq.own import check_protocol
from ems_phy.harq.registry import definition_of, definitions
from ems_phy.harq.schemes import SCHEMES
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.decoder.native import LINK_DECODER
from ems_phy.link.conditions import Impairments
from ems_phy.options.declaration import Given, declared, defaults_of, distinct, first_of, points_of
from ems_phy.options.defaults import FREE_DELAY, MAX_POINTS, NR_DEADLINE, QAMS, check_unshaped, usual_error
from ems_phy.options.point import ChannelOptions, Point
from ems_phy.streaming.window.design import WindowDesign
from ems_phy.support.errors import require
from ems_phy.tuning.checks import check
from ems_phy.tuning.target import Target

_NR_TARGET = 0.1
NAMED_CODES = {"auto": "designed", "calibrated": "designed", "ideal": "ideal", "random": "ideal", "nr": "nr"}
Code: TypeAlias = str | BlockCode | WindowDesign


def _tuned_as(protocol: Any, code: Code) -> Definition:
    """The protocol of that name, or the built-in one whose code and limits a user's own takes."""
    if isinstance(protocol, str):
        return definition_of(protocol)
    check_protocol(protocol)
    if protocol.scheme != "window":
        return definition_of(SCHEMES[protocol.scheme].protocol)
    return definition_of(f"ems-{code.messages if isinstance(code, WindowDesign) else getattr(protocol, 'messages', 3)}")


def _check_protocols(given: Given, protocols: list[Definition]) -> None:
    """Refuse an option that none of the sweep's protocols takes."""
    for owner in definitions():
        if given.keys() & owner.options:
            names = ", ".join(owner.options) + (" only apply" if len(owner.options) > 1 else " only applies")
            require(owner in protocols, f"{names} to the protocol {owner.name}")
    standard = all(protocol.standard for protocol in protocols)
    require("outage" not in given or "deadline" in given or standard, "outage needs a deadline")
    steered = "target_bler" in given or (given.get("adapt") and standard)
    require(not ("mcs" in given and steered), "a fixed mcs has no outer loop, so leave out target_bler and adapt")


def _codes(sweep: Given) -> list[tuple[Any, Code, Given]]:
    """Each code of a sweep: as it was given, what that stands for, and the options that are another code's own."""
    first, given = first_of(Point, sweep), distinct(sweep["code"])
    names = [code.lower() if isinstance(code, str) else "" for code in given]
    require(not first.format or set(names) - NAMED_CODES.keys(), "format only applies to a matrix file")
    require(not first.error or "random" in names, "error only applies to the code random")
    check_names_differ(given)
    codes: list[tuple[Any, Code, Given]] = []
    for code, name in zip(given, names, strict=True):
        applies = {"format": name not in NAMED_CODES, "error": name == "random"}
        unset = dict.fromkeys(option for option in applies if not applies[option])
        codes.append((code, NAMED_CODES.get(name) or load_code(code, first.lifting, first.format), unset))
    return codes


def _points(sweep: Given, codes: list[tuple[Any, Code, Given]]) -> Iterator[tuple[Point, Code]]:
    """The points of a sweep, with their codes. One protocol's own options are no part of another's points."""
    owned = {name for owner in definitions() for name in owner.options}
    for protocol, (given, code, unset) in product(distinct(sweep["protocol"]), codes):
        others = dict.fromkeys(owned.difference(_tuned_as(protocol, code).options), (None,))
        own = sweep | others | unset | {"protocol": [protocol], "code": [given]}
        yield from ((point, code) for point in points_of(Point, own))


def _as_standard(target: Target) -> Target:
    """The target with NR's defaults. Sized retransmissions share an episode's slots, and so get no deadline."""
    steered, retransmissions = target.mcs is None, target.retransmissions or "whole"
    return replace(
        target,
        mcs_table=target.mcs_table or 1,
        target_bler=target.target_bler or _NR_TARGET if steered else None,
        retransmissions=retransmissions,
        predicts_cqi=target.adapt and steered,
        adapt=steered,
        qam=True,
        deadline=target.deadline or (NR_DEADLINE if retransmissions == "whole" else None),
    )


def _job(point: Point, channel: Channel, code: Code) -> LinkJob:
    own = None if isinstance(point.protocol, str) else point.protocol
    protocol, (native, decoder) = _tuned_as(point.protocol, code), decoders_of(point, LINK_DECODER)
    qam, random = point.modulation in QAMS, code == "ideal" and point.code.lower() == "random"
    require(not own or point.rate in (None, own.rate), "rate contradicts that of the protocol; leave it out")
    check_unshaped(point.modulation, point.shaping, point.boltzmann)
    # A user's matrix may fill a slot with many small blocks, which iterative demapping would take one at a time.
    demaps_once = point.decoder != "native" or code == "ideal" or isinstance(code, BlockCode) or protocol.standard
    target = Target.of(
        point,
        protocol=protocol.name,
        channel=channel,
        snr_db=channel.snr_db if point.snr_db is None else point.snr_db,
        code=code,
        rate=float(own.rate) if own else point.rate and point.rate * (point.n / (point.n - point.pilots)),
        **({"shaping": 0.0, "boltzmann": 0.0, "qam": True} if qam else {}),
        decoder=native,
        demapper=point.demapper if point.demapper != "auto" else "exact" if demaps_once else "iterative",
        fixed_demapper=bool(point.buffer) and point.demapper != "auto",
        runs_on=own.scheme if own else None,
        error=point.error or usual_error(point.outage) if random else None,
    )
    check(target := _as_standard(target) if protocol.standard else target)
    return LinkJob(with_names(point), target, decoder, own_protocol=own)


def _tuned_jobs(given: Given, kind: type) -> list[LinkJob]:
    check_traffic(given)
    sweep: Given = defaults_of(kind) | given
    first, codes = first_of(Point, sweep), _codes(sweep)
    _check_protocols(given, [_tuned_as(protocol, code) for protocol in sweep["protocol"] for _, code, _ in codes])
    if not (on_phy := is_phy(first.channel)):
        naming = {name: sweep[name] for name in declared(ChannelOptions) if sweep[name] is not None}
        source = replace(
            channel_of(first, max(sweep["subbands"])), options=naming if isinstance(first.channel, str) else {}
        )
        sweep["snr_db"] = given.get("snr_db") or [source.default_snr_db()]
    points = list(islice(_points(sweep, codes), MAX_POINTS + 1))
    sound = cache(partial(sounded_phy, first.channel))
    require(len(points) <= MAX_POINTS, f"a sweep has at most {MAX_POINTS} points")
    for point, _ in points:
        (radio := Impairments.of(point)).check_slot(point.n)
        if on_phy:
            checked_phy(point, radio)
    freed = ((replace(p, delay=FREE_DELAY) if p.load and "delay" not in given else p, code) for p, code in points)
    return [_job(point, sound(point.n) if on_phy else received(source, point), code) for point, code in freed]


def link_jobs(given: Given, kind: type = Point) -> list[LinkJob]:
    """A job for each point of the sweep, with the defaults of `kind`. What is wrong with any of them is refused now."""
    jobs = saved_jobs(given) if "link" in given else _tuned_jobs(given, kind)
    require(
        not ("precision" in given and any(job.in_one_piece for job in jobs)),
        "precision: a PHY with memory, or a link that was not tuned on it, runs in one piece; give slots",
    )
    return jobs
