"""What a PHY abstraction is, and what it asks of the channel."""

from typing import NamedTuple, Protocol

from ems_phy.harq.controller import Verdict
from ems_phy.harq.curves import Curve
from ems_phy.harq.signalling import Header
from ems_phy.support.arrays import Floats


class Luck(NamedTuple):
    """Two standard normal draws, which stand for a slot's noise."""

    ending: float
    behind: float


class EffectiveSnr(Protocol):
    """The slots of a run, each as the gain of a flat slot that carries as much on a modulation's `curve`."""

    def luck(self, slot: int) -> Luck: ...

    def gain_error(self, slot: int) -> float:
        """The error of the slot's gain report, in standard deviations."""

    def carried(self, curve: Curve, slot: int, power: float, held: Floats, adds: bool) -> float:
        """The gain that the code gets. `held` keeps each sub-band's, for a next slot that `adds` its signal."""

    def judged(self, curve: Curve, slot: int, power: float) -> float:
        """What the receiver takes the slot's gain to be."""


class CodeModel(Protocol):
    """What stands for the encoder and the decoder of one process."""

    def begin(self, mcs_level: int) -> None:
        """Start an episode."""

    def carry(self, header: Header, snr: EffectiveSnr, slot: int) -> tuple[float, Verdict]:
        """The new bits that a slot takes, and what the receiver makes of it."""
