"""The tail of a sum of independent terms, from their cumulants under an exponential tilt. Logarithms are natural."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ems_phy.support.arrays import Floats

LEAST_TILT, MOST_TILT = 0.002, 20.0
_NEAR_THE_MEAN = 1e-3  # standard deviations


class Cumulants(NamedTuple):
    """Of one term under a tilt: the generating function, and its first three derivatives."""

    value: float
    mean: float
    variance: float
    third: float

    def mirrored(self) -> "Cumulants":
        """Those of the negated term."""
        return Cumulants(self.value, -self.mean, self.variance, -self.third)


def cumulants(log_weights: Floats, values: Floats) -> Floats:
    """The four of `Cumulants` along a first axis, for `values` with those tilted weights along the last."""
    most = log_weights.max(axis=-1, keepdims=True)
    weights = np.exp(log_weights - most)
    weights /= (total := weights.sum(axis=-1, keepdims=True))
    mean = (weights * values).sum(axis=-1, keepdims=True)
    weights *= (centred := values - mean) ** 2
    return np.array([(most + np.log(total))[..., 0], mean[..., 0], weights.sum(-1), (weights * centred).sum(-1)])


def log_tail(n: int, tilt: float, at: Cumulants) -> float:
    """log P(S > n at.mean) of a sum S of n terms, by Barndorff-Nielsen's form of Lugannani and Rice's formula.

    Where the tilted sum hardly varies, that formula passes Chernoff's bound, which then takes its place.
    """
    spread = tilt * math.sqrt(n * at.variance)
    root = math.copysign(math.sqrt(max(2 * n * (tilt * at.mean - at.value), 0.0)), tilt)
    if abs(root) > _NEAR_THE_MEAN:
        shift = math.log(max(spread / root, 1e-300)) / root
    else:
        shift = at.third / (6 * math.sqrt(n) * max(at.variance, 1e-100) ** 1.5)
    return min(float(special.log_ndtr(-root - shift)), -(max(root, 0.0) ** 2) / 2)


def tilt_where(falling: Callable[[float], float]) -> float:
    """That at which a falling function is 0, or else the nearer of `LEAST_TILT` and `MOST_TILT`."""
    at = cache(lambda log_tilt: falling(math.exp(log_tilt)))
    low, high = math.log(LEAST_TILT), math.log(MOST_TILT)
    if at(low) <= 0:
        return LEAST_TILT
    return MOST_TILT if at(high) >= 0 else math.exp(optimize.brentq(at, low, high, xtol=1e-7))
