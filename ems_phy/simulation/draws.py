"""The random numbers of a run's slots. They depend on the seed, the channel and the radio, and not on the protocol."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ems_phy.channel.bands import banded_pieces
from ems_phy.channel.processes import Fading
from ems_phy.link.conditions import PAPER, Impairments
from ems_phy.simulation.path import conditions_of
from ems_phy.support.arrays import Floats

MEASURING, TUNING, WARMING, SOUNDING, OWN_PHY, AIMING, REPLICATING, REFERRING = range(8)
"""Separate families of random streams, so that no seed of a measurement is ever one of tuning.

The others let link adaptation settle, sound a user's PHY, drive that PHY in a run, aim importance sampling, and give a
paired run its replicas and its reference.
"""
NORMALS = 3
_NONE = np.zeros((0, 0))


class Draws(NamedTuple):
    """The random numbers of some slots. Each array has a row for each slot."""

    gains: Floats
    """The gain of each slot, with a column for each sub-band."""
    normals: Floats
    """Three standard normal numbers a slot: two stand for its noise in an abstraction, one for its report's error."""
    of_conditions: Mapping[str, Floats] = MappingProxyType({})
    """The random numbers of each condition that the radio has, by its name."""

    def rows(self, chosen: Any) -> "Draws":
        return Draws(self.gains[chosen], self.normals[chosen], {k: v[chosen] for k, v in self.of_conditions.items()})

    def followed_by(self, later: "Draws") -> "Draws":
        own = {name: np.concatenate([rows, later.of_conditions[name]]) for name, rows in self.of_conditions.items()}
        return Draws(np.concatenate([self.gains, later.gains]), np.concatenate([self.normals, later.normals]), own)


class Streams(NamedTuple):
    """The random generators of a batch, which are independent of one another."""

    gains: np.random.Generator
    signals: np.random.Generator
    """The generator of a real link's payload and noise."""
    normals: np.random.Generator
    conditions: np.random.Generator
    arrivals: np.random.Generator


def streams_of(seed: int, index: int, family: int = MEASURING) -> Streams:
    keys = [(family, index, part) for part in range(len(Streams._fields))]
    return Streams(*(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key)) for key in keys))


def draws_for(gains: Floats, radio: Impairments, streams: Streams) -> Draws:
    """The draws of slots that have these gains."""
    own = {name: condition.draw(streams.conditions, *gains.shape) for name, condition in conditions_of(radio).items()}
    return Draws(gains, streams.normals.standard_normal((len(gains), NORMALS)), own)


def with_other_noise(draws: Draws, radio: Impairments, streams: Streams) -> Draws:
    """The same slots as real ends meet them, with new draws for all that only stands for noise in an abstraction."""
    other, conditions = draws_for(draws.gains, radio, streams), conditions_of(radio)
    other.normals[:, -1] = draws.normals[:, -1]
    shared = {name: rows for name, rows in draws.of_conditions.items() if not conditions[name].stands_for_noise}
    return other._replace(of_conditions={**other.of_conditions, **shared})


class Supply:
    """The draws of the slots from `position` on."""

    def __init__(
        self, fading: Fading, snr: float, streams: Streams, position: int = 0, radio: Impairments = PAPER
    ) -> None:
        self._pieces = banded_pieces(fading, streams.gains, position, radio.subbands)
        self._snr, self._streams, self._radio = snr, streams, radio
        self._held, self.position = Draws(_NONE, _NONE), position

    def ahead(self, slots: int) -> Draws:
        """The draws of at least that many slots from `position` on."""
        pieces, fresh = [], 0
        while len(self._held.gains) + fresh < slots:
            pieces.append(self._snr * next(self._pieces))
            fresh += len(pieces[-1])
        if fresh:
            later = draws_for(np.concatenate(pieces), self._radio, self._streams)
            self._held = self._held.followed_by(later) if len(self._held.gains) else later
        return self._held

    def advance(self, slots: int) -> None:
        self._held = self._held.rows(slice(slots, None))
        self.position += slots
