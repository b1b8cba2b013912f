"""What lasts from one stretch of a run into the next."""

import numpy as np

from ems_phy.link.learning.learner import Learner
from ems_phy.link.links import AnyLink, Link
from ems_phy.simulation.phy.channel import PhyChannel


class Standing:
    """Each process's next slot, what the two ends have learnt, and any PHY of a user's that lies between them."""

    def __init__(self, link: AnyLink, phy: PhyChannel | None = None) -> None:
        self._link, self.due, self.chooser = link, np.arange(link.radio.processes), link.chooser()
        self.meet(phy)

    def meet(self, phy: PhyChannel | None, probes: bool = False) -> None:
        """Only a user's PHY is learnt. The built-in channels' claims are true, or allow for their own errors."""
        self.phy, self.learner = phy, Learner(self._link) if phy and isinstance(self._link, Link) else None
        if self.learner and probes:
            self.learner.ask_for_probes()
