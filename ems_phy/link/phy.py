"""What the loop asks of a code and its channel. A real one sends bits; a calibrated or an ideal one only decides."""

from typing import NamedTuple, Protocol

from ems_phy.protocols.base import Request


class Verdict(NamedTuple):
    """What came of a slot."""

    new_bits: float
    power: float
    decoded: bool
    """All that the episode appended."""
    hold: bool
    """The newest bits decoded and older ones did not."""
    stuck: int


class Luck(NamedTuple):
    """Two standard normal draws, which stand for a slot's noise where no bits are sent."""

    ending: float
    behind: float


class Phy(Protocol):
    def begin(self) -> None:
        """Start an episode."""

    def carry(self, request: Request, gain: float, luck: Luck) -> Verdict: ...

    def intact(self, slot: int) -> bool:
        """After an ACK: whether the bits that this slot of the episode appended were delivered as they were sent."""
