"""Mutual information of a slot against its gain, in bits per real channel use."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.modem.pam import Pam
from ems_phy.support.arrays import Floats, Ints, as_floats, as_numbers
from ems_phy.support.jit import kernel
from ems_phy.support.scalars import as_real, check_type

_GAINS = 10 ** (np.arange(-40, 66.01, 0.25) / 10)
GAUSSIAN_RIPPLE = 2.0


class Information(Protocol):
    """A rising curve of information against gain."""

    def __call__(self, gain: ArrayLike) -> Floats: ...

    def at(self, gain: float) -> float:
        """The value at one gain."""

    def gain_for(self, information: ArrayLike) -> Floats:
        """The least gain that gives this much information; infinite where none does."""

    def dispersion(self, gain: ArrayLike) -> Floats:
        """The variance of the information density of one channel use, in bits squared."""


@dataclass(frozen=True)
class GaussianInput:
    """The capacity of a real Gaussian channel, C(h) = log2(1 + h) / 2.

    >>> float(GaussianInput()(15))
    2.0
    """

    def __call__(self, gain: ArrayLike) -> Floats:
        return np.asarray(np.log1p(as_numbers(gain, "the gain")) / math.log(4), np.float64)

    def at(self, gain: float) -> float:
        return 0.5 * math.log2(1 + (gain if isinstance(gain, float) else as_real(gain, "the gain")))

    def gain_for(self, information: ArrayLike) -> Floats:
        bits = np.clip(as_numbers(information, "information"), 0, 500)
        return np.asarray(np.expm1(bits * math.log(4)), np.float64)

    def dispersion(self, gain: ArrayLike) -> Floats:
        return (1 - (1 + as_floats(gain, "the gain")) ** -2) / (2 * math.log(2) ** 2)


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
        wanted = as_floats(information, "information")
        gain = capacity.gain_for(np.interp(wanted, self.values[:rising], self.axis[:rising]))
        return np.where(wanted > self.values[-1], np.inf, gain)

    def dispersion(self, gain: ArrayLike) -> Floats:
        return np.asarray(np.interp(capacity(gain), self.axis, self.variances))


@dataclass(frozen=True, eq=False, repr=False)
class PamInformation:
    """What a constellation carries."""

    symbolwise: Tabulated
    """The mutual information of the symbols, I(X; Y)."""
    bitwise: Tabulated
    """What a demapper that gives one LLR a bit passes on: H(X) less the sum over the levels of H(B | Y), or else 0."""
    coded: Tabulated
    """The bitwise information as a code sees it, with shaping's redundancy: the sum of 1 - H(B | Y)."""
    by_level: Floats

    def levels(self, gain: float) -> Floats:
        """1 - H(B | Y) of each bit level."""
        x = capacity.at(gain)
        return np.array([np.interp(x, self.coded.axis, level) for level in self.by_level])


def pam_information(pam: Pam) -> PamInformation:
    """The information curves of `pam`, by numerical integration; good to 0.0003 bit."""
    check_type(pam, Pam, "a modulation, such as Pam(4)")
    return _integrated(pam)


@lru_cache(maxsize=64)
def _integrated(pam: Pam) -> PamInformation:
    gains = np.append(0.0, _GAINS)
    order, rings = np.argsort(pam.points), 1 << pam.shaped_levels
    moments, by_ring = np.zeros((len(gains), 4 + pam.bits)), np.zeros((len(gains), rings, 2))
    room = np.empty((pam.bits, 2)), np.empty(pam.order)
    for row, gain in enumerate(gains.tolist()):
        _integrate(pam.points[order] * math.sqrt(gain), order, pam.probabilities, *room, moments[row], by_ring[row])
    moments[:, [0, 2]] = by_ring.sum(axis=1)
    moments[:, [1, 3]] -= (by_ring**2 / pam.probabilities.reshape(rings, -1).sum(axis=1)[:, None]).sum(axis=1)
    table = moments.T.copy()
    if not pam.shaped_levels:
        table[:, 0] = 0  # exactly

    def curve(mean: Floats, variance: Floats, less: float) -> Tabulated:
        return Tabulated(gains, np.maximum.accumulate(np.maximum(mean - less, 0)), np.maximum(variance, 0), pam.ripple)

    symbolwise, bitwise = curve(table[0], table[1], pam.redundancy), curve(table[2], table[3], pam.redundancy)
    return PamInformation(symbolwise, bitwise, curve(table[2], table[3], 0.0), table[4:].clip(0, 1))


@kernel
def _integrate(
    centres: Floats, order: Ints, probabilities: Floats, sums: Floats, weights: Floats, moments: Floats, by_ring: Floats
) -> None:
    """Integrate the symbolwise and bitwise information densities: the mean `by_ring`, the square in `moments`.

    The rest of `moments` takes each level's mean. `centres` rise, and `order` has their labels. The densities count a
    symbol as fair bits. A matcher fixes how often each ring is sent, so only the variance within a ring counts.
    """
    levels, ring_size, step, reach = len(sums), len(centres) // len(by_ring), 0.35, 7.5
    low = high = 0
    y = step / 2  # the constellation is symmetric, so the positive half serves
    while y < centres[-1] + reach:
        while centres[low] < y - reach:
            low += 1
        while high < len(centres) and centres[high] < y + reach:
            high += 1
        if high <= low:
            y = centres[low] - reach + 1e-9
            continue
        for level in range(levels):
            sums[level, 0] = sums[level, 1] = 1e-300
        for j in range(low, high):
            weights[j] = probabilities[order[j]] * np.exp(-0.5 * (y - centres[j]) * (y - centres[j]))
            for level in range(levels):
                sums[level, order[j] >> (levels - 1 - level) & 1] += weights[j]
        total = sums[0, 0] + sums[0, 1]
        for level in range(levels):
            for bit in range(2):
                sums[level, bit] = np.log2(2 * sums[level, bit] / total)
        for j in range(low, high):
            mass = 2 * step * weights[j] / np.sqrt(2 * np.pi)
            symbol, bitwise = np.log2(len(centres) * weights[j] / total), 0.0
            for level in range(levels):
                density = sums[level, order[j] >> (levels - 1 - level) & 1]
                moments[4 + level] += mass * density
                bitwise += density
            by_ring[order[j] // ring_size, 0] += mass * symbol
            by_ring[order[j] // ring_size, 1] += mass * bitwise
            moments[1] += mass * symbol * symbol
            moments[3] += mass * bitwise * bitwise
        y += step
