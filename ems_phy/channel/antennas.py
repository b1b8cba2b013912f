"""Receive antennas, combined by maximum ratio. Each fades on its own, and their gains add.

So the combined gain is their number times their mean. The mean is a fading like any other, and `Amplified` scales it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ems_phy.channel.bands import Layer, banded_pieces, in_chunks, independent_slots
from ems_phy.channel.fading import Distribution, Empirical, FadingLaw, Nakagami, Rayleigh, Rician, even_quantiles
from ems_phy.channel.processes import Fading, Trace, marginal
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import InputError

_QUANTILES = 1 << 19


def _mean_of(law: FadingLaw, antennas: int) -> FadingLaw:
    """The law of the antennas' mean gain: in closed form where there is one, and else from a Latin hypercube."""
    from scipy import stats  # here, since it takes half a second to import

    if isinstance(law, Rayleigh | Nakagami):
        return Distribution(stats.gamma(antennas * (law.m if isinstance(law, Nakagami) else 1)))
    if isinstance(law, Rician):
        return Distribution(stats.ncx2(2 * antennas, 2 * antennas * law.k_factor))
    rng, gains = np.random.default_rng(0), even_quantiles(law, _QUANTILES)
    return Empirical(sum(rng.permutation(gains) for _ in range(antennas)))


@dataclass(frozen=True, eq=False)
class Averaged(Layer):
    """The mean gain of antennas whose slots or sub-bands depend on one another."""

    antennas: int

    @cached_property
    def marginal(self) -> FadingLaw:
        return _mean_of(marginal(self.fading), self.antennas)

    def banded_gains(self, rng: np.random.Generator, bands: int, start: int) -> Iterator[Floats]:
        each = [in_chunks(banded_pieces(self.fading, own, start, bands)) for own in rng.spawn(self.antennas)]
        return (np.mean(chunks, axis=0) for chunks in zip(*each, strict=True))

    def independent_slots(self, rng: np.random.Generator, slots: int, bands: int) -> Floats:
        one = independent_slots(self.fading, rng, slots, bands)
        return np.asarray(sum(rng.permutation(one) for _ in range(self.antennas)) / self.antennas)


@dataclass(frozen=True, eq=False)
class Amplified(Layer):
    """The fading's gains, times the array gain."""

    array_gain: int

    @property
    def marginal(self) -> FadingLaw:
        return AmplifiedLaw(marginal(self.fading), self.array_gain)

    def banded_gains(self, rng: np.random.Generator, bands: int, start: int) -> Iterator[Floats]:
        return (self.array_gain * piece for piece in banded_pieces(self.fading, rng, start, bands))

    def independent_slots(self, rng: np.random.Generator, slots: int, bands: int) -> Floats:
        return self.array_gain * independent_slots(self.fading, rng, slots, bands)


@dataclass(frozen=True, eq=False)
class AmplifiedLaw(Amplified):
    """The gains of a fading with independent slots, times the array gain."""

    fading: FadingLaw

    def below(self, gain: Floats) -> Floats:
        return self.fading.below(np.divide(gain, self.array_gain))

    def quantile(self, probability: Floats) -> Floats:
        return self.array_gain * self.fading.quantile(probability)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        return self.array_gain * self.fading.sample(rng, count)


def combined(fading: Fading, antennas: int) -> Fading:
    """The fading after combining. A trace gives all the antennas one mean, about which each fades on its own."""
    if isinstance(fading, FadingLaw):
        return AmplifiedLaw(_mean_of(fading, antennas), antennas)
    if not isinstance(fading, Trace):
        return Amplified(Averaged(fading, antennas), antennas)
    if not fading.fading:
        raise InputError("antennas: a trace holds the SNR after combining; give it a fading, or leave this out")
    return Amplified(Trace(fading.levels, fading.hold, _mean_of(fading.fading, antennas)), antennas)
