"""Mutual information of a slot against its gain, in bits per real channel use."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.modem.pam import Pam
from ems_phy.support.arrays import Floats
from ems_phy.support.jit import jit
from ems_phy.support.scalars import check_type

_GAINS = 10 ** (np.arange(-40, 66.01, 0.25) / 10)
GAUSSIAN_RIPPLE = 2.0


class Information(Protocol):
    """A rising curve of information against gain."""

    def __call__(self, gain: ArrayLike) -> Floats: ...

    def at(self, gain: float) -> float:
        """The value at one gain."""

    def gain_for(self, information: ArrayLike) -> Floats:
        """The least gain that gives this much; infinite where none does."""

    def dispersion(self, gain: ArrayLike) -> Floats:
        """The variance of the information density of one channel use, in bits squared."""


@dataclass(frozen=True)
class GaussianInput:
    """C(h) = log2(1 + h) / 2.

    >>> float(GaussianInput()(15))
    2.0
    """

    def __call__(self, gain: ArrayLike) -> Floats:
        return np.asarray(np.log1p(gain) / math.log(4), np.float64)

    def at(self, gain: float) -> float:
        return 0.5 * math.log2(1 + gain)

    def gain_for(self, information: ArrayLike) -> Floats:
        return np.asarray(np.expm1(np.clip(information, 0, 500) * math.log(4)), np.float64)

    def dispersion(self, gain: ArrayLike) -> Floats:
        return (1 - (1 + np.asarray(gain, np.float64)) ** -2) / (2 * math.log(2) ** 2)


capacity = GaussianInput()


@dataclass(frozen=True, eq=False, repr=False)
class Tabulated:
    """A curve from a table. It is linear in C(h) between the entries, and so right at both ends."""

    gains: Floats
    values: Floats
    variances: Floats
    ripple: float = GAUSSIAN_RIPPLE
    """The variance of a symbol's power."""

    @cached_property
    def axis(self) -> Floats:
        return capacity(self.gains)

    def at(self, gain: float) -> float:
        return float(self(gain))

    def __call__(self, gain: ArrayLike) -> Floats:
        return np.asarray(np.interp(capacity(gain), self.axis, self.values))

    def gain_for(self, information: ArrayLike) -> Floats:
        rising = int(np.searchsorted(self.values, self.values[-1] - 1e-9)) + 1
        gain = capacity.gain_for(
            np.interp(np.asarray(information, np.float64), self.values[:rising], self.axis[:rising])
        )
        return np.where(np.asarray(information) > self.values[-1], np.inf, gain)

    def dispersion(self, gain: ArrayLike) -> Floats:
        return np.asarray(np.interp(capacity(gain), self.axis, self.variances))


@dataclass(frozen=True, eq=False, repr=False)
class PamInformation:
    """What a constellation carries."""

    symbolwise: Tabulated
    """I(X; Y)."""
    bitwise: Tabulated
    """What a demapper that gives one LLR a bit passes on: H(X) less the sum over the levels of H(B | Y), or else 0."""
    coded: Tabulated
    """The same as a code sees it, whose message holds a shaped symbol's redundancy: the sum of 1 - H(B | Y)."""
    _levels: Floats

    def levels(self, gain: float) -> Floats:
        """1 - H(B | Y) of each bit level."""
        x = capacity.at(gain)
        return np.array([np.interp(x, self.coded.axis, level) for level in self._levels])


def pam_information(pam: Pam) -> PamInformation:
    """The information curves of `pam`, by numerical integration; good to 0.0003 bit."""
    check_type(pam, Pam, "a modulation, such as Pam(4)")
    return _integrated(pam)


@lru_cache(maxsize=64)
def _integrated(pam: Pam) -> PamInformation:
    gains = np.append(0.0, _GAINS)
    rows = [_moments(pam.points, pam.probabilities, pam.bits, pam.shaped_levels, gain) for gain in gains]
    table = np.array(rows).T.copy()
    if not pam.shaped_levels:
        table[:, 0] = 0  # exactly

    def curve(mean: Floats, variance: Floats, less: float) -> Tabulated:
        return Tabulated(gains, np.maximum.accumulate(np.maximum(mean - less, 0)), np.maximum(variance, 0), pam.ripple)

    symbolwise, bitwise = curve(table[0], table[1], pam.redundancy), curve(table[2], table[3], pam.redundancy)
    return PamInformation(symbolwise, bitwise, curve(table[2], table[3], 0.0), table[4:].clip(0, 1))


@jit
def _moments(points: Floats, probabilities: Floats, levels: int, shaped_levels: int, gain: float) -> Floats:
    """Mean and variance of the symbolwise, then the bitwise information density; then each level's mean.

    The densities count a symbol as `levels` fair bits. The variances are those within a ring, since a matcher fixes
    how often each is sent.
    """
    order = np.argsort(points)
    centres, step, reach = points[order] * np.sqrt(gain), 0.35, 7.5
    moments, sums, weights = np.zeros(4 + levels), np.empty((levels, 2)), np.empty(len(points))
    by_ring = np.zeros((1 << shaped_levels, 2))
    low = high = 0
    y = step / 2  # the constellation is symmetric, so the positive half serves
    while y < centres[-1] + reach:
        while centres[low] < y - reach:
            low += 1
        while high < len(points) and centres[high] < y + reach:
            high += 1
        if high <= low:
            y = centres[low] - reach + 1e-9
            continue
        sums[:] = 1e-300
        for j in range(low, high):
            weights[j] = probabilities[order[j]] * np.exp(-0.5 * (y - centres[j]) ** 2)
            for level in range(levels):
                sums[level, order[j] >> (levels - 1 - level) & 1] += weights[j]
        total = sums[0, 0] + sums[0, 1]
        for level in range(levels):
            for bit in range(2):
                sums[level, bit] = np.log2(2 * sums[level, bit] / total)
        for j in range(low, high):
            mass = 2 * step * weights[j] / np.sqrt(2 * np.pi)
            symbol, bitwise = np.log2(len(points) * weights[j] / total), 0.0
            for level in range(levels):
                density = sums[level, order[j] >> (levels - 1 - level) & 1]
                moments[4 + level] += mass * density
                bitwise += density
            for kind, density in enumerate((symbol, bitwise)):
                by_ring[order[j] >> levels - shaped_levels, kind] += mass * density
                moments[2 * kind + 1] += mass * density**2
        y += step
    ring_size = len(points) >> shaped_levels
    for ring in range(len(by_ring)):
        for kind in range(2):
            moments[2 * kind] += by_ring[ring, kind]
            moments[2 * kind + 1] -= by_ring[ring, kind] ** 2 / (ring_size * probabilities[ring * ring_size])
    return moments
