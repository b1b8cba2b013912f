"""What a symbol really holds, against the SNR that the PHY claims for it. This corrects the demapper's input."""

import math
from typing import Any

import numpy as np

from ems_phy.link.learning.local_means import MEMORY, LocalMeans, places_of
from ems_phy.link.learning.profile import MOST_FACTOR
from ems_phy.modem.demapper import NO_FLOOR
from ems_phy.modem.measures import IMPULSE, excess_energy, noise_of, worth_of_noise
from ems_phy.modem.reception import LEAST_VARIANCE, Reception
from ems_phy.support.arrays import Floats

BEYOND_CHANCE = 5.0
"""The standard deviations beyond which an error is not put down to chance."""
_GAUSSIAN_IMPULSES = 3 * math.erfc(IMPULSE / math.sqrt(2))  # a share that Gaussian noise stays well under
_FLOOR_BELOW = 2.0  # the logarithm of the impulses' share
_BURSTS_REMEMBERED = 16
_OUTLIER = 1.5  # times the expected noise; a slot with more counts for less, so that bursts do not blur the others


def burst_in(reception: Reception) -> float:
    """The energy that a slot has in excess, over its claimed noise, if that is far beyond chance; else 0."""
    excess, deviation = excess_energy(reception)
    return excess if excess > BEYOND_CHANCE * deviation else 0.0


class SymbolErrors:
    """A symbol holds `amplitude` times the one sent, and `noise` times the variance claimed.

    A burst, such as interference that the PHY does not know of, shows in the slot's energy. So does a wrong amplitude,
    which does far less harm. Only `burst_share` of such an excess is therefore taken for noise.
    Single symbols may be hit by impulses, whose share sets the demapper's floor.
    """

    def __init__(self) -> None:
        self.amplitude, self.noise = LocalMeans(1.0), LocalMeans(1.0)
        self.burst_share, self._bursts = 1.0, 0
        self.impulse_share, self.count = 0.0, 0

    def corrected(self, reception: Reception) -> Reception:
        usual = self._as_usual(reception)
        impulses = self.impulse_share - _GAUSSIAN_IMPULSES
        floor = math.log(impulses) - _FLOOR_BELOW if impulses > 0 else NO_FLOOR
        return _rescaled(usual, 1.0, 1 + self.burst_share * burst_in(usual))._replace(floor=floor)

    def learn(self, reception: Reception, sent: Floats) -> None:
        usual = self._as_usual(reception)
        noise, impulses = noise_of(usual, sent)
        if reception.bands.any():
            self.count = min(self.count + 1, MEMORY)
            self.impulse_share += (float(np.mean(impulses)) - self.impulse_share) / self.count
        if burst := burst_in(usual):
            self._bursts = min(self._bursts + 1, _BURSTS_REMEMBERED)
            self.burst_share += (min(max((noise - 1) / burst, 0.0), 1.0) - self.burst_share) / self._bursts
        gain = reception.gain
        places, expected = places_of(gain), np.sqrt(gain) * sent
        weight = min(_OUTLIER / noise, 1.0) ** 2 / len(sent) * ~impulses
        weights, precisions = weight * worth_of_noise(gain), weight / (1 + gain)
        self.amplitude.add(places, precisions * expected**2, precisions * expected * reception.signal)
        errors = reception.signal - self.amplitude.at(places) * expected
        self.noise.add(places, weights, weights * errors**2)

    def _as_usual(self, reception: Reception) -> Reception:
        places = places_of(reception.gain)
        return _rescaled(reception, self.amplitude.at(places), self.noise.at(places))


def _rescaled(reception: Reception, amplitude: Any, noise: Any) -> Reception:
    """The slot with its noise scaled to unit variance again, and the gain that follows. Its bands stay."""
    power = reception.gain * np.clip(amplitude, 0, MOST_FACTOR) ** 2
    noise = np.maximum(np.clip(noise, 1 / MOST_FACTOR, MOST_FACTOR), power * LEAST_VARIANCE)
    gain = power / noise
    return reception._replace(signal=reception.signal / np.sqrt(noise), gain=gain if gain.ndim else float(gain))
