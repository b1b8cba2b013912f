"""A link as its file's JSON, and back. Compiled loops check no bounds, so each part is checked against the rest."""

import math
from dataclasses import asdict, dataclass, field, fields, make_dataclass, replace
from functools import cache
from typing import Annotated, Any, Final, Literal, Self

import numpy as np
from pydantic import Field

from ems_phy.harq.adaptation.chooser import Shortening
from ems_phy.harq.adaptation.forecast import Forecasting
from ems_phy.harq.adaptation.outer_loop import CqiFollowing
from ems_phy.harq.codebook import Quantiser
from ems_phy.harq.controller import GainReports
from ems_phy.harq.curves import Curve, Steps, curve_of
from ems_phy.harq.definition import Definition
from ems_phy.harq.registry import definition_of
from ems_phy.harq.rules import Harq, Positive
from ems_phy.harq.schemes import SCHEMES
from ems_phy.link.calibrated_code import fresh_shares_of
from ems_phy.link.conditions import PAPER, Impairments, TuningConditions
from ems_phy.link.file.codes import CodePart, ModulationPart, ScramblerPart, needed
from ems_phy.link.learning.profile import PhyProfile
from ems_phy.link.links import IdealLink, Link
from ems_phy.link.parameters import Adaptation
from ems_phy.link.random_codes import RandomCodes
from ems_phy.modem.delivery import delivery_of
from ems_phy.modem.information import capacity
from ems_phy.modem.qam import MOST_LEVELS
from ems_phy.options.defaults import EPISODE_CAP
from ems_phy.streaming.parallel import ParallelCode
from ems_phy.support.errors import blaming, require
from ems_phy.support.records import Record, from_json, to_json

FORMAT: Final = "ems-phy link"
VERSION: Final = 1
Decibels = Annotated[float, Field(strict=True, ge=0, le=200)]


@cache
def _rules_record(kind: type) -> Any:
    """The record of a file's `rules`: the fields of the protocol's rules, but those that follow from the code."""
    keys: list[Any] = [("scheme", str), ("rate", Positive), ("efficiency", Positive | None, field(default=None))]
    keys += [(each.name, each.type) for each in fields(kind)[len(fields(Harq)) :]]
    return make_dataclass("rules", keys, bases=(Record,), frozen=True, kw_only=True)


@dataclass(frozen=True, kw_only=True)
class ReportsPart(Record):
    error_db: Decibels
    step_db: Decibels
    backoff_db: Decibels


@dataclass(frozen=True, kw_only=True)
class McsLevelPart(Record):
    rules: dict[str, Any]
    """The protocol's parameters, whose keys depend on the protocol."""
    modulation: ModulationPart | None = None
    code: CodePart | None = None

    @classmethod
    def of(cls, link: Link | IdealLink, every_shift: bool) -> Self:
        rules: Any = link.protocol
        record = _rules_record(rules.__class__)
        values = {each.name: getattr(rules, each.name, None) for each in fields(record)}
        return cls(
            rules=to_json(record(**values | {"efficiency": getattr(rules.curve, "efficiency", None)})),
            modulation=ModulationPart.of(link.pam, link.demapper) if link.pam else None,
            code=CodePart.of(link, every_shift) if isinstance(link, Link) else None,
        )


