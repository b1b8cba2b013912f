"""What a protocol is."""

from dataclasses import dataclass
from typing import Final, NamedTuple, Protocol

from ems_phy.harq.schemes import SchemeName
from ems_phy.support.compilable import Mutable

NO_STATUS: Final = -1
NO_GAIN: Final = -1.0


class Report(NamedTuple):
    """All that the transmitter ever learns."""

    ack: bool
    message: float
    status: int
    """The status report that names older bits which failed to decode, or `NO_STATUS`. Rare, and counted."""
    gain: float = NO_GAIN
    """The slot's, for a transmitter that adapts its rate. A lost report has none."""


class Header(NamedTuple):
    """What a slot is to carry: its header. It follows from the feedback that the transmitter heard."""

    bits: float
    """New payload bits wanted."""
    status: int = NO_STATUS
    power: float = 1.0
    mcs_level: int = 0
    """Which of an adaptive link's codes."""
    report: float = 0.0
    """The feedback message that it answers."""


@dataclass(slots=True)
class Progress(Mutable):
    """An episode as the controller has counted it."""

    slots: int = 0
    gain: float = 0.0
    appended: float = 0.0
    unresolved: float = 0.0
    """u: the rate appended so far, less the information counted."""


class HarqProtocol(Protocol):
    """The rules of one protocol at one rate. Rates and information are in bits per real channel use."""

    @property
    def scheme(self) -> SchemeName: ...

    @property
    def rate(self) -> float:
        """R, the rate of an episode's first slot."""

    def information(self, gain: float) -> float:
        """What a slot of this gain counts for."""

    def feedback(self, unresolved: float, gain: float) -> float:
        """The receiver's message after a slot that did not end the episode."""

    def append(self, message: float) -> float:
        """The rate that the transmitter appends on that message."""

    def power(self, message: float | None) -> float:
        """The power of the next slot; `message` is None before the first."""


class Rules(Protocol):
    """A protocol as the link runs it. Its message may also depend on how far the episode has come."""

    @property
    def rate(self) -> float: ...

    def information(self, gain: float) -> float: ...

    def message_for(self, progress: Progress, unresolved: float, gain: float) -> float: ...

    def append(self, message: float) -> float: ...

    def power(self, message: float | None) -> float: ...
