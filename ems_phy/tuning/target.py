"""What tuning is asked for."""

import math
from dataclasses import asdict, fields, replace
from functools import cached_property, lru_cache
from typing import Any, Self, cast

import numpy as np

from ems_phy.channel.bands import core_of, independent_slots
from ems_phy.channel.decibels import from_db, to_db
from ems_phy.channel.fading import Empirical, FadingLaw
from ems_phy.channel.named import Channel
from ems_phy.channel.processes import marginal
from ems_phy.channel.tdl import Tdl
from ems_phy.design.code_library import code_key
from ems_phy.harq.definition import Definition
from ems_phy.harq.registry import definition_of
from ems_phy.harq.schemes import SCHEMES, Scheme, SchemeName
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.decoder.native import LINK_DECODER, Decoder
from ems_phy.link.conditions import Impairments, NrChoices
from ems_phy.modem.delivery import Demapper, delivery_of
from ems_phy.modem.information import capacity
from ems_phy.modem.pam import Pam
from ems_phy.options.declaration import declaration, declared
from ems_phy.options.defaults import EPISODE_CAP, order_of
from ems_phy.options.point import LinkOptions, Point, RadioOptions, SchemeOptions, TrafficOptions
from ems_phy.simulation.importance.scope import obstacle_to, weighs_episodes
from ems_phy.simulation.phy.sounding import SoundedChannel
from ems_phy.simulation.traffic.arrivals import Traffic, traffic_of
from ems_phy.streaming.window.design import WindowDesign
from ems_phy.theory.slots import Slots

_BAND_GAINS = 1 << 19
_LONG_DELAY = 8.0  # under load, longer episodes cost a packet more than they save it


