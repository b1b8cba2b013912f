"""What the link asks of a code that spans slots."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.ldpc.decoder.native import Decoded, TappedDecoder
from ems_phy.ldpc.graph import Graph
from ems_phy.modem.scrambled import Demapped
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.support.arrays import Bits, Llrs

Source = Callable[[int], Bits]
"""A function that gives that many fresh payload bits."""
USUAL_DEVIATIONS = 3.0


@dataclass(frozen=True)
class Size:
    """The size of a code's first slot."""

    shape: SlotShape
    message_bits: int
    """The message of one block or stream, CRCs included."""
    payload_bits: int
    """The payload of all the blocks or streams together."""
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
class MutualInformation:
    """The mutual information of what was received, in bits, and the variance of its density."""

    information: float
    variance: float
    deviations: float = USUAL_DEVIATIONS
    """By how many standard deviations it may fall short, and still be worth a decoding attempt."""

    def plus(self, other: "MutualInformation") -> "MutualInformation":
        deviations = max(self.deviations, other.deviations)
        return MutualInformation(self.information + other.information, self.variance + other.variance, deviations)

    def may_decode(self, bits: float) -> bool:
        """Whether I + deviations sqrt(V) reaches that many bits. If not, a decoding attempt is skipped."""
        return self.information + self.deviations * math.sqrt(self.variance) >= bits


NO_INFORMATION = MutualInformation(0.0, 0.0, 0.0)


@dataclass(slots=True)
class Outcome:
    """The state of an episode after a slot."""

    decoded: bool = False
    """Whether all that the episode appended is decoded."""
    payloads: Sequence[Bits] = ()
    """What each slot appended. Before all is decoded, a code may give that of the first slots."""
    status: int = NO_STATUS
    """A status report: says which older bits are undecoded, where the report's message cannot."""
    hold: bool = False
    """The next slot should append nothing, whatever the count of unresolved information says."""


class Part(NamedTuple):
    """Symbols of a slot, whose LLRs a receiver adds into one `store`: a circular buffer for each block of `shape`."""

    store: Hashable
    shape: SlotShape
    length: int
    """The places of such a buffer."""
    start: int = 0
    """The place at which these LLRs start."""
    first_symbol: int = 0


@dataclass
class Meter:
    """A receiver's work, and the most LLRs that it has held."""

    iterations: int = 0
    edge_updates: int = 0
    buffer_peak: int = 0
    held: dict[int, int] = field(default_factory=dict)
    """The LLRs that each process holds. They share the memory."""

    def count(self, graph: Graph, decoded: Decoded) -> Decoded:
        iterations = sum(decoded.iterations.tolist())
        self.iterations += iterations
        self.edge_updates += iterations * len(graph.columns) * graph.lifting
        return decoded

    def hold(self, llrs: dict[int, int], reserved: int = 0) -> None:
        """Note how many LLRs these processes hold, and the room that is kept for the next slot."""
        self.held |= llrs
        self.buffer_peak = max(self.buffer_peak, sum(self.held.values()) + reserved)


class SlotEncoder(ABC):
    """The sending end of one process, which serves one episode after another."""

    mcs_level = 0
    """The MCS level of the last slot. A block that is sent again keeps its own."""

    @abstractmethod
    def begin(self, mcs_level: int) -> None:
        """Open an episode on that MCS level."""

    @abstractmethod
    def accepts(self, header: Header) -> bool:
        """Whether this header can come next. One that answers a misread report may name bits that were never sent."""

    @abstractmethod
    def send(self, header: Header, source: Source) -> Bits:
        """The coded bits of the next slot, for the most reliable bit level first."""


class SlotDecoder(ABC):
    """The receiving end of one process, which serves one episode after another."""

    stored = 0
    """How many channel LLRs are held."""
    turns_left: float = math.inf
    """The turns that the deadline leaves after the slot that it expects."""

    @abstractmethod
    def begin(self, mcs_level: int) -> None:
        """Open an episode on that MCS level."""

    @abstractmethod
    def accepts(self, header: Header) -> bool:
        """Whether this header can come next."""

    def expect(self, header: Header) -> int:
        """Read a slot's header before the slot is demapped. Gives the MCS level that it stands on."""
        return header.mcs_level

    @abstractmethod
    def receive(self, header: Header, slot: Demapped, information: MutualInformation) -> Outcome: ...

    @abstractmethod
    def parts(self, turn: int) -> list[Part]:
        """The parts that it still needs of that slot of the episode, which may be the one that it expects."""

    @abstractmethod
    def amend(self, turn: int, change: Llrs) -> None:
        """Add to the LLRs of a slot that it still needs. The symbols behind them are then forgotten."""


class Codec(Protocol):
    """A code that spans slots. Its ends take the link's codecs by MCS level, since a chain may move among them."""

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

    def llrs_after(self, slots: int) -> int:
        """How many LLRs a receiver holds after that many slots that do not decode. A repeated bit counts once."""

    def most_status(self, deadline: int) -> int:
        """The highest status report, or `NO_STATUS` if it makes none."""

    def encoder(self, mcs_levels: Sequence[Any] = ()) -> SlotEncoder: ...

    def decoder(self, decoder: TappedDecoder, meter: Meter, mcs_levels: Sequence[Any] = ()) -> SlotDecoder: ...