@dataclass(frozen=True, kw_only=True)
class AdaptationPart(Record):
    forecast: Forecasting | None = None
    outer_loop: CqiFollowing | None = None
    shortening: Shortening | None = None
    rungs: Annotated[list[McsLevelPart], Field(min_length=1, max_length=4096)]

    @classmethod
    def of(cls, adaptation: Adaptation, every_shift: bool) -> Self:
        key = {Forecasting: "forecast", CqiFollowing: "outer_loop", Shortening: "shortening"}[type(adaptation.steering)]
        steering: dict[str, Any] = {key: adaptation.steering}
        return cls(**steering, rungs=[McsLevelPart.of(level, every_shift) for level in adaptation.mcs_levels])

    def built(self, file: "LinkFile") -> Adaptation:
        levels = []
        for index, level in enumerate(self.rungs):
            with blaming(f"adaptation.rungs[{index}]"):
                alike = level.rules.get("scheme") == file.rules["scheme"] and bool(level.code) == bool(file.code)
                require(alike, "it must have the link's own scheme, and a code if that has one")
                levels.append(replace(file, **vars(level)).built())
        return Adaptation(tuple(levels), self._steering(file, [level.protocol.rate for level in levels]))

    def _steering(self, file: "LinkFile", rates: list[float]) -> Forecasting | CqiFollowing | Shortening:
        protocol, scheme = definition_of(file.tuned_for.protocol), file.rules["scheme"]
        given = sum(each is not None for each in (self.forecast, self.outer_loop, self.shortening))
        require(given <= 1, "adaptation has a forecast, an outer_loop or a shortening, and not two of them")
        require(self.outer_loop or (np.diff(rates) > 0).all(), "adaptation.rungs must rise in rate")
        if self.shortening:
            require(SCHEMES[scheme].has_levels, f"adaptation.shortening does not fit the scheme {scheme!r}")
            require(rates[-1] == file.rules["rate"], "with adaptation.shortening, rules.rate is that of the last rung")
            return self.shortening
        require(protocol.adapts_rate or protocol.standard, f"adaptation does not fit {protocol.name}")
        require(not file.radio or file.radio.feedback_bits != 1, "adaptation needs at least 2 radio.feedback_bits")
        if self.outer_loop:
            require(
                len(self.outer_loop.thresholds_db) == len(rates) and scheme in ("incremental", "scheduled"),
                "adaptation.outer_loop needs the scheme 'incremental' or 'scheduled', and thresholds_db for each rung",
            )
            return self.outer_loop
        return needed(self.forecast, "adaptation.forecast")


