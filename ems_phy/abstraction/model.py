"""What the loop asks of a code and its channel. A real one sends bits; a calibrated or an ideal one only decides."""

from typing import NamedTuple, Protocol

from ems_phy.abstraction.effective_snr import Medium
from ems_phy.harq.signalling import Header


class Verdict(NamedTuple):
    """What came of a slot."""

    new_bits: float
    power: float
    gain: float
    """As the receiver judges it, transmit power included."""
    mcs_level: int
    decoded: bool
    """All that the episode appended."""
    hold: bool
    """Nothing should be appended: the newest bits decoded and older ones did not, or the buffer is full."""
    status: int
    cleared: int
    """The first turns whose bits are decoded, where a code delivers before its episode ends."""


class Phy(Protocol):
    """Of one process."""

    def begin(self, mcs_level: int) -> None:
        """Start an episode."""

    def carry(self, header: Header, medium: Medium, slot: int) -> Verdict: ...

    def intact(self, turn: int) -> bool:
        """Once all is decoded: whether the bits that this turn of the episode appended came as they were sent."""
