"""Batches: the pieces of a run that can be computed anywhere, in any order.

Batch i holds the episodes that start within its own stretch of slots. Where slots are not independent, its first
episode must start where an unbroken run's would, which in a long fade depends on slots long before. So the link's
PHY abstraction first runs through those, and the link itself takes over shortly before the stretch.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ems_phy.channel.bands import trace_slots
from ems_phy.channel.fading import Awgn, FadingLaw
from ems_phy.channel.processes import Fading
from ems_phy.link.links import AnyLink, sends_bits
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.draws import WARMING, Streams, streams_of
from ems_phy.simulation.intervals import GROUPS, Stretches
from ems_phy.simulation.phy.channel import PhyChannel
from ems_phy.simulation.run import WARM_UP, Run, reach_of
from ems_phy.simulation.watch import Observer

_REAL_BATCH, _QUICK_BATCH = 250, 5000
_LEAD_IN = 1024  # at least; a random share of as much again spreads out the episodes' phase where the gain is steady
_SETTLING = 1024  # real slots on a user's PHY, in place of the abstraction's warm-up
_TAKE_OVER, _TAKE_OVER_TURNS = 48, 6


@dataclass(frozen=True)
class Batches:
    """`length` slots each. Of a trace, `a_pass` of them cover it a whole number of times."""

    length: float
    a_pass: int = 0

    def start(self, index: int) -> int:
        return round(index * self.length)


def batches_of(link: AnyLink, fading: Fading) -> Batches:
    return _about(_REAL_BATCH if sends_bits(link) else _QUICK_BATCH, fading)


def _about(usual: int, fading: Fading) -> Batches:
    if not (one_pass := trace_slots(fading)):
        return Batches(usual)
    if one_pass <= usual:
        return Batches(usual // one_pass * one_pass, 1)
    a_pass = math.ceil(one_pass / usual)
    return Batches(one_pass / a_pass, a_pass)


def run_from(link: AnyLink, fading: Fading, snr: float, seed: int, index: int, position: int) -> Run:
    """A link that adapts its rate has settled on earlier slots. Their stream is their own, so they move no gain."""
    run = Run(link, fading, snr, streams_of(seed, index), position)
    if link.adapts:
        one_pass = trace_slots(fading)
        start = (position - WARM_UP) % one_pass if one_pass else max(position - WARM_UP, 0)
        earlier = Run(link, fading, snr, streams_of(seed, index, WARMING), start)
        earlier.until(start + WARM_UP)
        run.standing.chooser = earlier.standing.chooser
    return run


def independent_episodes(link: AnyLink, fading: Fading) -> bool:
    return isinstance(fading, FadingLaw) and not link.adapts


def run_batch(
    link: AnyLink,
    fading: Fading,
    snr: float,
    seed: int,
    index: int,
    batches: Batches,
    observe: Observer | None = None,
    phy: PhyChannel | None = None,
) -> Counts:
    """The gains depend on the seed and the index, so links with batches of one length meet the same.

    Real ends meet a `phy` in place of the gains. It must have no memory.
    """
    start, stop, signals = batches.start(index), batches.start(index + 1), streams_of(seed, index).signals
    lead_in = 0
    if not isinstance(fading, FadingLaw):
        span = math.ceil(_LEAD_IN / reach_of(link)) * reach_of(link)
        lead_in = min(span + int(signals.integers(span)), start)
    run = run_from(link, fading, snr, seed, index, start - lead_in)
    run.standing.meet(phy)
    run.until(start - max(_TAKE_OVER, _TAKE_OVER_TURNS * link.radio.processes))
    run.until(start, signals)
    return run.until(stop, signals, observe)


def run_unbroken(link: AnyLink, fading: Fading, snr: float, seed: int, slots: int, observe: Observer | None) -> Counts:
    """At least `slots` in one piece. A run of more than one pass covers a trace a whole number of times."""
    run, signals = run_from(link, fading, snr, seed, 0, 0), streams_of(seed, 0).signals
    if independent_episodes(link, fading):
        return run.until(slots, signals, observe)
    cuts, count = Batches(slots / GROUPS), GROUPS
    if slots > trace_slots(fading) > 0:
        cuts = _about(math.ceil(slots / GROUPS), fading)
        count = math.ceil(slots / cuts.length / cuts.a_pass) * cuts.a_pass
    return _in_stretches(run, cuts, count, signals, observe)


def settled_on_phy(link: AnyLink, phy: PhyChannel, streams: Streams) -> Run:
    """The receiver first probes a user's PHY. A link that adapts its rate settles in slots that are not counted."""
    run = Run(link, Awgn(), 1.0, streams)
    run.standing.meet(phy, probes=True)
    run.until(_SETTLING * link.adapts, streams.signals)
    return run


def run_on_phy(link: AnyLink, phy: PhyChannel, seed: int, slots: int, observe: Observer | None) -> Counts:
    """As `run_unbroken`, on a user's PHY."""
    run = settled_on_phy(link, phy, streams := streams_of(seed, 0))
    return _in_stretches(run, Batches(slots / GROUPS), GROUPS, streams.signals, observe)


def _in_stretches(
    run: Run, cuts: Batches, count: int, signals: np.random.Generator, observe: Observer | None
) -> Counts:
    first = run.position
    parts = [run.until(first + cuts.start(index + 1), signals, observe) for index in range(count)]
    # An episode that runs on into the next stretch takes nothing from the whole, so each counts with its own length.
    lengths = np.diff([*map(cuts.start, range(count)), cuts.start(count)]).tolist()
    lengths[-1] += sum(part.slots for part in parts) - cuts.start(count)
    stretches = [part.stretch()._replace(slots=slots) for part, slots in zip(parts, lengths, strict=True)]
    return replace(sum(parts, Counts()), stretches=Stretches([stretches], cuts.a_pass))
