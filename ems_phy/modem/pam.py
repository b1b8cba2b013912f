"""Gray-labelled pulse-amplitude modulation."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.channel.noise import checked_gain
from ems_phy.modem.demapper import demap
from ems_phy.support.arrays import NO_BITS, Bits, Floats, Llrs, as_bits, as_floats
from ems_phy.support.errors import InputError, require
from ems_phy.support.jit import kernel
from ems_phy.support.scalars import as_flag, make_ints, make_reals

ORDERS = tuple(2**bits for bits in range(1, 8))


@dataclass(frozen=True)
class Pam:
    """`order` points of unit mean power. Bit level 0 is the sign, the most reliable; a 0 there is positive.

    With `shaping` 0 the points are evenly spaced. Towards 1 they crowd the centre: they are the
    quantiles of a normal law cut to its central share `shaping`.

    A stream of bits fills level 0 of all its symbols first, then level 1, and so on. That is the bit
    interleaver of TS 38.212, 5.4.2.2.

    >>> Pam(4).modulate([0, 0, 1, 1, 0, 1, 0, 1]) * 5**0.5
    array([ 3.,  1., -3., -1.])
    """

    order: int
    shaping: float = 0.0

    def __post_init__(self) -> None:
        make_ints(self, "order")
        make_reals(self, "shaping")
        require(self.order in ORDERS, f"modulation must be a PAM order in {ORDERS}, not {self.order}")
        require(0 <= self.shaping <= 1, f"shaping must be 0 to 1, not {self.shaping}")

    def __str__(self) -> str:
        return f"{self.order}-PAM" + (f" shaped {self.shaping:g}" if self.shaping and self.order > 2 else "")

    @cached_property
    def bits(self) -> int:
        """Bits in a symbol."""
        return self.order.bit_length() - 1

    @cached_property
    def points(self) -> Floats:
        """The amplitude of each label. Level 0 is the label's highest bit."""
        rank = np.arange(self.order)
        amplitude = 0.5 - (rank + 0.5) / self.order
        if self.shaping > 1e-6:
            amplitude = np.array([NormalDist().inv_cdf(0.5 + self.shaping * a) for a in amplitude])
        points = np.empty(self.order)
        points[rank ^ rank >> 1] = amplitude / np.sqrt(np.mean(amplitude**2))
        return points

    def modulate(self, bits: ArrayLike) -> Floats:
        """The symbols of a stream of bits, which is padded with zeros to fill them."""
        stream = as_bits(bits).ravel()
        if len(stream) % self.bits:
            stream = np.pad(stream, (0, -len(stream) % self.bits))
        return map_bits(stream, self.points, self.bits, NO_BITS, 0)

    def demodulate(self, received: ArrayLike, gain: float, *, max_log: bool = False) -> Llrs:
        """The LLRs of the stream behind `received = sqrt(gain) x + z`, clipped to +-60."""
        signal, max_log = as_floats(received, "the received signal").ravel(), as_flag(max_log, "max_log")
        return demap(signal, checked_gain(gain), self.points, self.bits, max_log, NO_BITS, 0)


def map_bits(bits: Bits, points: Floats, levels: int, scrambler: Bits, start: int) -> Floats:
    """The symbols of a stream, to which `scrambler`, from `start` on, is added first. That may be empty."""
    count = len(bits) // levels
    _map(bits, points, levels, scrambler, start, np.empty(count, np.uint8), symbols := np.empty(count))
    return symbols


@kernel
def _map(bits: Bits, points: Floats, levels: int, scrambler: Bits, start: int, labels: Bits, symbols: Floats) -> None:
    if 0 < len(scrambler) < start + len(bits):
        raise InputError("the stream is longer than its scrambler")
    count = len(labels)
    for level in range(levels):
        row, turns = bits[level * count :], scrambler[start + level * count :][:count]
        for i in range(count):
            labels[i] = (2 * labels[i] if level else 0) + (row[i] & 1)
        for i in range(len(turns)):
            labels[i] ^= turns[i]
    for i in range(count):
        symbols[i] = points[labels[i]]