@dataclass(frozen=True, kw_only=True)
class LinkFile(Record):
    format: Literal["ems-phy link"]
    version: Literal[1]
    tuned_for: TuningConditions
    note: str = ""
    code_name: str
    n: Annotated[int, Field(strict=True, ge=64, le=1 << 20)]
    deadline: Annotated[int, Field(strict=True, ge=1, le=4096)]
    reports: ReportsPart
    rules: dict[str, Any]
    modulation: ModulationPart | None = None
    code: CodePart | None = None
    """The real code. An ideal link has none."""
    random: RandomCodes | None = None
    qam: Literal[True] | None = None
    radio: Impairments | None = None
    quantiser: Quantiser | None = None
    adaptation: AdaptationPart | None = None
    phy: PhyProfile | None = None

    def _protocol(self) -> Definition:
        scheme = needed(self.rules.get("scheme"), "rules.scheme")
        with blaming("tuned_for.protocol"):
            protocol = definition_of(self.tuned_for.protocol).on(scheme)
            may_be_ideal = protocol.standard or protocol is definition_of(protocol.name)
            require(self.code or may_be_ideal, f"the rules.scheme {scheme!r} needs a real code")
        sized = bool(self.tuned_for.nr and self.tuned_for.nr.retransmissions)
        require(sized == (scheme == "scheduled"), "the rules.scheme 'scheduled' goes with tuned_for.nr.retransmissions")
        require(not sized or (self.adaptation and self.adaptation.outer_loop), "adaptation.outer_loop is missing")
        return protocol

    def built(self) -> Link | IdealLink:
        """The link, without any adaptation."""
        deadline, protocol = self.tuned_for.deadline or EPISODE_CAP, self._protocol()
        kind: type = protocol.rules
        own = dict(vars(from_json(_rules_record(kind), self.rules, within="rules")))
        scheme, rate, efficiency = (own.pop(name) for name in ("scheme", "rate", "efficiency"))

        def rules(counted: Curve | Steps, units: int) -> Harq:
            protocol.check(made := protocol.rules_with(rate, counted, units, own))
            return made

        common: dict[str, Any] = {"n": self.n, "deadline": self.deadline, "code_name": self.code_name}
        common["notes"] = (self.note,) if self.note else ()
        common |= {"radio": self.radio or PAPER, "quantiser": self.quantiser or Quantiser(), "qam": bool(self.qam)}
        common |= {"purpose": self.tuned_for, "reports": GainReports(*map(float, vars(self.reports).values()))}
        require(self.deadline == deadline, f"deadline is {self.deadline}, but tuned_for.deadline makes it {deadline}")
        with blaming("radio"):
            common["radio"].check_slot(self.n)
        named_random = self.code_name == "random" and not self.code
        require(
            named_random == bool(self.random), "a link has the key random if, and only if, its code_name is 'random'"
        )
        if self.code is None:
            require(self.code_name in ("ideal", "random"), "code is missing")
            require(not self.random or SCHEMES[scheme].has_random_codes, f"random does not fit the scheme {scheme!r}")
            if self.modulation:
                common |= {"pam": self.modulation.built(), "demapper": self.modulation.demapper}
            curve = delivery_of(common["pam"], common["demapper"]).net if self.modulation else capacity
            counted = curve_of(curve, efficiency := needed(efficiency, "rules.efficiency"))
            if self.random:
                uses = self.n - common["radio"].pilots
                counted = self.random.counted(curve, uses, efficiency, SCHEMES[scheme].backtracks)
            return IdealLink(protocol=rules(counted, 0), random=self.random, **common)
        require(self.code.scrambler == ScramblerPart(), f"code.scrambler must be {vars(ScramblerPart())}")
        modulation = needed(self.modulation, "modulation")
        codec, model = self.code.built(scheme, self.n - common["radio"].pilots, modulation.built())
        even = not model.pam.shaping and not model.pam.boltzmann and self.n % 2 == 0 and model.pam.bits <= MOST_LEVELS
        require(even or not self.qam, "qam needs an even n, and evenly spaced points of an order up to 32")
        model = replace(model, demapper=modulation.demapper)
        if not isinstance(codec, ParallelCode):
            model = replace(model, fresh_shares=fresh_shares_of(codec))
        require(
            math.isclose(rate, model.rate, rel_tol=1e-6),
            f"rules.rate is {rate:g}, but n, code.blocks, code.crc and the message make it {model.rate:g}",
        )
        efficiency = 1.0 if self.code.chain else needed(efficiency, "rules.efficiency")
        return Link(
            phy=self.phy,
            protocol=rules(model.counted(efficiency), model.size.units),
            model=model,
            codec=codec,
            scheme=scheme,
            decoder=self.code.decoder.built(),
            calibrated=self.code.calibrated,
            **common,
        )


def described(link: Link | IdealLink, every_shift: bool = True) -> Any:
    """The file's JSON. A window code's shifts take a while to find; a reader derives any that are left out."""
    assert link.purpose is not None
    file = LinkFile(
        format=FORMAT,
        version=VERSION,
        tuned_for=link.purpose,
        note=link.note,
        code_name=link.code_name,
        n=link.n,
        deadline=link.deadline,
        reports=ReportsPart(**asdict(link.reports)),
        **vars(McsLevelPart.of(link, every_shift)),
        random=link.random if isinstance(link, IdealLink) else None,
        qam=link.qam or None,
        radio=None if link.radio == PAPER else link.radio,
        quantiser=link.quantiser if link.radio.feedback_bits else None,
        adaptation=AdaptationPart.of(link.adaptation, every_shift) if link.adaptation else None,
        phy=link.phy,
    )
    return to_json(file)


def link_from(stored: Any, source: str) -> Link | IdealLink:
    """The link of a file's JSON. `source` names the file."""
    with blaming(source):
        require(isinstance(stored, dict), "this is not a link file; `ems-phy tune` writes one")
        require(stored.get("format") == FORMAT, f"format must be {FORMAT!r}, as `ems-phy tune` writes it")
        version = stored.get("version")
        require(version == VERSION, f"version is {version!r}, and this ems-phy reads version {VERSION}")
        link = (file := from_json(LinkFile, stored)).built()
        return replace(link, adaptation=file.adaptation.built(file)) if file.adaptation else link
