"""Gray-labelled pulse-amplitude modulation."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.channel.noise import checked_gain
from ems_phy.modem.demapper import Gain, demap
from ems_phy.support.arrays import NO_BITS, Bits, Floats, Ints, Llrs, as_bits, as_floats, as_row
from ems_phy.support.errors import InputError, require
from ems_phy.support.jit import kernel
from ems_phy.support.scalars import as_flag, make_ints, make_reals

ORDERS = tuple(2**bits for bits in range(1, 8))
MAX_BOLTZMANN = 20
_MOST_SHAPED_LEVELS = 3  # a fourth gains less than the matcher then loses, and leaves the parity too little room


@dataclass(frozen=True)
class Pam:
    """`order` points of unit mean power. Bit level 0 is the sign, the most reliable; a 0 there is positive.

    With `shaping` 0 the points are evenly spaced. Towards 1 they crowd the centre: they are the
    quantiles of a normal law cut to its central share `shaping`.

    A stream of bits fills level 0 of all its symbols first, then level 1, and so on. That is the bit
    interleaver of TS 38.212, 5.4.2.2.

    With `boltzmann` = v above 0, a point x is to be sent with a probability that follows exp(-v (x / x_max)^2). The
    first `shaped_levels` then name a *ring* of neighbouring amplitudes, within which the points are equally likely. The
    sign comes after them. The power is 1 at those probabilities.

    >>> Pam(4).modulate([0, 0, 1, 1, 0, 1, 0, 1]) * 5**0.5
    array([ 3.,  1., -3., -1.])
    """

    order: int
    shaping: float = 0.0
    boltzmann: float = 0.0

    def __post_init__(self) -> None:
        make_ints(self, "order")
        make_reals(self, "shaping", "boltzmann")
        require(self.order in ORDERS, f"modulation must be a PAM order in {ORDERS}, not {self.order}")
        require(0 <= self.shaping <= 1, f"shaping must be 0 to 1, not {self.shaping}")
        require(0 <= self.boltzmann <= MAX_BOLTZMANN, f"boltzmann must be 0 to {MAX_BOLTZMANN}, not {self.boltzmann}")
        require(self.order > 2 or not self.boltzmann, "boltzmann needs a modulation above 2-PAM, which has amplitudes")

    def __str__(self) -> str:
        spacing = f" shaped {self.shaping:g}" if self.shaping and self.order > 2 else ""
        return f"{self.order}-PAM{spacing}" + (f" Boltzmann {self.boltzmann:g}" if self.boltzmann else "")

    @cached_property
    def bits(self) -> int:
        """The number of bits in a symbol."""
        return self.order.bit_length() - 1

    @cached_property
    def shaped_levels(self) -> int:
        """How many of the first bit levels are not fair."""
        return min(self.bits - 1, _MOST_SHAPED_LEVELS) if self.boltzmann else 0

    @cached_property
    def _falling(self) -> Floats:
        """The points from the highest to the lowest, at any scale."""
        even = 0.5 - (np.arange(self.order) + 0.5) / self.order
        return np.array([NormalDist().inv_cdf(0.5 + self.shaping * a) for a in even]) if self.shaping > 1e-6 else even

    @cached_property
    def _labels(self) -> Ints:
        """The label of each point, from the highest point to the lowest."""
        rank = np.arange(self.order)
        gray = rank ^ rank >> 1
        if not self.shaped_levels:
            return gray
        outwards = np.abs(2 * rank + 1 - self.order) // 2
        fair = self.bits - 1 - self.shaped_levels
        ring, within = np.divmod(outwards ^ outwards >> 1, 1 << fair)
        return np.asarray((2 * ring + (self._falling < 0) << fair) + within)

    @cached_property
    def ring_probabilities(self) -> Floats:
        """The probability of each ring, from the innermost outwards. Ring r has the Gray label of r."""
        amplitudes = self._falling[: self.order // 2][::-1]
        weights = np.exp(-self.boltzmann * (amplitudes / amplitudes[-1]) ** 2)
        return np.asarray(weights.reshape(1 << self.shaped_levels, -1).sum(axis=1) / weights.sum())

    @cached_property
    def probabilities(self) -> Floats:
        """The probability of each label."""
        rings = np.arange(len(self.ring_probabilities))
        by_label = self.ring_probabilities[np.argsort(rings ^ rings >> 1)]
        return np.repeat(by_label * len(rings) / self.order, self.order // len(rings))

    @cached_property
    def redundancy(self) -> float:
        """The bits of a symbol less its entropy."""
        return float(self.probabilities @ np.log2(self.order * self.probabilities))

    @cached_property
    def ripple(self) -> float:
        """The variance of a symbol's power within its ring, since a matcher fixes how often each is sent."""
        by_ring = (self.points**2).reshape(1 << self.shaped_levels, -1)
        return float(self.probabilities @ np.repeat(by_ring.var(axis=1), by_ring.shape[1]))

    @cached_property
    def priors(self) -> Floats:
        """The logarithm of each label's probability, over that of a fair label."""
        return np.log(self.order * self.probabilities)

    @cached_property
    def points(self) -> Floats:
        """The amplitude of each label. Level 0 is the label's highest bit."""
        power = np.mean(self.order * self.probabilities[self._labels] * self._falling**2)
        points = np.empty(self.order)
        points[self._labels] = self._falling / np.sqrt(power)
        return points

    def modulate(self, bits: ArrayLike) -> Floats:
        """The symbols of one stream of bits, which is padded with zeros to fill them.

        Several rows are refused where a symbol has several bits, since each symbol would mix bits of different rows.
        """
        stream = as_bits(bits).ravel() if self.bits == 1 else as_row(as_bits(bits), "the bits of a stream")
        if len(stream) % self.bits:
            stream = np.pad(stream, (0, -len(stream) % self.bits))
        return map_bits(stream, self.points, self.bits, NO_BITS)

    def demodulate(self, received: ArrayLike, gain: ArrayLike, *, max_log: bool = False) -> Llrs:
        """The LLRs of the stream behind `received = sqrt(gain) x + z`, clipped to +-60. They include the prior.

        `gain` is one number, or one for each symbol in the shape of `received`. A gain of 0 erases its symbol.
        `received` may be a grid, such as OFDM's. That is one stream, row after row, and not a frame in each row.

        >>> Pam(2).demodulate([1.0, 1.0, 1.0], [1.0, 4.0, 0.0]).round(3) + 0
        array([2., 4., 0.], dtype=float32)
        """
        signal, max_log = as_floats(received, "the received signal"), as_flag(max_log, "max_log")
        return demap(signal.ravel(), _checked_gains(gain, signal.shape), self.points, self.priors, max_log, NO_BITS)


