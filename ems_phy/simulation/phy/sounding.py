"""Sounding: a user's PHY carries known symbols, which show its errors and the information that its slots deliver."""

import numbers
import random
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ems_phy.channel.decibels import to_db
from ems_phy.channel.fading import Empirical
from ems_phy.channel.named import Channel
from ems_phy.channel.phy import Phy
from ems_phy.channel.processes import Trace
from ems_phy.link.learning.profile import PhyProfile
from ems_phy.modem.information import capacity
from ems_phy.modem.pam import Pam
from ems_phy.simulation.draws import SOUNDING, streams_of
from ems_phy.simulation.phy.channel import PhyChannel, profile_of
from ems_phy.simulation.phy.handle import PhyHandle, carried_by
from ems_phy.simulation.phy.identity import state_of, surroundings_of
from ems_phy.support.arrays import Floats
from ems_phy.support.cache import cached, digest
from ems_phy.support.errors import require
from ems_phy.support.progress import announce
from ems_phy.support.records import Record, Row, from_json, to_json

SLOTS, _LEAST_SLOTS, _MOST_SLOTS = 1 << 14, 256, 1 << 20
"""The usual length of a sounding, which leaves a tuned link's mean delay about 1% off, and its bounds."""
_PROBED_SLOTS = 64  # which tell one PHY from another
_LOOKS = 16  # at whether the PHY still gives its first slot again
_SYMBOLS = Pam(16, shaping=0.85)  # their peaks are about those of a tuned link
_NOTHING = 1e-3  # bits per use
_STEADY = 1e-12  # a variance of the gains that is only rounding
_NO_GAINS = np.zeros(0)


@dataclass(frozen=True, eq=False)
class Sounding(Record):
    """What the known symbols showed of a PHY."""

    claimed: Row
    """The information that the PHY claimed for each slot, in bits per use."""
    delivered: Row
    """The information that each slot carried."""
    profile: PhyProfile
    memoryless: bool
    """Whether a slot depends on nothing but its symbols and the generator."""


@dataclass(frozen=True, kw_only=True)
class SoundedChannel(Channel):
    """A user's PHY with its sounding. Real ends meet the `phy`, and abstractions and limits its `fading`."""

    phy: PhyHandle = field(compare=False)
    sounding: Sounding = field(compare=False)
    caveat: str = ""
    """Why runs under different seeds may not be independent, or "" if they are."""

    def live(self, rng: np.random.Generator) -> PhyChannel:
        """The PHY for one run."""
        phy = self.phy.shared if self.sounding.memoryless else self.phy.fresh()
        return PhyChannel(phy, rng, self.sounding.profile)


def _known_symbols(uses: int, rng: np.random.Generator) -> Floats:
    return _SYMBOLS.points[rng.integers(_SYMBOLS.order, size=uses)]


def _probe(phy: Phy, uses: int, slots: int, index: int = 1) -> str:
    """A hash of what the PHY makes of some slots. Only its own generator depends on `index`."""
    symbols, rng = streams_of(0, 1, SOUNDING).signals, streams_of(0, index, SOUNDING).gains
    receptions = (carried_by(phy, _known_symbols(uses, symbols), rng) for _ in range(slots))
    return digest([digest(np.append(got.signal, got.gain).tobytes()) for got in receptions])


def _sound(handle: PhyHandle, uses: int, slots: int) -> Any:
    streams, watched = streams_of(0, 0, SOUNDING), handle.fresh()
    first, state = _probe(watched, uses, 1), state_of(watched)
    channel, memoryless = PhyChannel(watched, streams.gains), True
    for part in np.array_split(np.arange(slots), _LOOKS):
        announce(f"sounding {handle.name}: {part[0]} of {slots} slots")
        for _ in part:
            channel.carry(_known_symbols(uses, streams.signals), _NO_GAINS, 1.0, _SYMBOLS.ripple)
        memoryless = memoryless and _probe(watched, uses, 1) == first
    claimed, delivered = np.round([channel.claimed, channel.delivered], 6)
    return to_json(Sounding(claimed, delivered, profile_of(channel.model), memoryless and state_of(watched) == state))


def _meets_the_same_gains(handle: PhyHandle, uses: int) -> bool:
    """Whether the gains under two seeds differ by less than half of what independent ones would."""

    def gains(index: int) -> Floats:
        phy, symbols, rng = handle.fresh(), streams_of(0, 1, SOUNDING).signals, streams_of(0, index, SOUNDING).gains
        receptions = (carried_by(phy, _known_symbols(uses, symbols), rng) for _ in range(_PROBED_SLOTS))
        return np.log1p([np.mean(got.gain) for got in receptions])

    one, other = gains(1), gains(2)
    return bool(np.mean((one - other) ** 2) < (one.var() + other.var()) / 2 - _STEADY)


def _caveat_on_seeds(handle: PhyHandle, uses: int, memoryless: bool) -> str:
    """A warning if the run's seed does not decide the slots of a PHY, or "" if it does."""
    copies = (handle.shared if memoryless else handle.fresh() for _ in range(3))
    first, again, other = (_probe(phy, uses, 2, index) for phy, index in zip(copies, (1, 1, 2), strict=True))
    remedy = "further seeds do not narrow the intervals; draw from rng alone, or run more slots"
    if first != again:
        return f"the PHY does not draw from rng alone, so this run cannot be repeated, and {remedy}"
    if first == other or (not memoryless and _meets_the_same_gains(handle, uses)):
        return f"the PHY ignores rng in part or whole: the sounding and every seed meet the same slots, so {remedy}"
    return ""


def seeds_pythons_random(handle: PhyHandle, uses: int) -> bool:
    """Whether the PHY seeds the module `random` from `rng`. Only then does a slot decide the state of that."""

    def state_after(index: int) -> object:
        _probe(handle.fresh(), uses, 1, index)
        return random.getstate()

    first, other, again = map(state_after, (1, 2, 1))
    return first == again != other


def sounded(handle: PhyHandle, uses: int) -> SoundedChannel:
    """The PHY, sounded with slots of `uses`. The cache knows it by its source, its values and its first slots."""
    phy = handle.fresh()
    slots, state = getattr(phy, "sounding_slots", SLOTS), state_of(phy)
    fitting = isinstance(slots, numbers.Integral) and _LEAST_SLOTS <= int(slots) <= _MOST_SLOTS
    require(fitting, f"the PHY's sounding_slots must be a whole number from {_LEAST_SLOTS} to {_MOST_SLOTS:,}")
    first_slot = _probe(phy, uses, 1)  # which may fill the PHY's caches
    before, next_slots = surroundings_of(phy), _probe(phy, uses, _PROBED_SLOTS - 1, 2)
    settings = sorted(before & surroundings_of(phy))  # what its own slots change is a log, and no setting
    key = digest([state, settings, uses, int(slots), first_slot, next_slots])
    sounding = from_json(Sounding, cached(["sounding", key], lambda: _sound(handle, uses, int(slots))))
    require(
        sounding.delivered.mean() > _NOTHING,
        f"the PHY {handle.name} delivers next to no information; its symbols must come back equalised and in order",
    )
    gains = capacity.gain_for(sounding.delivered)
    return SoundedChannel(
        Empirical(gains) if sounding.memoryless else Trace(gains),
        handle.name,
        key,
        round(to_db(float(gains.mean())), 6),
        phy=handle,
        sounding=sounding,
        caveat=_caveat_on_seeds(handle, uses, sounding.memoryless),
    )
