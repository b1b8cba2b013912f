"""Gains that the receiver estimates from pilots. `modem/pilots.py` has the estimator, and says what a miss is."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ems_phy.channel.noise import carry
from ems_phy.harq.curves import Curve
from ems_phy.link.conditions import Impairments
from ems_phy.modem.pilots import refined_gain, usable_gain, variance_from_energy, variance_from_pilots
from ems_phy.modem.reception import Reception
from ems_phy.modem.symbols import Complexes
from ems_phy.simulation.channel import BandedSnr
from ems_phy.simulation.path import Condition, Path
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import compilable

_PILOT = 1 + 1j


def _mean_misses(radio: Impairments) -> Floats:
    """The mean squared error of each band's estimate. The complex pilots are dealt out to the bands in turn."""
    return 1 / np.bincount(np.arange(radio.pilots // 2) % radio.subbands)


class EstimatedChannel:
    """A channel that also turns each band's phase. The receiver sees only the received pilots and data."""

    def __init__(self, radio: Impairments, uses: int, rng: np.random.Generator) -> None:
        self._rng, self._mean_misses = rng, _mean_misses(radio)
        self._of_data, self._of_pilots = (np.arange(count // 2) % radio.subbands for count in (uses, radio.pilots))
        self._uses = 2 * np.bincount(self._of_data)

    def carry(self, symbols: Floats, gains: Floats, power: float, ripple: float) -> tuple[Reception, float]:
        amplitudes = np.sqrt(gains) * np.exp(2j * np.pi * self._rng.random(len(gains)))
        data = self._noisy(amplitudes.take(self._of_data) * symbols.view(np.complex128))
        pilots = self._noisy(amplitudes.take(self._of_pilots) * np.sqrt(power) * _PILOT)
        sent = (np.sum(symbols**2) + 2 * len(pilots) * power) / (len(symbols) + 2 * len(pilots))
        return self._reception(data, pilots, ripple).at_power(1 / power if power else 1), float(sent)

    def _noisy(self, signal: Complexes) -> Complexes:
        return carry(signal.view(np.float64), 1.0, self._rng)[0].view(np.complex128)

    def _reception(self, data: Complexes, pilots: Complexes, ripple: float) -> Reception:
        """The data, equalised by the pilots' estimate. The error of that estimate counts as noise."""
        np.add.at(estimate := np.zeros(len(self._uses), np.complex128), self._of_pilots, pilots / _PILOT)
        estimate *= self._mean_misses
        noise = 1 + self._mean_misses
        signal = data * (np.exp(-1j * np.angle(estimate)) / np.sqrt(noise)).take(self._of_data)
        gain = (np.abs(estimate) ** 2 / noise).take(self._of_data).repeat(2)
        mean_power = np.bincount(self._of_data, data.real**2 + data.imag**2) / self._uses
        refined = refined_gain(estimate, self._mean_misses, mean_power, ripple, self._uses)
        return Reception(signal.view(np.float64), gain, usable_gain(refined, self._mean_misses))


@compilable
@dataclass(frozen=True, eq=False)
class EstimatedSnr(BandedSnr):
    """The `EffectiveSnr` under pilots, with drawn errors in place of the estimator."""

    mean_misses: Floats
    band_uses: float
    errors: Floats
    """Two rows of bands for each slot: the miss over its mean, and the refined estimate's error in deviations."""

    def band_carried(self, slot: int, band: int, gain: float) -> float:
        return float(usable_gain(gain, self.errors[slot, 0, band] * self.mean_misses[band]))

    def band_judged(self, curve: Curve, slot: int, band: int, gain: float) -> float:
        precision = 1 / variance_from_pilots(gain, self.mean_misses[band])
        precision += 1 / variance_from_energy(gain, curve.ripple, self.band_uses)
        refined = max(gain + self.errors[slot, 1, band] / math.sqrt(precision), 0.0)
        return float(usable_gain(refined, self.mean_misses[band]))


def _draw(rng: np.random.Generator, slots: int, bands: int) -> Floats:
    return np.stack([rng.standard_exponential((slots, bands)), rng.standard_normal((slots, bands))], axis=1)


def _apply(path: Path, errors: Floats) -> Path:
    radio, uses = path.link.radio, path.link.uses
    own = np.ones(len(errors)), np.zeros(radio.subbands), _mean_misses(radio), uses / radio.subbands, errors
    return replace(
        path,
        signals=lambda _, rng: EstimatedChannel(radio, uses, rng),
        effective_snr=lambda final: EstimatedSnr(final.gains, final.normals, *own),
    )


CONDITION = Condition(_draw, _apply, stands_for_noise=True)
