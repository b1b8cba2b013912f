"""A fading model as results know it."""

from dataclasses import dataclass, field
from typing import Any

from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.processes import Fading
from ems_phy.support.errors import require


@dataclass(frozen=True)
class Channel:
    """A fading model, its name for people, and a key that changes whenever the model does."""

    fading: Fading = field(compare=False)
    name: str
    key: str
    snr_db: float = 10.0
    """Its own mean SNR."""
    options: dict[str, Any] = field(default_factory=dict, compare=False)
    """Those that name it; none for an object from Python."""
    lacks_snr: str = field(default="", compare=False)
    """Why `snr_db` is no SNR, if so."""

    def default_snr_db(self) -> float:
        """The mean SNR to use if none is given."""
        require(not self.lacks_snr, f"{self.lacks_snr}; give the mean SNR with --snr-db")
        return self.snr_db

    @property
    def independent(self) -> bool:
        return isinstance(self.fading, FadingLaw)
