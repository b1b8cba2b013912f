"""The slots of a run as a code that sends no bits meets them. Each comes down to one effective SNR."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from ems_phy.harq.curves import Curve
from ems_phy.link.impairments import Impairments
from ems_phy.modem.pilots import usable_gain, variance_from_energy, variance_from_pilots
from ems_phy.simulation.draws import Draws
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import compilable


class Luck(NamedTuple):
    """Two standard normal draws, which stand for a slot's noise."""

    ending: float
    behind: float


@compilable
@dataclass(frozen=True, eq=False)
class Flat:
    """The paper's model: one gain a slot, which the receiver knows."""

    draws: Draws

    def luck(self, slot: int) -> Luck:
        return Luck(self.draws.normals[slot, 0], self.draws.normals[slot, 1])

    def report_error(self, slot: int) -> float:
        return float(self.draws.normals[slot, 2])

    def carried(self, curve: Curve, slot: int, power: float, held: Floats, adds: bool) -> float:
        """The gain that the code gets. `held` keeps each band's, for a next slot that `adds` its signal."""
        held[0] = self.draws.gains[slot, 0] * power + (held[0] if adds else 0.0)
        return float(held[0])

    def judged(self, curve: Curve, slot: int, power: float) -> float:
        """What the receiver takes the slot's gain to be."""
        return float(self.draws.gains[slot, 0] * power)


@compilable
@dataclass(frozen=True, eq=False)
class Banded(Flat):
    """Sub-bands, whose gains the receiver knows or estimates. Without pilots, `mean_misses` is empty."""

    mean_misses: Floats
    band_uses: float
    scratch: Floats

    def carried(self, curve: Curve, slot: int, power: float, held: Floats, adds: bool) -> float:
        for band in range(len(held)):
            gain = self.draws.gains[slot, band] * power
            if len(self.mean_misses):
                gain = usable_gain(gain, self.draws.misses[slot, band] * self.mean_misses[band])
            held[band] = gain + (held[band] if adds else 0.0)
        return curve.effective_snr(held)

    def judged(self, curve: Curve, slot: int, power: float) -> float:
        for band in range(len(self.scratch)):
            self.scratch[band] = self.draws.gains[slot, band] * power
        for band in range(len(self.mean_misses)):
            gain, mean_miss = self.scratch[band], self.mean_misses[band]
            precision = 1 / variance_from_pilots(gain, mean_miss)
            precision += 1 / variance_from_energy(gain, curve.ripple, self.band_uses)
            refined = max(gain + self.draws.doubts[slot, band] / math.sqrt(precision), 0.0)
            self.scratch[band] = usable_gain(refined, mean_miss)
        return curve.effective_snr(self.scratch)


Medium: TypeAlias = Flat | Banded


def mean_misses(radio: Impairments) -> Floats:
    """Of each band's estimate. The complex pilots are dealt out to the bands in turn."""
    return 1 / np.bincount(np.arange(radio.pilots // 2) % radio.subbands)


def banded(draws: Draws, radio: Impairments, uses: int) -> Banded:
    return Banded(draws, mean_misses(radio), uses / radio.subbands, np.zeros(radio.subbands))
