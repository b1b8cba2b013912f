"""A fading model as results know it."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from ems_phy.channel.antennas import combined
from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.interference import Interferer, interfered
from ems_phy.channel.processes import Fading
from ems_phy.support.errors import require


@dataclass(frozen=True)
class Channel:
    """A fading model, its name for people, and a key that changes whenever the model does.

    Its `antennas` and `interference` are in the `fading` already.
    """

    fading: Fading = field(compare=False)
    name: str
    key: str
    snr_db: float = 10.0
    """The channel's own mean SNR, for one antenna without the interferer."""
    options: dict[str, Any] = field(default_factory=dict, compare=False)
    """The options that name the channel. An object from Python has none."""
    lacks_snr: str = field(default="", compare=False)
    """The reason why `snr_db` is no SNR, or "" if it is one."""
    antennas: int = 1
    interference: str | None = None

    def received(self, antennas: int, interference: str | None) -> Self:
        """The channel as that many antennas receive it, beside an interferer. Its key starts with this one's."""
        channel, interferer = self, Interferer.from_text(interference) if interference else None
        if antennas > 1:
            key = f"{channel.key}, {antennas} antennas"
            channel = replace(channel, fading=combined(channel.fading, antennas), key=key, antennas=antennas)
        if interferer and interferer.activity:
            key, fading = f"{channel.key}, interference {interferer}", interfered(channel.fading, interferer)
            channel = replace(channel, fading=fading, key=key, interference=str(interferer))
        return channel

    def default_snr_db(self) -> float:
        """The mean SNR to use if none is given."""
        require(not self.lacks_snr, f"{self.lacks_snr}; give the mean SNR with --snr-db")
        return self.snr_db

    @property
    def independent(self) -> bool:
        return isinstance(self.fading, FadingLaw)
