"""What the link asks of a code that spans slots."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.modem.scrambled import Demapped
from ems_phy.streaming.blocks import SlotShape
from ems_phy.support.arrays import Bits, Llrs

Source = Callable[[int], Bits]
"""Gives that many fresh payload bits."""


@dataclass(frozen=True)
class Size:
    """Of a code's first slot."""

    shape: SlotShape
    message_bits: int
    """Of one block or stream, CRCs included."""
    payload_bits: int
    """Of all of them."""
    units: int = 1
    column: int = 1
    """The bits that one column stands for in the code's calibration."""

    @property
    def load(self) -> float:
        """Message bits per channel use."""
        return self.message_bits / self.shape.symbols

    @property
    def code_rate(self) -> float:
        return self.message_bits / self.shape.bits


@dataclass(slots=True)
class Evidence:
    """The mutual information of what was received, in bits, and the variance of its density."""

    information: float
    variance: float

    def plus(self, other: "Evidence") -> "Evidence":
        return Evidence(self.information + other.information, self.variance + other.variance)

    def may_decode(self, bits: float) -> bool:
        """False where even an ideal code is three standard deviations short of `bits`."""
        return self.information + 3 * math.sqrt(self.variance) >= bits


NO_EVIDENCE = Evidence(0.0, 0.0)


@dataclass(slots=True)
class Outcome:
    """The state of an episode after a slot."""

    payload: list[Bits] | None = None
    """All that the episode appended, in pieces and in order, once it is all decoded."""
    status: int = NO_STATUS
    """A status report: says which older bits are undecoded, where the feedback message cannot."""
    hold: bool = False
    """The next slot should append nothing, whatever the count of unresolved information says."""
    early: Sequence[Bits] = ()
    """Of a code that delivers before its episode ends: what each of the first slots appended."""


class SlotEncoder(Protocol):
    """The sending end of one episode."""

    def send(self, header: Header, source: Source) -> Bits:
        """The coded bits of the next slot, for the most reliable bit level first."""

    def rung_taken(self, header: Header) -> int:
        """By the slot just sent. A block that is sent again keeps its own."""


class SlotDecoder(Protocol):
    """The receiving end of one episode."""

    @property
    def stored(self) -> int:
        """How many channel LLRs are held."""

    def receive(self, header: Header, slot: Demapped, evidence: Evidence) -> Outcome: ...

    def holds(self, turn: int) -> bool:
        """Whether it still needs the LLRs of that slot of the episode."""

    def amend(self, turn: int, change: Llrs) -> None:
        """Add to the LLRs of a slot that it holds."""


class Codec(Protocol):
    """A code that spans slots."""

    @property
    def shape(self) -> SlotShape: ...

    @property
    def first_bits(self) -> int:
        """Payload bits of an episode's first slot."""

    @property
    def unit_bits(self) -> int:
        """Payload bits in one unit or packet."""

    @property
    def crc(self) -> int:
        """The bits of a block's or unit's CRC. Where it is 16, a transport block has the standard's 16 or 24."""

    def encoder(self) -> SlotEncoder: ...

    def decoder(self, decoder: GraphDecoder) -> SlotDecoder: ...
