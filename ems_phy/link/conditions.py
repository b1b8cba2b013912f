"""The conditions that a link keeps: the impairments of its radio, and the point that it was tuned for."""

from dataclasses import dataclass
from typing import Any, Literal, Self

from ems_phy.options.declaration import declaration, like
from ems_phy.options.defaults import LEAST_USES
from ems_phy.options.point import Point, RadioOptions
from ems_phy.support.errors import require
from ems_phy.support.records import Record

_DEFAULTS = vars(RadioOptions())


@declaration(kw_only=True)
class Impairments(RadioOptions, Record):
    """The radio's options as a link keeps them. `PAPER` has none set."""

    @classmethod
    def of(cls, options: RadioOptions) -> Self:
        """The impairments among the options of a point."""
        return cls(**{name: getattr(options, name) for name in _DEFAULTS})

    def __post_init__(self) -> None:
        require(
            self.buffer is None or self.buffer >= LEAST_USES * self.processes,
            f"buffer must hold at least {LEAST_USES} LLRs for each process",
        )

    @property
    def given(self) -> dict[str, float]:
        """The options that differ from the paper's model."""
        return {name: value for name, value in vars(self).items() if value != _DEFAULTS[name]}

    @property
    def flat(self) -> bool:
        """Whether a slot has one gain, which the receiver knows."""
        return not self.pilots and self.subbands == 1

    def check_slot(self, n: int) -> None:
        """Refuse a slot of n real uses that cannot hold the pilots and sub-bands."""
        pilots, bands, uses = self.pilots, self.subbands, n - self.pilots
        require(uses >= LEAST_USES, f"pilots: {pilots} must leave at least {LEAST_USES} of the n = {n} uses for data")
        require(2 * bands <= uses, f"subbands: {bands} are more than the {uses // 2} complex symbols of a slot's data")
        require(self.flat or n % 2 == 0, f"n must be even with pilots or subbands, which take complex symbols, not {n}")
        require(pilots % 2 == 0, f"pilots are complex symbols of two uses each, so {pilots} must be even")
        require(not 0 < pilots < 2 * bands, f"pilots: {bands} subbands need at least {2 * bands}, two uses in each")


PAPER = Impairments()


@dataclass(frozen=True, kw_only=True)
class NrChoices(Record):
    """The scheduler of `harq-nr`. Without `mcs` an outer loop picks it, and without `target_bler` that is tuned."""

    mcs_table: Literal[1, 2, 3, 4] = 1
    mcs: int | None = None
    target_bler: float | None = None
    prediction: Literal[True] | None = None
    """Whether the CQI is predicted, and not filtered."""
    retransmissions: Literal["sized"] | None = None
    """Whether retransmissions are sized. Without that, one takes a whole slot."""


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
