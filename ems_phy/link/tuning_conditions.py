"""What a link was tuned for."""

from dataclasses import dataclass
from typing import Any, Literal

from ems_phy.link.options import MAX_PACKET, MOST_ANTENNAS, MOST_LOAD
from ems_phy.support.errors import require
from ems_phy.support.records import Record


@dataclass(frozen=True, kw_only=True)
class NrChoices(Record):
    """Of `harq-nr`. Without `mcs` an outer loop picks it, and without `target_bler` that is tuned."""

    mcs_table: Literal[1, 2, 3, 4] = 1
    mcs: int | None = None
    target_bler: float | None = None
    prediction: Literal[True] | None = None
    """Else the CQI is filtered."""
    retransmissions: Literal["sized"] | None = None
    """Else they are whole."""


@dataclass(frozen=True, kw_only=True)
class TuningConditions(Record):
    protocol: str
    snr_db: float
    channel: dict[str, Any]
    """Its options. An object from Python has none."""
    channel_key: str
    delay: float
    deadline: int | None = None
    outage: float | None = None
    fixed: tuple[Literal["rate", "modulation", "gain_backoff_db"], ...] = ()
    """The choices that were not left to tuning."""
    nr: NrChoices | None = None
    latency: float | None = None
    antennas: int | None = None
    interference: str | None = None
    load: float | None = None
    packet_bytes: int | None = None

    def __post_init__(self) -> None:
        require(1 < self.delay <= 100, "delay must be above 1 and at most 100")
        require(self.antennas is None or 1 <= self.antennas <= MOST_ANTENNAS, f"antennas must be 1 to {MOST_ANTENNAS}")
        require((self.load is None) == (self.packet_bytes is None), "load and packet_bytes go together")
        require(self.load is None or 0 < self.load <= MOST_LOAD, f"load must be above 0 and at most {MOST_LOAD}")
        size = self.packet_bytes
        require(size is None or 1 <= size <= MAX_PACKET, f"packet_bytes must be 1 to {MAX_PACKET}")
        require(self.outage is None or (self.deadline and 0 < self.outage < 1), "outage is a share, with a deadline")
