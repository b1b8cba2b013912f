"""From a user's PHY to its sounded channel."""

import warnings
from dataclasses import replace

from ems_phy.channel.named import Channel
from ems_phy.channel.phy import Phy
from ems_phy.commands.inputs.channels import refuse_trace_options
from ems_phy.commands.options.channel import ChannelOptions
from ems_phy.link.impairments import Impairments
from ems_phy.link.links import IdealLink, Link
from ems_phy.simulation.phy.handle import PhyHandle, name_of_phy
from ems_phy.simulation.phy.remarks import of_claims
from ems_phy.simulation.phy.sounding import SoundedChannel, sounded
from ems_phy.support.errors import Notice, require


def checked_phy(options: ChannelOptions, radio: Impairments) -> Phy:
    """The options' channel. Refuses what is no PHY, and the options that a PHY settles itself."""
    phy: Phy = options.channel
    require(not isinstance(phy, type), f"the PHY must be an instance, such as {getattr(phy, '__name__', '')}()")
    require(callable(phy.carry), f"the PHY {name_of_phy(phy)} needs a method carry(symbols, rng)")
    own_snr = getattr(options, "snr_db", None) is None
    require(own_snr, "snr_db: a PHY of your own sets its own SNR, so leave this out, or give None")
    require(radio.flat, "pilots and subbands are parts of the built-in channel, and a PHY of your own has its own")
    for name, usual in (("antennas", 1), ("interference", None)):
        require(getattr(options, name) in (usual, [usual]), f"{name}: a PHY of your own has its own, so leave this out")
    refuse_trace_options(options)
    return phy


def link_for(link: Link | IdealLink, channel: Channel) -> Link | IdealLink:
    """The built-in channels' claims are true, so a profile is left aside there. An abstraction has that of its PHY."""
    if not isinstance(channel, SoundedChannel):
        return replace(link, phy=None) if link.phy else link
    return replace(link, phy=channel.sounding.profile) if isinstance(link, Link) and link.calibrated else link


def tell_of_claims(name: str, claimed: float, delivered: float) -> None:
    if remark := of_claims(claimed, delivered):
        warnings.warn(f"{name}: {remark}", Notice, stacklevel=2)


class Sounder:
    """Sounds the options' PHY once for each length of slot."""

    def __init__(self, options: ChannelOptions) -> None:
        self._options, self._sounded = options, dict[int, SoundedChannel]()

    def __call__(self, n: int, radio: Impairments) -> SoundedChannel:
        checked_phy(self._options, radio)
        if n not in self._sounded:
            channel = self._sounded[n] = sounded(PhyHandle(self._options.channel), n)
            tell_of_claims(channel.name, channel.sounding.claimed.mean(), channel.sounding.delivered.mean())
        return self._sounded[n]
