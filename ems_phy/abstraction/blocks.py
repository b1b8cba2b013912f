"""The blocks that share a slot, as the calibrated codes see them: their information, its scatter and their luck."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from ems_phy.harq.curves import Curve
from ems_phy.link.calibration import deviation
from ems_phy.streaming.codec import Size
from ems_phy.support.compilable import compilable


@compilable
@dataclass(frozen=True, eq=False)
class Blocks:
    """Blocks or streams side by side. All must decode, so the least lucky one decides."""

    curve: Curve
    load: float
    symbols: int
    worst_at_median: float
    worst_slope: float
    worst_bend: float

    def worst(self, luck: float) -> float:
        """The greatest of the blocks' normal draws, from a single normal draw."""
        return self.worst_at_median + luck * (self.worst_slope + luck * self.worst_bend)

    def received(self, gain: float) -> tuple[float, float]:
        """A slot's information in shares of the load, and its dispersion."""
        information, dispersion = self.curve.moments(gain)
        return information / self.load, dispersion

    def deviation(self, dispersion: float) -> float:
        """The standard deviation of a block's information, in shares of the load."""
        return deviation(dispersion, self.symbols) / self.load


@cache
def _greatest_of(count: int) -> list[float]:
    """A parabola through the quantiles of the greatest of `count` normal draws, against those of one."""
    draws = np.linspace(-2, 3, 11)
    greatest = special.ndtri(special.ndtr(draws) ** (1 / count))
    return [round(float(x), 6) for x in np.polynomial.polynomial.polyfit(draws, greatest, 2)]


def blocks_of(size: Size, curve: Curve) -> Blocks:
    return Blocks(curve, size.load, size.shape.symbols, *_greatest_of(size.shape.blocks))
