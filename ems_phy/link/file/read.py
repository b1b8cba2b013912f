"""From a file to its link. The compiled loops check no bounds, so every part is checked against the others here."""

import math
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ems_phy.harq.adaptation.forecast import Forecasting
from ems_phy.harq.adaptation.outer_loop import CqiFollowing
from ems_phy.harq.adaptation.shortening import Shortening
from ems_phy.harq.codebook import Quantiser
from ems_phy.harq.curves import Curve, Steps, curve_of
from ems_phy.harq.definition import Definition
from ems_phy.harq.gain_reports import GainReports
from ems_phy.harq.registry import definition_of
from ems_phy.harq.rules import Harq
from ems_phy.harq.schemes import SCHEMES
from ems_phy.ldpc.decoder.native import Decoder, GraphDecoder
from ems_phy.ldpc.decoder.sionna import SionnaDecoder
from ems_phy.link.agreement import Adaptation
from ems_phy.link.calibrated_code import fresh_shares_of
from ems_phy.link.file import records
from ems_phy.link.file.codes import code_from, pam_from
from ems_phy.link.file.graphs import blaming
from ems_phy.link.file.rules import checked_rules
from ems_phy.link.impairments import PAPER
from ems_phy.link.links import IdealLink, Link
from ems_phy.modem.delivery import delivery_of
from ems_phy.modem.information import capacity
from ems_phy.modem.qam import MOST_LEVELS
from ems_phy.options.defaults import EPISODE_CAP
from ems_phy.streaming.parallel import ParallelCode
from ems_phy.support.errors import InputError, require
from ems_phy.support.records import from_json

T = TypeVar("T")


def _needed(value: T | None, field: str) -> T:
    if value is None:
        raise InputError(f"{field} is missing")
    return value


def _decoder(part: records.DecoderPart) -> GraphDecoder:
    with blaming("code.decoder"):
        if part.kind == "sionna":
            return SionnaDecoder(part.rule, part.iterations)
        settings = {name: value for name, value in vars(part).items() if name != "kind"}
        _needed(part.schedule, "schedule")
        return Decoder(**settings)


def _protocol(file: records.LinkFile) -> Definition:
    scheme = _needed(file.rules.get("scheme"), "rules.scheme")
    with blaming("tuned_for.protocol"):
        protocol = definition_of(file.tuned_for.protocol).on(scheme)
        may_be_ideal = protocol.standard or protocol is definition_of(protocol.name)
        require(file.code or may_be_ideal, f"the rules.scheme {scheme!r} needs a real code")
    sized = bool(file.tuned_for.nr and file.tuned_for.nr.retransmissions)
    require(sized == (scheme == "scheduled"), "the rules.scheme 'scheduled' goes with tuned_for.nr.retransmissions")
    require(not sized or (file.adaptation and file.adaptation.outer_loop), "adaptation.outer_loop is missing")
    return protocol


