"""What a receiver's front end makes of a slot."""

from typing import NamedTuple, Self

import numpy as np

from ems_phy.modem.demapper import NO_FLOOR, Gain
from ems_phy.support.arrays import Floats

LEAST_VARIANCE = 1e-6
"""The least noise variance that counts. At 60 dB the largest modulation has long been free of errors."""


class Reception(NamedTuple):
    """All that the receiver has of a slot. The gains are those of the channel alone, until `at_power` is applied."""

    signal: Floats
    """The real symbols: in phase, and scaled to noise of unit variance."""
    gain: Gain
    """The gain that the demapper takes: one for the slot, or one for each symbol."""
    bands: Floats
    """The gain of each sub-band, as the receiver judges it for its report."""
    floor: float = NO_FLOOR
    """The floor under the demapper's log-likelihood, where the noise has impulses."""

    def at_power(self, power: float) -> Self:
        """The reception with the gains of symbols that were sent at this power."""
        return self if power == 1 else self._replace(gain=self.gain * power, bands=self.bands * power)


def erased(uses: int) -> Reception:
    """The reception of a slot that brought nothing."""
    return Reception(np.zeros(uses), 0.0, np.zeros(1))
