"""Where importance sampling applies, and where it is used unless a run says otherwise."""

import numpy as np

from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.processes import Fading
from ems_phy.link.conditions import Impairments
from ems_phy.options.point import Sampling
from ems_phy.support.errors import require

RARE_OUTAGE = 1e-3
_EXTREMES = np.array([1e-12, 1 - 1e-12])


def obstacle_to(fading: Fading, radio: Impairments, *, adapts: bool, loaded: bool, on_phy: bool, random: bool) -> str:
    """The reason why importance sampling cannot weigh an episode on its own here, or "" if it can."""
    if on_phy:
        return "a PHY of your own draws its fading itself"
    if not isinstance(fading, FadingLaw):
        return "this channel's slots depend on one another, so an episode has no likelihood ratio of its own"
    if np.ptp(fading.quantile(_EXTREMES)) == 0 and not random:
        return "this channel does not fade"
    if adapts:
        return "a rate that follows the channel makes each episode depend on the slots before it"
    if loaded:
        return "a queue makes each episode depend on those before it"
    if radio.buffer and radio.processes > 1:
        return "processes that share a buffer make their episodes depend on one another"
    return ""


def weighs_episodes(sampling: Sampling, outage: float | None, has_deadline: bool, obstacle: str) -> bool:
    """Whether a run with that outage target samples by importance. A choice that cannot be honoured is refused."""
    if sampling == "importance":
        require(not obstacle, f"sampling: importance sampling does not apply, since {obstacle}; use plain")
        require(has_deadline, "sampling: importance sampling is for the outage, so it needs a deadline")
        return True
    return sampling == "auto" and (outage or 1.0) <= RARE_OUTAGE and not obstacle