def _link(file: records.LinkFile) -> Link | IdealLink:
    deadline, protocol = file.tuned_for.deadline or EPISODE_CAP, _protocol(file)
    own = checked_rules(protocol.rules, file.rules)
    scheme, rate, efficiency = (own.pop(name) for name in ("scheme", "rate", "efficiency"))

    def rules(counted: Curve | Steps, units: int) -> Harq:
        protocol.check(made := protocol.rules_with(rate, counted, units, own))
        return made

    common: dict[str, Any] = {"n": file.n, "deadline": file.deadline, "code_name": file.code_name}
    common["notes"] = (file.note,) if file.note else ()
    common |= {"radio": file.radio or PAPER, "quantiser": file.quantiser or Quantiser(), "qam": bool(file.qam)}
    common |= {"purpose": file.tuned_for, "reports": GainReports(*map(float, vars(file.reports).values()))}
    require(file.deadline == deadline, f"deadline is {file.deadline}, but tuned_for.deadline makes it {deadline}")
    with blaming("radio"):
        common["radio"].check_slot(file.n)
    named_random = file.code_name == "random" and not file.code
    require(named_random == bool(file.random), "a link has the key random if, and only if, its code_name is 'random'")
    if file.code is None:
        require(file.code_name in ("ideal", "random"), "code is missing")
        require(not file.random or SCHEMES[scheme].has_random_codes, f"random does not fit the scheme {scheme!r}")
        if file.modulation:
            common |= {"pam": pam_from(file.modulation), "demapper": file.modulation.demapper}
        curve = delivery_of(common["pam"], common["demapper"]).net if file.modulation else capacity
        counted = curve_of(curve, efficiency := _needed(efficiency, "rules.efficiency"))
        if file.random:
            uses = file.n - common["radio"].pilots
            counted = file.random.counted(curve, uses, efficiency, SCHEMES[scheme].backtracks)
        return IdealLink(protocol=rules(counted, 0), random=file.random, **common)
    require(file.code.scrambler == records.ScramblerPart(), f"code.scrambler must be {vars(records.ScramblerPart())}")
    modulation = _needed(file.modulation, "modulation")
    codec, model = code_from(file.code, scheme, file.n - common["radio"].pilots, pam_from(modulation))
    even = not model.pam.shaping and not model.pam.boltzmann and file.n % 2 == 0 and model.pam.bits <= MOST_LEVELS
    require(even or not file.qam, "qam needs an even n, and evenly spaced points of an order up to 32")
    model = replace(model, demapper=modulation.demapper)
    if not isinstance(codec, ParallelCode):
        model = replace(model, fresh_shares=fresh_shares_of(codec))
    require(
        math.isclose(rate, model.rate, rel_tol=1e-6),
        f"rules.rate is {rate:g}, but n, code.blocks, code.crc and the message make it {model.rate:g}",
    )
    efficiency = 1.0 if file.code.chain else _needed(efficiency, "rules.efficiency")
    return Link(
        phy=file.phy,
        protocol=rules(model.counted(efficiency), model.size.units),
        model=model,
        codec=codec,
        scheme=scheme,
        decoder=_decoder(file.code.decoder),
        calibrated=file.code.calibrated,
        **common,
    )


def _adaptation(file: records.LinkFile, part: records.AdaptationPart) -> Adaptation:
    mcs_levels = []
    for index, mcs_level in enumerate(part.rungs):
        with blaming(f"adaptation.rungs[{index}]"):
            alike = mcs_level.rules.get("scheme") == file.rules["scheme"] and (mcs_level.code is None) == (
                file.code is None
            )
            require(alike, "it must have the link's own scheme, and a code if that has one")
            mcs_levels.append(_link(replace(file, **vars(mcs_level))))
    return Adaptation(tuple(mcs_levels), _steering(file, part, [mcs_level.protocol.rate for mcs_level in mcs_levels]))


def _steering(
    file: records.LinkFile, part: records.AdaptationPart, rates: list[float]
) -> Forecasting | CqiFollowing | Shortening:
    protocol, scheme = definition_of(file.tuned_for.protocol), file.rules["scheme"]
    given = sum(each is not None for each in (part.forecast, part.outer_loop, part.shortening))
    require(given <= 1, "adaptation has a forecast, an outer_loop or a shortening, and not two of them")
    require(part.outer_loop or (np.diff(rates) > 0).all(), "adaptation.rungs must rise in rate")
    if part.shortening:
        require(SCHEMES[scheme].has_levels, f"adaptation.shortening does not fit the scheme {scheme!r}")
        require(rates[-1] == file.rules["rate"], "with adaptation.shortening, rules.rate is that of the last rung")
        return part.shortening
    require(protocol.adapts_rate or protocol.standard, f"adaptation does not fit {protocol.name}")
    require(not file.radio or file.radio.feedback_bits != 1, "adaptation needs at least 2 radio.feedback_bits")
    if part.outer_loop:
        require(
            len(part.outer_loop.thresholds_db) == len(rates) and scheme in ("incremental", "scheduled"),
            "adaptation.outer_loop needs the scheme 'incremental' or 'scheduled', and thresholds_db for each rung",
        )
        return part.outer_loop
    return _needed(part.forecast, "adaptation.forecast")


def link_from(stored: Any, source: str) -> Link | IdealLink:
    """The link of a file's JSON. `source` names the file."""
    with blaming(source):
        require(isinstance(stored, dict), "this is not a link file; `ems-phy tune` writes one")
        require(
            stored.get("format") == records.FORMAT, f"format must be {records.FORMAT!r}, as `ems-phy tune` writes it"
        )
        version = stored.get("version")
        require(version == records.VERSION, f"version is {version!r}, and this ems-phy reads version {records.VERSION}")
        link = _link(file := from_json(records.LinkFile, stored))
        return replace(link, adaptation=_adaptation(file, file.adaptation)) if file.adaptation else link