@lru_cache(maxsize=8)
def _flat_equivalent(channel: Channel, snr: float, bands: int) -> tuple[FadingLaw, float]:
    """The law and the mean of the effective SNR that carries as much as a slot's sub-bands."""
    gains = snr * independent_slots(channel.fading, np.random.default_rng(0), _BAND_GAINS // max(bands, 8), bands)
    flat = capacity.gain_for(capacity(gains).mean(axis=1))
    return Empirical(flat), float(flat.mean())


@declaration(kw_only=True)
class Target(TrafficOptions, SchemeOptions, RadioOptions, LinkOptions):
    """A point's options as tuning takes them: each name has become what it stands for, and each default is filled in.

    Its `rate` is per channel use for data. With `error`, the code `ideal` stands for random codes.
    """

    protocol: str
    snr_db: float
    modulation: int | None = None  # type: ignore[assignment]
    code: str | BlockCode | WindowDesign = "ideal"
    """The kind of code: `designed`, `nr`, `ideal`, or the user's own."""
    demapper: Demapper = "exact"
    channel: Channel
    decoder: Decoder = LINK_DECODER
    qam: bool = False
    predicts_cqi: bool = False
    fixed_demapper: bool = False
    """Whether a small buffer may not take the iterative demapper away."""
    runs_on: SchemeName | None = None
    """The scheme that settles which code `ems-N` gets: its own window code, or the chain."""

    @classmethod
    def of(cls, point: Point, **resolved: Any) -> Self:
        """The point's own options, but for those that are `resolved`."""
        options = {name: getattr(point, name) for name in declared(cls).keys() & declared(Point)}
        traffic = traffic_of(point, point.n)
        usual: dict[str, Any] = {
            "modulation": order_of(point.modulation),
            "packet_bytes": traffic and traffic.packet_bytes,
        }
        return cls(**options | usual | resolved)

    @cached_property
    def radio(self) -> Impairments:
        return Impairments.of(self)

    @cached_property
    def traffic(self) -> Traffic | None:
        return traffic_of(self, self.n)

    @cached_property
    def nr(self) -> NrChoices | None:
        """The scheduler, if the protocol is `harq-nr`."""
        if not self.mcs_table:
            return None
        return NrChoices(
            mcs_table=cast(Any, self.mcs_table),
            mcs=self.mcs,
            target_bler=None if self.target_bler == "best" else self.target_bler,
            prediction=self.predicts_cqi or None,
            retransmissions="sized" if self.retransmissions == "sized" else None,
        )

    @property
    def uses(self) -> int:
        """The real channel uses of a slot that carry data."""
        return self.n - self.radio.pilots

    @property
    def can_hurry(self) -> bool:
        """Whether tuning has a choice left by which to meet the delay."""
        return not self.rate and not (self.nr and (self.nr.mcs is not None or self.nr.target_bler))

    @property
    def planned_delay(self) -> float:
        """The longest mean delay that the search starts from, and lays out its MCS levels for."""
        return min(self.delay, _LONG_DELAY) if self.traffic else self.delay

    @property
    def shortens(self) -> bool:
        """Whether a link of a fixed rate gets lower MCS levels for a short queue."""
        return bool(self.traffic) and self.scheme.has_levels and not (self.adapt or self.nr or self.runs_on)

    @property
    def report_error_db(self) -> float:
        """About the standard deviation of a report, against the gain that the code really gets."""
        pilots = self.radio.pilots
        return math.hypot(self.gain_error_db, to_db(1 + 2 / pilots + math.sqrt(2 / self.uses)) if pilots else 0.0)

    @property
    def sounded(self) -> SoundedChannel | None:
        """The channel, if it is a user's PHY."""
        return self.channel if isinstance(self.channel, SoundedChannel) else None

    @property
    def snr(self) -> float:
        return from_db(self.snr_db)

    @property
    def definition(self) -> Definition:
        return definition_of(self.protocol).on(self.scheme_name)

    @property
    def scheme_name(self) -> SchemeName:
        if self.nr and self.nr.retransmissions:
            return "scheduled"
        return self.runs_on or definition_of(self.protocol).scheme

    @property
    def scheme(self) -> Scheme:
        return SCHEMES[self.scheme_name]

    @property
    def cap(self) -> int:
        """The slots after which an episode is dropped."""
        return self.deadline or EPISODE_CAP

    @property
    def obstacle(self) -> str:
        """The reason why importance sampling does not apply, or "" if it does."""
        ties = {"adapts": self.adapt, "loaded": bool(self.traffic), "on_phy": bool(self.sounded)}
        return obstacle_to(self.channel.fading, self.radio, random=bool(self.error), **ties)

    @property
    def weighs(self) -> bool:
        """Whether its runs sample by importance. Tuning does so only if it has an outage target to meet."""
        return weighs_episodes(self.sampling, self.outage, bool(self.deadline), self.obstacle)

    @property
    def exact_density(self) -> bool:
        """Whether a random code's information density is drawn exactly, and not from its mean and variance."""
        return self.radio.flat and not (self.modulation or self.sounded)

    @property
    def exact_reports(self) -> bool:
        return not (self.gain_error_db or self.gain_step_db or self.gain_backoff_db)

    @property
    def law_key(self) -> list[Any]:
        """A cache key for what `slots` gives on the fixed modulation."""
        return [self.channel.key, self.radio.subbands, self.snr_db, self.input_key]

    @property
    def fixed_pam(self) -> Pam | None:
        """The modulation of an ideal code, whose points are evenly spaced unless the shaping is given."""
        return Pam(self.modulation, self.shaping or 0.0, self.boltzmann or 0.0) if self.modulation else None

    @property
    def input_key(self) -> str:
        """A cache key for what an ideal code gets from a slot."""
        return str(self.fixed_pam) + ", iterative" * (self.demapper == "iterative")

    def on(self, pam: Pam, demapper: Demapper) -> Self:
        """The target with its modulation and demapper fixed."""
        return replace(self, modulation=pam.order, shaping=pam.shaping, boltzmann=pam.boltzmann, demapper=demapper)

    def slots(self, pam: Pam | None) -> Slots:
        """The channel as theory knows it: its marginal law, with Gaussian input or on a modulation."""
        curve = delivery_of(pam, self.demapper).net if pam else capacity
        if self.radio.subbands == 1:
            return Slots(marginal(self.channel.fading), self.snr, curve)
        return Slots(*_flat_equivalent(self.channel, self.snr, self.radio.subbands), curve)

    def ergodic(self) -> float:
        """The ergodic capacity. Except in a TDL model, sub-bands have a flat slot's law, which gives it exactly."""
        has_response = isinstance(core_of(self.channel.fading), Tdl)
        return (self if has_response else replace(self, subbands=1)).slots(None).mean()

    def key(self) -> dict[str, Any]:
        """All that the result depends on, as JSON."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        given["sampling"] = bool(self.outage) and self.weighs
        return given | {"channel": self.channel.key, "code": code_key(self.code), "decoder": asdict(self.decoder)}

    def __str__(self) -> str:
        place = f"on {self.channel.name}" if self.sounded else f"at {self.snr_db:g} dB"
        return f"{self.protocol} {place}" + (f", load {self.traffic.load:g}" if self.traffic else "")
