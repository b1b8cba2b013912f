"""What lies between the two ends in a run, and how a condition changes that."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ems_phy.abstraction.model import EffectiveSnr
from ems_phy.link.impairments import Impairments
from ems_phy.link.links import AnyLink
from ems_phy.link.options import RADIO
from ems_phy.simulation.channel import BandedChannel, BandedSnr, FlatChannel, FlatSnr, SignalChannel
from ems_phy.simulation.flattening import can_flatten, flattened
from ems_phy.simulation.phy.reports import report_factors
from ems_phy.support.arrays import Array, Floats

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
    """The arrays have a row for each slot. Real ends and abstractions both meet the `gains`."""

    link: AnyLink
    gains: Floats
    normals: Floats
    lost_headers: Array
    lost_reports: Array
    misreadings: Floats
    """From 0 to 1, which other word a report is read as; or `NOT_MISREAD`."""
    signals: Callable[["Path", np.random.Generator], SignalChannel] = _known_signals
    """Makes the channel that gives a real receiver its signal."""
    effective_snr: Callable[["Path"], EffectiveSnr] = _known_snr
    """Makes the same channel for an abstraction."""


def clear_path(link: AnyLink, gains: Floats, normals: Floats) -> Path:
    never = np.broadcast_to(False, len(gains))
    return Path(link, gains, normals, never, never, np.broadcast_to(NOT_MISREAD, len(gains)))


class Mishap(NamedTuple):
    """It befalls a slot whose first random number is under its `chance`. Importance sampling draws it more often."""

    chance: Callable[[Impairments], float]
    erases: bool = False
    """Whether nothing else of that slot then matters."""


@dataclass(frozen=True)
class Condition:
    """The `CONDITION` of a file in `conditions/`."""

    draw: Callable[[np.random.Generator, int, int], Floats]
    """Its random numbers for that many slots and sub-bands, with a row for each slot."""
    apply: Callable[[Path, Floats], Path]
    """The path with the condition in it, given those numbers."""
    stands_for_noise: bool = False
    """Whether the numbers only stand for noise in an abstraction, so that real ends do not meet them."""
    mishap: Mishap | None = None


@cache
def conditions_of(radio: Impairments) -> dict[str, Condition]:
    """Those that the radio's options set, by the names of their files."""
    names = filter(None, (RADIO[name].condition for name in radio.given))
    return {name: importlib.import_module(f"ems_phy.simulation.conditions.{name}").CONDITION for name in names}