def _checked_gains(gain: ArrayLike, shape: tuple[int, ...]) -> Gain:
    gains = as_floats(gain, "the gain")
    if not gains.ndim:
        return checked_gain(float(gains))
    require(gains.shape == shape, f"the gain is one number, or has the signal's shape {shape}, not {gains.shape}")
    require(np.isfinite(gains).all() and (gains >= 0).all(), "each gain must be finite and not negative")
    return gains.flatten() if gains.size else 0.0


def map_bits(bits: Bits, points: Floats, levels: int, scrambler: Bits) -> Floats:
    """The symbols of a stream, to which `scrambler` is added first. That may be empty."""
    count = len(bits) // levels
    map_into(bits, points, levels, scrambler, np.empty(count, np.uint8), symbols := np.empty(count))
    return symbols


@kernel
def map_into(bits: Bits, points: Floats, levels: int, scrambler: Bits, labels: Bits, symbols: Floats) -> None:
    if 0 < len(scrambler) < len(bits):
        raise InputError("the stream is longer than its scrambler")
    count = len(labels)
    for level in range(levels):
        row, turns = bits[level * count :], scrambler[level * count :][:count]
        for i in range(count):
            labels[i] = (2 * labels[i] if level else 0) + (row[i] & 1)
        for i in range(len(turns)):
            labels[i] ^= turns[i]
    for i in range(count):
        symbols[i] = points[labels[i]]
