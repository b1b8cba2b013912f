"""From the transmitter's symbols to what the receiver's front end makes of them."""

from typing import NamedTuple, Protocol

import numpy as np

from ems_phy.abstraction.effective_snr import mean_misses
from ems_phy.channel.noise import carry
from ems_phy.link.impairments import Impairments
from ems_phy.modem.demapper import Gain
from ems_phy.modem.pilots import refined_gain, usable_gain
from ems_phy.support.arrays import Floats

Complexes = np.typing.NDArray[np.complex128]
_PILOT = 1 + 1j


class Reception(NamedTuple):
    """All that the receiver has of a slot."""

    signal: Floats
    """In phase, and scaled to noise of unit variance."""
    gain: Gain
    """For the demapper, transmit power included."""
    bands: Floats
    """The gain of each, as the receiver judges it for its report."""


class Air(Protocol):
    def carry(self, symbols: Floats, gains: Floats, power: float, ripple: float) -> tuple[Reception, float]:
        """Also the mean power sent. The symbols have `power` on average, and theirs the variance `ripple` at 1."""


class FlatAir:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def carry(self, symbols: Floats, gains: Floats, power: float, ripple: float) -> tuple[Reception, float]:
        gain = float(gains[0])
        signal, sent = carry(symbols, gain, self._rng)
        return Reception(signal, gain * power, gains * power), sent


class BandedAir:
    """Two neighbouring symbols make a complex one. Those take the bands in turn, so each codeword meets them all."""

    def __init__(self, radio: Impairments, uses: int, rng: np.random.Generator) -> None:
        self._rng, self._bands = rng, np.arange(uses) // 2 % radio.subbands

    def carry(self, symbols: Floats, gains: Floats, power: float, ripple: float) -> tuple[Reception, float]:
        by_symbol = gains.take(self._bands)
        signal, _ = carry(np.sqrt(by_symbol) * symbols, 1.0, self._rng)
        return Reception(signal, by_symbol * power, gains * power), float(np.mean(symbols**2))


class EstimatedAir:
    """Each band also turns the phase. The receiver sees the received pilots and data, and nothing else."""

    def __init__(self, radio: Impairments, uses: int, rng: np.random.Generator) -> None:
        self._rng, self._mean_misses = rng, mean_misses(radio)
        self._of_data, self._of_pilots = (np.arange(count // 2) % radio.subbands for count in (uses, radio.pilots))
        self._uses = 2 * np.bincount(self._of_data)

    def carry(self, symbols: Floats, gains: Floats, power: float, ripple: float) -> tuple[Reception, float]:
        amplitudes = np.sqrt(gains) * np.exp(2j * np.pi * self._rng.random(len(gains)))
        data = self._noisy(amplitudes.take(self._of_data) * symbols.view(np.complex128))
        pilots = self._noisy(amplitudes.take(self._of_pilots) * np.sqrt(power) * _PILOT)
        sent = (np.sum(symbols**2) + 2 * len(pilots) * power) / (len(symbols) + 2 * len(pilots))
        return self._reception(data, pilots, ripple), float(sent)

    def _noisy(self, signal: Complexes) -> Complexes:
        return carry(signal.view(np.float64), 1.0, self._rng)[0].view(np.complex128)

    def _reception(self, data: Complexes, pilots: Complexes, ripple: float) -> Reception:
        """The estimate's miss counts as noise."""
        np.add.at(estimate := np.zeros(len(self._uses), np.complex128), self._of_pilots, pilots / _PILOT)
        estimate *= self._mean_misses
        noise = 1 + self._mean_misses
        signal = data * (np.exp(-1j * np.angle(estimate)) / np.sqrt(noise)).take(self._of_data)
        gain = (np.abs(estimate) ** 2 / noise).take(self._of_data).repeat(2)
        mean_power = np.bincount(self._of_data, data.real**2 + data.imag**2) / self._uses
        refined = refined_gain(estimate, self._mean_misses, mean_power, ripple, self._uses)
        return Reception(signal.view(np.float64), gain, usable_gain(refined, self._mean_misses))


def air_of(radio: Impairments, uses: int, rng: np.random.Generator) -> Air:
    if radio.flat:
        return FlatAir(rng)
    return EstimatedAir(radio, uses, rng) if radio.pilots else BandedAir(radio, uses, rng)
