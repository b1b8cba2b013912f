"""A user's PHY as the channel between real ends."""

import math

import numpy as np

from ems_phy.channel.phy import Phy
from ems_phy.link.learning.model import PhyModel
from ems_phy.link.learning.profile import PhyProfile
from ems_phy.modem.information import capacity
from ems_phy.modem.measures import claimed_information
from ems_phy.modem.reception import Reception
from ems_phy.simulation.phy.handle import carried_by
from ems_phy.support.arrays import Floats


class PhyChannel:
    """It also measures each slot, on the symbols that were sent. The receiver learns nothing of that."""

    def __init__(self, phy: Phy, rng: np.random.Generator, profile: PhyProfile | None = None) -> None:
        self._phy, self._rng, self.model = phy, rng, PhyModel(profile)
        self._interleaved = False
        self.last_gain = 0.0
        """The effective SNR that the last slot delivered."""
        self.claimed: list[float] = []
        self.delivered: list[float] = []
        """This and `claimed` have the information of each slot since `begin`, as it would be at unit power."""

    def begin(self, interleaved: bool) -> None:
        """Start a stretch of a link's run."""
        self.claimed, self.delivered, self._interleaved = [], [], interleaved

    def pass_slot(self, uses: int) -> None:
        """In an idle slot the PHY carries random symbols for nobody, so that its time moves on."""
        carried_by(self._phy, self._rng.choice([-1.0, 1.0], uses), self._rng)

    def carry(self, symbols: Floats, gains: Floats, power: float, ripple: float) -> tuple[Reception, float]:
        """The PHY has its own `gains`, and no use for those that were drawn."""
        reception, self.last_gain = carried_by(self._phy, symbols, self._rng, self._interleaved), 0.0
        if power:
            lesson = self.model.learn(reception.at_power(power), symbols / math.sqrt(power))
            self.last_gain = float(capacity.gain_for(lesson.delivered)) / power
        self.claimed.append(claimed_information(reception))
        self.delivered.append(capacity.at(self.last_gain))
        return reception, float(np.mean(symbols**2))
