"""The control information of a slot: the header that goes with it, and the report that answers it."""

from typing import Final, NamedTuple

NO_STATUS: Final = -1
NO_GAIN: Final = -1.0


class Report(NamedTuple):
    """The receiver's feedback on a slot. It is all that the transmitter ever learns."""

    ack: bool
    message: float
    """What the protocol says after a NACK, such as the gain in BRQ."""
    status: int
    """The status report that names older bits which failed to decode, or `NO_STATUS`. Rare, and counted."""
    gain: float = NO_GAIN
    """The slot's gain, for a transmitter that adapts its rate."""
    lost: bool = False
    """Whether the report only stands in for silence."""


ACK: Final = Report(True, 0.0, NO_STATUS, 0.0)
"""The answer to a slot without data."""


class Header(NamedTuple):
    """What a slot carries. It follows from the reports that the transmitter heard."""

    bits: float
    """New payload bits wanted."""
    status: int = NO_STATUS
    """The status report that it answers."""
    power: float = 1.0
    mcs_level: int = 0
    """The index of the modulation and code, on a link that adapts its rate."""
    message: float = 0.0
    """The message that it answers."""
    after_silence: bool = False
    """Whether the slot before it got no answer."""
    drained: bool = False
    """Whether no data wait. Where messages share a slot, none then starts."""
