"""What lasts from one stretch of a run into the next."""

import numpy as np

from ems_phy.link.learning.learner import Learner, Trust
from ems_phy.link.links import AnyLink
from ems_phy.simulation.phy.channel import PhyChannel


class Standing:
    """Each process's next slot, what the two ends have learnt, and any PHY of a user's that lies between them."""

    def __init__(self, link: AnyLink, phy: PhyChannel | None = None) -> None:
        self.due = np.arange(link.radio.processes)
        self.chooser, self.phy = link.chooser(), phy
        self.learner: Trust = Learner(link.combining, link.phy)
