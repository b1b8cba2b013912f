"""A user's PHY as the channel between real ends."""

import math

import numpy as np

from ems_phy.channel.phy import Phy
from ems_phy.link.learning.model import PhyModel, SlotMeasurement
from ems_phy.link.learning.profile import MOST_FACTOR, PhyProfile
from ems_phy.modem.information import capacity
from ems_phy.modem.measures import claimed_information
from ems_phy.modem.reception import Reception
from ems_phy.simulation.phy.handle import carried_by
from ems_phy.support.arrays import Floats

_MOST_LUCK = 3.0  # standard deviations
_DIGITS = 5


def _delivered(measurement: SlotMeasurement) -> float:
    """What a slot carried, without the share of its surprise that noise would explain. That is the code's concern."""
    most, total = _MOST_LUCK * math.sqrt(measurement.luck), math.sqrt(measurement.luck + measurement.scatter**2)
    surprise = min(max(measurement.carried - measurement.expected, -most), most)
    by_noise = (1 - measurement.scatter / (total or math.inf)) * surprise
    return max(measurement.carried - by_noise, 0.0)


def profile_of(model: PhyModel) -> PhyProfile:
    """The profile of a PHY, in which all the slots that the model has learnt from count alike."""
    (symbols, amplitude), (_, noise), (slots, bias), (_, variance) = (curve.overall() for curve in model.curves)
    rows = {"symbols": symbols, "amplitude": amplitude, "noise": noise, "slots": slots, "scatter": variance}
    rows = {name: row.clip(0, MOST_FACTOR) for name, row in rows.items()}
    rows |= {"scatter": np.sqrt(rows["scatter"]), "bias": bias}
    rounded = {name: np.array([float(f"{x:.{_DIGITS}g}") for x in row]) for name, row in rows.items()}
    bursts, impulses = (round(share, _DIGITS) for share in (model.symbols.burst_share, model.symbols.impulse_share))
    return PhyProfile(**rounded, burst_share=bursts, impulse_share=impulses)


class PhyChannel:
    """A user's PHY as a `SignalChannel`. It measures each slot on the sent symbols, unknown to the receiver."""

    def __init__(self, phy: Phy, rng: np.random.Generator, profile: PhyProfile | None = None) -> None:
        self._phy, self._rng, self.model = phy, rng, PhyModel(profile)
        self._interleaved = False
        self.last_gain = 0.0
        """The effective SNR that the last slot delivered."""
        self.claimed: list[float] = []
        """The information that the PHY claimed for each slot since `begin`, as it would be at unit power."""
        self.delivered: list[float] = []
        """The information that each slot since `begin` carried."""

    def begin(self, interleaved: bool) -> None:
        """Start a stretch of a link's run."""
        self.claimed, self.delivered, self._interleaved = [], [], interleaved

    def pass_slot(self, uses: int) -> None:
        """In an idle slot the PHY carries random symbols for nobody, so that its time moves on."""
        carried_by(self._phy, self._rng.choice([-1.0, 1.0], uses), self._rng)

    def carry(self, symbols: Floats, gains: Floats, power: float, ripple: float) -> tuple[Reception, float]:
        """Pass a slot through the PHY, which fades it itself and has no use for the drawn `gains`."""
        reception, self.last_gain = carried_by(self._phy, symbols, self._rng, self._interleaved), 0.0
        if power:
            measurement = self.model.learn(reception.at_power(power), symbols / math.sqrt(power))
            self.last_gain = float(capacity.gain_for(_delivered(measurement))) / power
        self.claimed.append(claimed_information(reception))
        self.delivered.append(capacity.at(self.last_gain))
        return reception, float(np.mean(symbols**2))
