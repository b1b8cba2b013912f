"""Threshold decoding: the information density that a slot brings, and by how much it must pass the message."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from ems_phy.abstraction.model import Luck
from ems_phy.harq.controller import LEAST_UNRESOLVED
from ems_phy.harq.curves import Curve
from ems_phy.link.random_codes import RandomCodes
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import compilable

_REACH, _KNOTS_A_DEVIATION = 9, 128  # of the table that turns a normal draw into a gamma one
_TOP_UP_DEVIATIONS = 2.0


@compilable
@dataclass(frozen=True, eq=False)
class Threshold:
    """The threshold decoder of a random code, or of an ideal one. Rates are in bits per use.

    With Gaussian input, n uses have the density C(h) + sqrt(V(h)) (G - G') / n, with G and G' of Gamma(n / 2).
    Sub-bands and constellations get the same shape, with their own mean and variance.
    """

    spare: float
    least_top_up: float
    gammas: Floats
    """G / n at evenly spaced normal draws. An ideal code has none, since its density is the mean."""

    def density(self, curve: Curve, gain: float, bands: Floats, luck: Luck) -> float:
        """The information density of a slot whose sub-bands have the gains `bands`, and the effective one `gain`."""
        if len(self.gammas) == 0:
            return curve.at(gain)
        dispersion = 0.0
        for band in bands:
            dispersion += curve.moments(band)[1] / len(bands)
        return curve.at(gain) + math.sqrt(dispersion) * (self.gamma(luck.ending) - self.gamma(luck.behind))

    def gamma(self, normal: float) -> float:
        place = min(max((normal + _REACH) * _KNOTS_A_DEVIATION, 0.0), len(self.gammas) - 1.001)
        knot = int(place)
        return float(self.gammas[knot] + (place - knot) * (self.gammas[knot + 1] - self.gammas[knot]))

    def top_up(self, lacking: float, rate: float) -> float:
        """The further bits that are revealed of a block whose backtrack failed.

        What a random code lacks depends on the noise, which neither end knows. So it gets a fixed step.
        """
        wanted = max(self.least_top_up, LEAST_UNRESOLVED * rate) if len(self.gammas) else lacking
        return min(wanted, rate)


IDEAL = Threshold(0.0, 0.0, np.zeros(0))


@lru_cache(maxsize=16)
def _gammas(uses: int) -> Floats:
    normals = np.linspace(-_REACH, _REACH, 2 * _REACH * _KNOTS_A_DEVIATION + 1)
    tails = special.ndtr(-np.abs(normals))
    lower, upper = special.gammaincinv(uses / 2, tails), special.gammainccinv(uses / 2, tails)
    return np.where(normals < 0, lower, upper) / uses


def threshold_of(codes: RandomCodes, uses: int) -> Threshold:
    greatest_deviation = 1 / math.log(2) / math.sqrt(uses)
    return Threshold(codes.spare(uses), _TOP_UP_DEVIATIONS * greatest_deviation, _gammas(uses))
