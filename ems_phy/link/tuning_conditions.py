"""What a link was tuned for."""

from dataclasses import dataclass
from typing import Any, Literal

from ems_phy.options.declaration import like
from ems_phy.options.point import Point
from ems_phy.support.errors import require
from ems_phy.support.records import Record


@dataclass(frozen=True, kw_only=True)
class NrChoices(Record):
    """The scheduler of `harq-nr`. Without `mcs` an outer loop picks it, and without `target_bler` that is tuned."""

    mcs_table: Literal[1, 2, 3, 4] = 1
    mcs: int | None = None
    target_bler: float | None = None
    prediction: Literal[True] | None = None
    """Whether the CQI is predicted, and not filtered."""
    retransmissions: Literal["sized"] | None = None
    """Without this, a retransmission takes a whole slot."""


@dataclass(frozen=True, kw_only=True)
class TuningConditions(Record):
    """The options of the point that a link was tuned for, as far as the link itself does not hold them."""

    protocol: str
    snr_db: float
    channel: dict[str, Any]
    """The options that name the channel. An object from Python has none."""
    channel_key: str
    delay: float = like(Point, "delay")
    deadline: int | None = like(Point, "deadline")
    outage: float | None = like(Point, "outage")
    fixed: tuple[Literal["rate", "modulation", "gain_backoff_db"], ...] = ()
    """The choices that were not left to tuning."""
    nr: NrChoices | None = None
    latency: float | None = like(Point, "latency")
    antennas: int | None = like(Point, "antennas", None)
    interference: str | None = None
    load: float | None = like(Point, "load")
    packet_bytes: int | None = like(Point, "packet_bytes")

    def __post_init__(self) -> None:
        require((self.load is None) == (self.packet_bytes is None), "load and packet_bytes go together")
        require(self.outage is None or self.deadline, "outage needs a deadline")
