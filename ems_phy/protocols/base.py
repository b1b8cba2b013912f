"""What a protocol is."""

from typing import Final, Literal, NamedTuple, Protocol

Scheme = Literal["last-slot", "chase", "incremental", "backtrack", "joint-chain", "window"]
"""How the receiver puts slots together."""
CHAINS: Final = ("backtrack", "joint-chain")
"""The schemes of BRQ."""


class Feedback(NamedTuple):
    """All that the transmitter ever learns."""

    ack: bool
    message: float = 0.0
    stuck: int | None = None
    """The status report that names older bits which failed to decode. Rare, and counted."""


ACK = Feedback(ack=True)


class HarqProtocol(Protocol):
    """The rules of one protocol at one rate. Rates and information are in bits per real channel use."""

    @property
    def scheme(self) -> Scheme: ...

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
