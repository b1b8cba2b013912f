"""Batches: the pieces of a run that can be computed anywhere, in any order."""

import math
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from ems_phy.channel.decibels import from_db
from ems_phy.channel.fading import FadingLaw, Rayleigh, check_gains, check_law
from ems_phy.channel.processes import Fading
from ems_phy.link.counts import Counts
from ems_phy.link.ideal import run_ideal_episode
from ems_phy.link.loop import Observer, run_episode
from ems_phy.link.setup import IdealLink, Link
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import InputError, require

MEASURING, TUNING = 0, 1
"""Separate families of random streams, so that no seed of a measurement is ever one of tuning."""

_WARM_UP = 48


def batch_slots(link: Link | IdealLink) -> int:
    return 250 if isinstance(link, Link) else 5000


def measure(
    link: Link | IdealLink,
    snr_db: float,
    slots: int,
    *,
    channel: FadingLaw | None = None,
    seed: int = 0,
    observe: Observer | None = None,
) -> Counts:
    """Run a link of your own making, in this process, for at least `slots` slots of independent fading."""
    require(
        slots >= 1 and seed >= 0 and math.isfinite(snr_db), "measure takes a finite SNR, slots from 1 and a seed from 0"
    )
    if channel is not None:
        check_law(channel)
        check_gains(channel)
    return run_batch(link, channel or Rayleigh(), from_db(snr_db), seed, 0, slots, observe)


def run_batch(
    link: Link | IdealLink,
    fading: Fading,
    snr: float,
    seed: int,
    index: int,
    slots: int | None = None,
    observe: Observer | None = None,
    family: int = MEASURING,
) -> Counts:
    """The episodes that start within `slots` slots. The gains depend on the seed and index, not on the link.

    Where slots are not independent, a fresh episode at an arbitrary time is not a typical one, so the
    link first runs uncounted for a while; only batch 0 starts at the very beginning.
    """
    slots = slots or batch_slots(link)
    fades, rng = (
        np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(family, index, part))) for part in (0, 1)
    )
    warm_up = 0
    if isinstance(fading, FadingLaw):
        chunks = (fading.sample(fades, count) for count in repeat(512))
    else:
        warm_up = min(_WARM_UP, index * slots)
        chunks = fading.gains(fades, index * slots - warm_up)  # type: ignore[assignment]
    gains = _one_by_one(chunks, snr)

    def run(counts: Counts, least: int, observer: Observer | None) -> Counts:
        while counts.slots < least:
            if isinstance(link, Link):
                run_episode(link, gains, rng, counts, observer)
            else:
                run_ideal_episode(link, gains, rng, counts, observer)
        return counts

    return run(Counts(), warm_up + slots - run(Counts(), warm_up, None).slots, observe)


def _one_by_one(chunks: Iterator[Floats], snr: float) -> Iterator[float]:
    for chunk in chunks:
        yield from (snr * chunk).tolist()
    raise InputError("the fading process ran out of gains; it must yield them without end")
