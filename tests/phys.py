"""PHYs with known faults, on flat Rayleigh fading."""

from dataclasses import dataclass

import numpy as np


def noise(rng, count):
    return rng.standard_normal(2 * count).view(complex) / np.sqrt(2)


@dataclass
class Flat:
    """It claims a variance that is `error_db` too high, and gives `amplitude` times the symbols."""

    error_db: float = 0.0
    amplitude: float = 1.0
    snr_db: float = 10.0
    sounding_slots: int = 256

    def carry(self, symbols, rng):
        variance = 10 ** (-self.snr_db / 10) / rng.exponential()
        received = self.amplitude * symbols + np.sqrt(variance) * noise(rng, len(symbols))
        return received, variance * 10 ** (self.error_db / 10)


@dataclass
class Selective(Flat):
    """Eight bands fade on their own, and a floor of noise is left out of the variances."""

    floor: float = 0.0

    def carry(self, symbols, rng):
        variances = np.resize(10 ** (-self.snr_db / 10) / rng.exponential(size=8), len(symbols))
        return symbols + np.sqrt(variances + self.floor) * noise(rng, len(symbols)), variances


@dataclass
class Changing(Flat):
    """Its error sets in after so many slots."""

    after: int = 100
    slots: int = 0

    def carry(self, symbols, rng):
        self.slots += 1
        return Flat(self.error_db * (self.slots > self.after)).carry(symbols, rng)


@dataclass
class Bursty(Flat):
    """One slot in seven has ten times the noise, and the PHY does not know."""

    def carry(self, symbols, rng):
        received, variance = super().carry(symbols, rng)
        return received + 3 * (rng.random() < 1 / 7) * np.sqrt(variance) * noise(rng, len(symbols)), variance


@dataclass
class Scaled(Flat):
    """Its symbols, noise and variance come out at another scale."""

    scale: float = 1.0

    def carry(self, symbols, rng):
        received, variance = super().carry(symbols, rng)
        return self.scale * received, self.scale**2 * variance


@dataclass
class Clipping(Flat):
    """It limits the real and the imaginary part of what is sent."""

    level: float = 1.0

    def carry(self, symbols, rng):
        return super().carry(symbols.view(float).clip(-self.level, self.level).view(complex), rng)


@dataclass
class Impulsive(Flat):
    """One symbol in a hundred has far more noise, and the PHY does not know."""

    impulse_db: float = 20.0

    def carry(self, symbols, rng):
        received, variance = super().carry(symbols, rng)
        hit = rng.random(len(symbols)) < 0.01
        return np.where(hit, symbols + 10 ** (self.impulse_db / 20) * (received - symbols), received), variance


@dataclass
class Hollow:
    """It gives other symbols of the right energy, and claims an SNR for them."""

    claimed_db: float

    def carry(self, symbols, rng):
        variance = 10 ** (-self.claimed_db / 10)
        return np.sqrt(1 + variance) * noise(rng, len(symbols)), variance
