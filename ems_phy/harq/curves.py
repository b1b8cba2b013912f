"""What a slot counts for, against its gain, in the form that a link looks up slot by slot."""

import math
from dataclasses import dataclass

import numpy as np

from ems_phy.modem.information import GAUSSIAN_RIPPLE, Information, Tabulated
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import compilable, count_up_to

_GAUSSIAN_AXIS = np.array([0.0, 1024.0])


@compilable
@dataclass(frozen=True, eq=False)
class Curve:
    """Information and dispersion, linear in C(h) between the entries. A real code makes `efficiency` of the first."""

    axis: Floats
    values: Floats
    variances: Floats
    efficiency: float = 1.0
    ripple: float = GAUSSIAN_RIPPLE
    """The variance of a symbol's power."""

    def moments(self, gain: float) -> tuple[float, float]:
        x = 0.5 * math.log2(1 + gain)
        above = min(count_up_to(self.axis, x), len(self.axis) - 1)
        below = above - 1
        start, value, variance = self.axis[below], self.values[below], self.variances[below]
        share = min((x - start) / (self.axis[above] - start), 1.0)
        value += share * (self.values[above] - value)
        return float(self.efficiency * value), float(variance + share * (self.variances[above] - variance))

    def at(self, gain: float) -> float:
        return self.moments(gain)[0]

    def listed(self) -> "Curve":
        """This curve for Python alone, which looks up a list three times as fast as an array."""
        return Curve(self.axis.tolist(), self.values.tolist(), self.variances.tolist(), self.efficiency, self.ripple)

    def effective_snr(self, gains: Floats) -> float:
        """The gain h of a flat slot that carries as much as these sub-bands: I(h) = the mean of their I(h_b)."""
        if len(gains) == 1:
            return float(gains[0])
        total, least, most = 0.0, math.inf, 0.0
        for gain in gains:
            total, least, most = total + self.at(gain), min(least, gain), max(most, gain)
        value = total / (len(gains) * self.efficiency)
        above = min(max(count_up_to(self.values, value), 1), len(self.axis) - 1)
        below = above - 1
        share = (value - self.values[below]) / max(self.values[above] - self.values[below], 1e-300)
        x = self.axis[below] + min(share, 1.0) * (self.axis[above] - self.axis[below])
        return float(min(max(4.0**x - 1, least), most))  # where the curve is level, any of those gains would do


def curve_of(information: Information, efficiency: float = 1.0) -> Curve:
    """The curve of a modulation. Gaussian input serves ideal codes alone, so its curve has no dispersion."""
    if isinstance(information, Tabulated):
        return Curve(information.axis, information.values, information.variances, float(efficiency), information.ripple)
    return Curve(_GAUSSIAN_AXIS, _GAUSSIAN_AXIS, np.zeros(2), float(efficiency))


@compilable
@dataclass(frozen=True, eq=False)
class Steps:
    """A staircase against the gain: `values[i]` from `gains[i]` up, and 0 below the first."""

    gains: Floats
    values: Floats

    def at(self, gain: float) -> float:
        step = count_up_to(self.gains, gain)
        return float(self.values[step - 1]) if step else 0.0

    def listed(self) -> "Steps":
        return Steps(self.gains.tolist(), self.values.tolist())
