"""The channel with gains that the receiver knows: as signals for real ends, and as effective SNRs for abstractions."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ems_phy.abstraction.model import Luck
from ems_phy.channel.noise import carry
from ems_phy.harq.curves import Curve
from ems_phy.modem.reception import Reception
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import compilable


class SignalChannel(Protocol):
    def carry(self, symbols: Floats, gains: Floats, power: float, ripple: float) -> tuple[Reception, float]:
        """What the receiver gets of a slot's symbols, and the mean power that was sent.

        The symbols have the mean power `power`. `ripple` is the variance of a symbol's energy at unit power.
        """


class FlatChannel:
    """The paper's channel, y = sqrt(h) x + z, with one gain h for the whole slot."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def carry(self, symbols: Floats, gains: Floats, power: float, ripple: float) -> tuple[Reception, float]:
        gain = float(gains[0])
        signal, sent = carry(symbols, gain, self._rng)
        return Reception(signal, gain, gains), sent


class BandedChannel:
    """A slot of sub-bands. The complex symbols take the bands in turn, so each codeword meets them all."""

    def __init__(self, bands: int, uses: int, rng: np.random.Generator) -> None:
        self._rng, self._bands = rng, np.arange(uses) // 2 % bands

    def carry(self, symbols: Floats, gains: Floats, power: float, ripple: float) -> tuple[Reception, float]:
        by_symbol = gains.take(self._bands)
        signal, _ = carry(np.sqrt(by_symbol) * symbols, 1.0, self._rng)
        return Reception(signal, by_symbol, gains), float(np.mean(symbols**2))


@compilable
@dataclass(frozen=True, eq=False)
class FlatSnr:
    """The `EffectiveSnr` of slots with one gain each. `gains` and `normals` are those of `Draws`."""

    gains: Floats
    normals: Floats
    report_factors: Floats
    """The ratio of each slot's reported gain to its true one, which is 1 except on a user's PHY."""

    def luck(self, slot: int) -> Luck:
        return Luck(self.normals[slot, 0], self.normals[slot, 1])

    def gain_error(self, slot: int) -> float:
        return float(self.normals[slot, 2])

    def carried(self, curve: Curve, slot: int, power: float, held: Floats, adds: bool) -> float:
        held[0] = self.gains[slot, 0] * power + (held[0] if adds else 0.0)
        return float(held[0])

    def judged(self, curve: Curve, slot: int, power: float) -> float:
        return float(self.gains[slot, 0] * power * self.report_factors[slot])


@compilable
@dataclass(frozen=True, eq=False)
class BandedSnr(FlatSnr):
    """The `EffectiveSnr` of slots with any number of sub-bands."""

    scratch: Floats

    def band_carried(self, slot: int, band: int, gain: float) -> float:
        """What the code gets of a band of this gain."""
        return gain

    def band_judged(self, curve: Curve, slot: int, band: int, gain: float) -> float:
        """The gain that the receiver takes a band of this true gain to have."""
        return gain

    def carried(self, curve: Curve, slot: int, power: float, held: Floats, adds: bool) -> float:
        for band in range(len(held)):
            held[band] = self.band_carried(slot, band, self.gains[slot, band] * power) + (held[band] if adds else 0.0)
        return curve.effective_snr(held)

    def judged(self, curve: Curve, slot: int, power: float) -> float:
        for band in range(len(self.scratch)):
            self.scratch[band] = self.band_judged(curve, slot, band, self.gains[slot, band] * power)
        return float(curve.effective_snr(self.scratch) * self.report_factors[slot])
