"""A fading model as results know it."""

from dataclasses import dataclass, field
from typing import Any

from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.processes import Fading


@dataclass(frozen=True)
class Channel:
    """A fading model, its name for people, and a key that changes whenever the model does."""

    fading: Fading = field(compare=False)
    name: str
    key: str
    snr_db: float = 10.0
    """The mean SNR to use if none is given."""
    options: dict[str, Any] = field(default_factory=dict, compare=False)
    """Those that name it; none for an object from Python."""

    @property
    def independent(self) -> bool:
        return isinstance(self.fading, FadingLaw)
