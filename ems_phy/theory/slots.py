"""The law of one slot's information, on the grids that the numerical methods use."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.channel.fading import FadingLaw, check_law
from ems_phy.modem.information import Information, capacity
from ems_phy.support.arrays import Floats, as_floats
from ems_phy.support.errors import require
from ems_phy.support.scalars import as_real, check_type, make_reals


def check_curve(curve: object) -> None:
    require(hasattr(curve, "gain_for"), "a curve is capacity, or bitwise or symbolwise of pam_information")


def check_slots(slots: object) -> None:
    check_type(slots, Slots, "slots, such as Slots(Rayleigh(), snr=10)")


@dataclass(frozen=True)
class Slots:
    """Independent slots of mean SNR `snr` (a ratio), whose information is `curve` of the gain."""

    law: FadingLaw
    snr: float
    curve: Information = capacity

    def __post_init__(self) -> None:
        check_law(self.law)
        check_curve(self.curve)
        make_reals(self, "snr")
        require(0 < self.snr < math.inf, f"snr is a positive ratio, not dB, so it cannot be {self.snr}")

    def below(self, information: ArrayLike, power: ArrayLike = 1.0) -> Floats:
        """P(I < information)."""
        gain = np.minimum(self.curve.gain_for(as_floats(information, "information")), 1e200)
        return self.law.below(gain / (self.snr * as_floats(power, "power")))

    def quantile(self, probability: float) -> float:
        return float(self.curve(self.snr * self.law.quantile(np.array(as_real(probability, "probability")))))

    def capped_mean(self, cap: float) -> float:
        """E[min(I, cap)], the integral of P(I >= x) up to `cap`."""
        cap = as_real(cap, "cap")
        return cap * (1 - float(self.below(cap * (np.arange(1 << 14) + 0.5) / (1 << 14)).mean()))

    def mean(self) -> float:
        """The ergodic information."""
        return self.capped_mean(self.quantile(1 - 1e-10))


def cell_weights(below: Callable[[Floats], Floats], step: float, cells: int) -> tuple[Floats, Floats]:
    """The probability of each cell [j step, (j + 1) step), split between its two ends so as to keep its mean.

    `below` may give several laws at once, along earlier axes.
    """
    cdf = below(np.arange(2 * cells + 1) * step / 2)
    start, middle, end = cdf[..., :-1:2], cdf[..., 1::2], cdf[..., 2::2]
    near = (start + 4 * middle + end) / 6 - start
    return near, end - start - near
