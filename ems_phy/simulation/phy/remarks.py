"""What a user is told of a PHY's claims."""

import numpy as np

from ems_phy.simulation.intervals import GROUPS, ratio_of_pairs
from ems_phy.simulation.phy.sounding import SoundedChannel

_SHARE, _BITS = 0.01, 0.005  # a difference below either is not worth a note
_ERRATIC = 0.02


def of_claims(claimed: float, delivered: float) -> str:
    """Nothing where the two means agree."""
    if abs(claimed - delivered) <= max(_SHARE * delivered, _BITS):
        return ""
    return f"the PHY claims {claimed:.3f} bit per real use, and delivers {delivered:.3f}"


def of_scatter(channel: SoundedChannel) -> str:
    """Nothing where the slots' claims are all off by about as much."""
    sounding = channel.sounding
    spread = float(np.std(sounding.claimed - sounding.delivered))
    erratic = spread > max(_ERRATIC * sounding.delivered.mean(), _BITS)
    return f"the error of a slot's claim scatters by {spread:.2g} bit per real use" if erratic else ""


def of_limits(channel: SoundedChannel, replayed: bool) -> str:
    """The interval is that of the mean information, from stretches of the sounding. A run without bits replays it."""
    delivered = channel.sounding.delivered
    mean, _, high = ratio_of_pairs(np.array([(part.sum(), len(part)) for part in np.array_split(delivered, GROUPS)]))
    return (
        f"the limits are those of the information that the PHY delivered in {len(delivered)} sounded slots "
        f"(±{high / mean - 1:.1%}), at a mean effective SNR of {channel.snr_db:.1f} dB"
    ) + "; this run meets those same slots, so its own interval leaves that error out" * replayed
