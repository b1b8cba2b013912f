"""The random numbers of a run's slots. They depend on the seed and the channel, and never on the link."""

from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple

import numpy as np

from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.processes import Fading
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import InputError

MEASURING, TUNING = 0, 1
"""Separate families of random streams, so that no seed of a measurement is ever one of tuning."""
NORMALS = 3
_CHUNK = 512


class Draws(NamedTuple):
    gains: Floats
    normals: Floats
    """For each slot: its `Luck`, and the error of its report."""


class Streams(NamedTuple):
    """Generators that are independent of one another."""

    gains: np.random.Generator
    signals: np.random.Generator
    """Of a real link's payload and noise."""
    normals: np.random.Generator


def streams_of(seed: int, index: int, family: int = MEASURING) -> Streams:
    keys = [(family, index, part) for part in range(len(Streams._fields))]
    return Streams(*(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key)) for key in keys))


def pieces_of(fading: Fading, rng: np.random.Generator, start: int) -> Iterator[Floats]:
    """Gains of mean 1, from slot `start` on."""
    if isinstance(fading, FadingLaw):
        yield from (fading.sample(rng, count) for count in repeat(_CHUNK))
    else:
        yield from fading.gains(rng, start)
    raise InputError("the fading process ran out of gains; it must yield them without end")


class Supply:
    """The draws of the slots from `position` on."""

    def __init__(self, fading: Fading, snr: float, streams: Streams, position: int = 0) -> None:
        self._pieces, self._snr, self._rng = pieces_of(fading, streams.gains, position), snr, streams.normals
        self._held, self.position = Draws(np.zeros(0), np.zeros((0, NORMALS))), position

    def ahead(self, slots: int) -> Draws:
        """At least that many."""
        pieces, fresh = [], 0
        while len(self._held.gains) + fresh < slots:
            pieces.append(self._snr * np.asarray(next(self._pieces), np.float64))
            fresh += len(pieces[-1])
        if fresh:
            normals = np.concatenate([self._held.normals, self._rng.standard_normal((fresh, NORMALS))])
            self._held = Draws(np.concatenate([self._held.gains, *pieces]), normals)
        return self._held

    def advance(self, slots: int) -> None:
        self._held = Draws(self._held.gains[slots:], self._held.normals[slots:])
        self.position += slots
