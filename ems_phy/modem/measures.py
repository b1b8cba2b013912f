"""What a slot claims and what it carried. Information is that of Gaussian codebooks, in bits per real use."""

import math
from typing import Any

import numpy as np

from ems_phy.modem.demapper import Gain
from ems_phy.modem.information import capacity
from ems_phy.modem.reception import LEAST_VARIANCE, Reception
from ems_phy.support.arrays import Array, Floats
from ems_phy.support.jit import kernel

IMPULSE = 4.0
"""The standard deviations beyond which a symbol's error counts as an impulse."""
_OVER_THE_GEOMETRIC_MEAN = 2 * math.exp(np.euler_gamma)  # of the squares of Gaussian noise
_LEAST_NOISE, _LEAST_WEIGHT = 1e-6, 1e-30  # the first of the claimed one
_BANDS = 64  # into which the symbols' gains are sorted for a report
_MOST_INFORMATION = capacity.at(1 / LEAST_VARIANCE)  # which is all that a slot can claim


def claimed_information(reception: Reception) -> float:
    return float(np.mean(capacity(reception.gain)))


def bands_of(gains: Gain, count: int = _BANDS) -> Floats:
    """Gains that carry as much as equal shares of the symbols do, from the weakest share up. A flat slot has one."""
    if isinstance(gains, float):
        return np.array([gains])
    carried = np.append(0.0, np.cumsum(np.sort(capacity(gains))))
    at_edges = np.interp(np.linspace(0, len(gains), count + 1), np.arange(len(carried)), carried)
    return capacity.gain_for(np.diff(at_edges) * count / len(gains))


def luck_of(reception: Reception) -> float:
    """The variance that the noise itself gives `carried_information`, where the claim is true."""
    return float(np.mean(capacity.dispersion(reception.gain))) / len(reception.signal)


def worth_of_noise(gain: Any) -> Any:
    """How much information a symbol loses with a little more noise, as a share of what a strong one loses."""
    return gain / (1 + gain)


def noise_of(reception: Reception, sent: Floats) -> tuple[float, Array]:
    """The power of all that differs from the symbols sent, over the claimed variance; and where that is an impulse.

    The power leaves out the impulses. Its first estimate is the errors' geometric mean, which they hardly move.
    """
    squares = (reception.signal - np.sqrt(reception.gain) * sent) ** 2 + _LEAST_NOISE
    weights = np.full(len(squares), worth_of_noise(reception.gain) + _LEAST_WEIGHT)
    power = _OVER_THE_GEOMETRIC_MEAN * math.exp(_dot(weights, np.log(squares)) / weights.sum())
    for _ in range(2):
        others = np.where(impulses := squares > IMPULSE**2 * power, 0.0, weights)
        power = _dot(others, squares) / float(others.sum())
    return power, impulses


def amplitude_error(reception: Reception, sent: Floats) -> float:
    """The error of a slot's claimed amplitude, in standard deviations of the claimed noise."""
    expected = np.sqrt(reception.gain) * sent
    return _dot(expected, reception.signal - expected) / (math.sqrt(_dot(expected, expected)) or 1)


def carried_information(reception: Reception, sent: Floats) -> float:
    """The generalised mutual information of the demapper's metric, with its floor and the slot's own noise power.

    That is log q(y | x) / E q(y | X), averaged over the slot, with the symbols' own energy put at its mean.
    """
    (signal, gain), (noise, _) = reception[:2], noise_of(reception, sent)
    of_sent, of_any = (signal - np.sqrt(gain) * sent) ** 2 / noise, np.log1p(gain / noise) + signal**2 / (noise + gain)
    most = -2 * reception.floor
    nats = np.mean(np.minimum(of_any, most) - np.minimum(of_sent, most) - gain * (sent**2 - 1) / (noise + gain)) / 2
    return min(max(float(nats) / math.log(2), 0.0), _MOST_INFORMATION)


@kernel
def _dot(x: Floats, y: Floats) -> float:
    """The dot product. BLAS would wake its threads for a long slot, which takes longer than decoding it."""
    total = 0.0
    for i in range(min(len(x), len(y))):
        total += x[i] * y[i]
    return total


def excess_energy(reception: Reception) -> tuple[float, float]:
    """What a slot holds beyond its signal and its claimed noise, over that noise; and the standard deviation of this.

    It needs no known symbols. The deviation is that of Gaussian symbols, which no modulation here exceeds.
    """
    signal, gain = reception[:2]
    if isinstance(gain, float):
        return _dot(signal, signal) / len(signal) - gain - 1, (1 + gain) * math.sqrt(2 / len(signal))
    weights = worth_of_noise(gain) / (1 + gain) ** 2
    total = float(weights.sum()) or 1.0
    spread = weights * (1 + gain)
    return _dot(weights, signal**2 - gain - 1) / total, math.sqrt(2 * _dot(spread, spread)) / total
