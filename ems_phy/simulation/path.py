"""What lies between the two ends in a run, and how a condition changes that."""

import importlib
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ems_phy.abstraction.model import EffectiveSnr
from ems_phy.link.conditions import Impairments
from ems_phy.link.learning.local_means import at_places, places_of
from ems_phy.link.learning.model import back_off
from ems_phy.link.links import AnyLink, is_random
from ems_phy.link.parameters import LinkParameters
from ems_phy.modem.information import Information, capacity
from ems_phy.options.declaration import declared
from ems_phy.options.point import RadioOptions
from ems_phy.simulation.channel import BandedChannel, BandedSnr, FlatChannel, FlatSnr, SignalChannel
from ems_phy.support.arrays import Array, Floats

_KNOWN: dict[int, dict[Information, Floats]] = {}
"""What `flattened` has worked out, by the identity of an array of gains, for as long as that array lives."""


def can_flatten(link: AnyLink) -> bool:
    """Whether one curve, at one power, tells all that the link gets of a slot, whatever the slots before it were."""
    scheme = link.combining
    varies = link.adaptation or len(link.rules[0].power_levels) > 1
    return not (varies or scheme.adds_signals or scheme.side_by_side or is_random(link))


def flattened(gains: Floats, curve: Information) -> Floats:
    """The effective SNR of each row of sub-band gains, as one column. It is cached, so neither may be changed."""
    if id(gains) not in _KNOWN:
        weakref.finalize(gains, _KNOWN.pop, id(gains))
    by_curve = _KNOWN.setdefault(id(gains), {})
    if curve not in by_curve:
        effective = curve.gain_for(curve(gains).mean(axis=1))
        by_curve[curve] = effective.clip(gains.min(axis=1), gains.max(axis=1))[:, None].copy()
    return by_curve[curve]


def report_factors(link: LinkParameters, gains: Floats, normals: Floats) -> Floats:
    """The ratio of each slot's reported gain to its true one. It scatters and is backed off as sounding showed.

    Each slot borrows its normal draw from one far away, so that a link with a profile draws no more than another.
    """
    if not link.phy:
        return np.ones(len(gains))
    gain, errors = gains.mean(axis=1), np.roll(normals[:, 1], len(gains) // 2)
    scatter, luck = at_places(places_of(gain), link.phy.scatter), capacity.dispersion(gain) / link.uses
    reported = capacity.gain_for(capacity(gain) + scatter * errors - back_off(scatter, luck, link.combining))
    return np.asarray(np.divide(reported, gain, out=np.ones(len(gain)), where=gain > 0))


NOT_MISREAD = -1.0


def _known_signals(path: "Path", rng: np.random.Generator) -> SignalChannel:
    bands = path.link.radio.subbands
    return FlatChannel(rng) if bands == 1 else BandedChannel(bands, path.link.uses, rng)


def _known_snr(path: "Path") -> EffectiveSnr:
    link, bands = path.link, path.link.radio.subbands
    by_slot = path.normals, report_factors(link, path.gains, path.normals)
    if bands == 1:
        return FlatSnr(path.gains, *by_slot)
    if can_flatten(link):
        return FlatSnr(flattened(path.gains, link.curve), *by_slot)
    return BandedSnr(path.gains, *by_slot, np.zeros(bands))


@dataclass(frozen=True, eq=False)
class Path:
    """All that lies between the two ends in a run. Its arrays have a row for each slot."""

    link: AnyLink
    drawn_gains: Floats
    """The gains before any condition changes them."""
    gains: Floats
    normals: Floats
    lost_headers: Array
    lost_reports: Array
    misreadings: Floats
    """Which other word each slot's report is read as, from 0 to 1; or `NOT_MISREAD`."""
    signals: Callable[["Path", np.random.Generator], SignalChannel] = _known_signals
    """Makes the channel that gives a real receiver its signal."""
    effective_snr: Callable[["Path"], EffectiveSnr] = _known_snr
    """Makes the channel that gives an abstraction its effective SNRs."""


def clear_path(link: AnyLink, gains: Floats, normals: Floats) -> Path:
    never = np.broadcast_to(False, len(gains))
    return Path(link, gains, gains, normals, never, never, np.broadcast_to(NOT_MISREAD, len(gains)))


class FaultEvent(NamedTuple):
    """A rare event, such as a lost header, that importance sampling draws more often."""

    chance: Callable[[Impairments], float]
    """The event's probability in a slot. It happens where the slot's first random number is below that."""
    erases: bool = False
    """Whether nothing else of that slot then matters."""


@dataclass(frozen=True)
class Condition:
    """An impairment between the two ends. Each file in `conditions/` has one, as its `CONDITION`."""

    draw: Callable[[np.random.Generator, int, int], Floats]
    """Draws its random numbers for that many slots and sub-bands, with a row for each slot."""
    apply: Callable[[Path, Floats], Path]
    """Gives the path with the condition in it, from those random numbers."""
    stands_for_noise: bool = False
    """Whether the numbers only stand for noise in an abstraction, so that real ends do not meet them."""
    fault: FaultEvent | None = None


@cache
def conditions_of(radio: Impairments) -> dict[str, Condition]:
    """The conditions that the radio's options set, by the names of their files."""
    names = filter(None, (declared(RadioOptions)[name].condition for name in radio.given))
    return {name: importlib.import_module(f"ems_phy.simulation.conditions.{name}").CONDITION for name in names}
