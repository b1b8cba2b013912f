"""What a short run shows of a user's own protocol: whether its appends are rounded, and a hash of its behaviour."""

from dataclasses import replace
from itertools import pairwise

from ems_phy.channel.fading import LogNormal
from ems_phy.link.conditions import PAPER
from ems_phy.link.links import IdealLink, Link
from ems_phy.simulation.draws import TUNING, streams_of
from ems_phy.simulation.observer import Slot
from ems_phy.simulation.run import Run
from ems_phy.support.cache import digest
from ems_phy.support.compilable import is_compilable

_WIDE = LogNormal(6.0)
_PROBED_SLOTS = 2000
_ROUNDING = 0.01  # of the first slot's bits; less than this is not worth a warning


def _probe(link: Link | IdealLink, snr: float) -> list[Slot]:
    slots: list[Slot] = []
    alone = replace(link, n=link.uses, radio=PAPER)
    Run(alone, _WIDE, snr, streams_of(2, 0, TUNING)).until(_PROBED_SLOTS, observe=slots.append)
    return slots


def rounding_of(link: Link | IdealLink, snr: float) -> str:
    """A warning if the code cannot append what a user's protocol asks for, or "" if it can."""
    if is_compilable(link.protocol):
        return ""
    slots = _probe(link, snr)
    asked = [
        slot
        for before, slot in pairwise(slots)
        if not (before.feedback.ack or before.hold) and before.feedback.stuck is None
    ]
    worst = max(asked, key=lambda slot: abs(slot.new_bits - slot.wanted_bits), default=None)
    if worst is None or abs(worst.new_bits - worst.wanted_bits) <= _ROUNDING * link.protocol.rate * link.uses:
        return ""
    return (
        f"the code must round the protocol's appends: asked for {worst.wanted_bits / link.n:.3g} bit per use, "
        f"it appends {worst.new_bits / link.n:.3g}"
    )


def behaviour_of_protocol(link: Link | IdealLink, snr: float) -> str:
    """A hash of what the protocol does. A program has no other form that is the same from one run to the next."""
    slots = _probe(link, snr)
    return digest([[round(x, 9) for x in (slot.wanted_bits, slot.power, slot.unresolved)] for slot in slots])
