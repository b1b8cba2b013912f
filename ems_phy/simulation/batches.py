"""A link's run on a channel, cut into batches that can be computed anywhere and in any order.

Batch i holds the episodes that start within its own stretch of slots, and depends only on the seed and on i. Where
slots are not independent, its first episode must start where an unbroken run's would, which in a long fade depends on
slots long before. So the PHY abstraction first runs through those, and the link itself takes over shortly before.

Under load a batch starts on an empty queue, and goes on past its length until that is empty again. On independent
slots the queue then has the same future as in one unbroken run. A fade outlasts an empty queue, so on dependent slots
such batches are as long as memory allows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import pairwise
from operator import add
from typing import NamedTuple, cast

import numpy as np

from ems_phy.channel.bands import trace_slots
from ems_phy.channel.fading import Awgn, FadingLaw
from ems_phy.channel.processes import Fading
from ems_phy.harq.adaptation.chooser import Chooser
from ems_phy.link.learning.learner import Learner
from ems_phy.link.links import AnyLink, is_random, sends_bits
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.draws import AIMING, OWN_PHY, WARMING, Streams, streams_of
from ems_phy.simulation.importance.laws import RAREST
from ems_phy.simulation.importance.mixture import Mixture
from ems_phy.simulation.importance.scope import RARE_OUTAGE
from ems_phy.simulation.intervals import GROUPS, Stretches
from ems_phy.simulation.observer import Observer
from ems_phy.simulation.pairing import Pairing
from ems_phy.simulation.phy.channel import PhyChannel
from ems_phy.simulation.run import (
    GAINS_AT_ONCE,
    WARM_UP,
    Offer,
    Run,
    independent_episodes,
    lead_in_of,
    longest_run,
    reach_of,
    run_loaded,
    run_weighted,
)
from ems_phy.simulation.traffic.arrivals import Traffic

_REAL_BATCH, _SETTLED_BATCH, _QUICK_BATCH = 250, 1000, 5000
_REAL_LOADED_BATCH, _QUICK_LOADED_BATCH = 2500, 20_000
_LEAST_OVERTIME, _OVERTIME = 2000, 20_000
_SETTLING = 1024  # real slots on a user's PHY, in place of the abstraction's warm-up
_SETTLING_ON_BITS = 2048  # of the warm-up
_TAKE_OVER, _TAKE_OVER_TURNS = 48, 6
_AIMING_SLOTS, _AIMING_RUNS = 8192, 6
_CLOSE_ENOUGH, _DEEPER = 3.0, 1e-3  # factors on the outage


class Cuts(NamedTuple):
    """How a run is cut into batches."""

    length: float
    """The slots of a batch."""
    a_pass: int = 0
    """How many batches cover a trace a whole number of times."""
    overtime: int = 0
    """The most slots that a batch under load may wait for an empty queue."""

    def start(self, index: int) -> int:
        return round(index * self.length)


def _cuts_of_about(length: int, fading: Fading) -> Cuts:
    if not (one_pass := trace_slots(fading)):
        return Cuts(length)
    if one_pass <= length:
        return Cuts(length // one_pass * one_pass, 1)
    a_pass = math.ceil(one_pass / length)
    return Cuts(one_pass / a_pass, a_pass)


def _unbroken_length(longest: int, one_pass: int, slots: int) -> int:
    """The longest batch that memory allows. It covers a trace a whole number of times where it can."""
    length = min(slots, longest)
    if not 0 < one_pass <= slots:
        return length
    if one_pass > longest:
        return math.ceil(one_pass / math.ceil(one_pass / longest))
    return math.ceil(length / one_pass) * one_pass


@dataclass(frozen=True, eq=False)
class Batches:
    """The batches of a run of about `slots`. Links with batches of one length meet the same gains and arrivals."""

    link: AnyLink
    fading: Fading
    snr: float
    seed: int
    slots: int
    traffic: Traffic | None = None
    mixture: Mixture | None = None
    """The laws of importance sampling, if it is used."""
    phy: Callable[[np.random.Generator], PhyChannel] | None = None
    """Makes a user's PHY, which real ends then meet in place of the fading."""
    unbroken: bool = False
    """Whether the run is one piece, as far as memory allows."""
    overloaded: bool = False
    """Whether the queue is known never to empty."""
    control: AnyLink | None = None
    """The link whose PHY abstraction the run is paired with, if it is."""
    settles_on_bits: bool = False
    """Whether link adaptation must settle on real bits, since the abstraction would leave it elsewhere."""

    @property
    def independent(self) -> bool:
        """Whether its episodes are independent of one another."""
        return independent_episodes(self.link, self.fading) and not (self.traffic or (self.phy and self.unbroken))

    @cached_property
    def cuts(self) -> Cuts:
        real, longest = sends_bits(self.link) or self.control, longest_run(self.link)
        if not self.traffic:
            usual = _SETTLED_BATCH if self.settles_on_bits else _REAL_BATCH if real else _QUICK_BATCH
            return Cuts(self.slots) if self.unbroken else _cuts_of_about(usual, self.fading)
        if isinstance(self.fading, FadingLaw) and not (self.unbroken or self.overloaded):
            usual = _REAL_LOADED_BATCH if real else _QUICK_LOADED_BATCH
            return Cuts(min(usual, longest), overtime=min(_OVERTIME, longest))
        whole = self.unbroken and self.phy
        length = self.slots if whole else _unbroken_length(longest, trace_slots(self.fading), self.slots)
        return Cuts(length, overtime=0 if self.overloaded else max(length, _LEAST_OVERTIME))

    def counts(self, index: int, observe: Observer | None = None) -> Counts:
        """Run one batch, and give its counts."""
        streams = streams_of(self.seed, index)
        if self.mixture:
            return self._weighted(self.mixture, streams, observe)
        if self.traffic:
            return self._loaded(self.traffic, index, streams, observe)
        return self._in_one_piece(streams, observe) if self.unbroken else self._between_cuts(index, streams, observe)

    def total(self, observe: Observer | None = None) -> Counts:
        """The counts of as many batches as make up the run."""
        return reduce(add, (self.counts(index, observe) for index in range(math.ceil(self.slots / self.cuts.length))))

    def _run_from(self, position: int, index: int, streams: Streams) -> Run:
        """A run from that slot on. A link that adapts has settled on earlier slots, drawn from their own stream."""
        run = Run(self.link, self.fading, self.snr, streams, position)
        if self.link.adapts:
            run.state.chooser = self._settled(position, index, on_bits=False)
        return run

    def _settled(self, position: int, index: int, on_bits: bool) -> Chooser:
        one_pass, streams = trace_slots(self.fading), streams_of(self.seed, index, WARMING)
        start = (position - WARM_UP) % one_pass if one_pass else max(position - WARM_UP, 0)
        earlier = Run(self.link, self.fading, self.snr, streams, start)
        earlier.until(start + WARM_UP - _SETTLING_ON_BITS * on_bits)
        earlier.until(start + WARM_UP, streams.signals)
        return earlier.state.chooser

    def _taking_over(self, run: Run, index: int) -> Run | Pairing:
        """The run as real bits take it over from the abstraction. Any controls go on from where that has left it."""
        taken = Pairing(run, self.control, self.seed, index) if self.control else run
        if self.settles_on_bits:
            run.state.chooser = self._settled(run.position, index, on_bits=True)
        return taken

    def _opened(self, index: int, streams: Streams) -> Run:
        """A run at the start of a batch with no lead-in. On a user's PHY it first probes, and its rate settles."""
        if not self.phy:
            return self._run_from(self.cuts.start(index), index, streams)
        run = Run(self.link, Awgn(), 1.0, streams)
        run.state.meet(self.phy(streams_of(self.seed, index, OWN_PHY).gains))
        cast(Learner, run.state.learner).ask_for_probes()
        run.until(_SETTLING * self.link.adapts, streams.signals)
        return run

    def _between_cuts(self, index: int, streams: Streams, observe: Observer | None) -> Counts:
        link, start = self.link, self.cuts.start(index)
        run = self._run_from(max(start - lead_in_of(link, self.fading, streams.signals), 0), index, streams)
        run.state.meet(self.phy(streams_of(self.seed, index, OWN_PHY).gains) if self.phy else None)
        run.until(start - max(_TAKE_OVER, _TAKE_OVER_TURNS * link.radio.processes))
        run.ahead(self.cuts.start(index + 1) - run.position + reach_of(link))  # as a paired run, to meet the same draws
        return self._taking_over(run, index).between(start, self.cuts.start(index + 1), streams.signals, observe)

    def _in_one_piece(self, streams: Streams, observe: Observer | None) -> Counts:
        """An unbroken run, counted in stretches for the intervals. Past one pass of a trace it runs whole passes."""
        run, cuts, count = self._opened(0, streams), Cuts(self.slots / GROUPS), GROUPS
        between = partial(self._taking_over(run, 0).between, rng=streams.signals, observe=observe)
        if self.independent:
            return between(0, self.slots)
        if self.slots > trace_slots(self.fading) > 0 and not self.phy:
            cuts = _cuts_of_about(math.ceil(self.slots / GROUPS), self.fading)
            count = math.ceil(self.slots / cuts.length / cuts.a_pass) * cuts.a_pass
        edges = [run.position + cuts.start(index) for index in range(count + 1)]
        parts = [between(*ends) for ends in pairwise(edges)]
        # An episode that runs on into the next stretch takes nothing from the whole, so each keeps its own length.
        lengths = np.diff(edges).tolist()
        lengths[-1] += sum(part.slots for part in parts) - cuts.start(count)
        stretches = [part.stretch()._replace(slots=slots) for part, slots in zip(parts, lengths, strict=True)]
        total = sum(parts, Counts())
        pairs = total.pairs and replace(total.pairs, a_pass=cuts.a_pass)
        return replace(total, stretches=Stretches([stretches], cuts.a_pass), pairs=pairs)

    def _loaded(self, traffic: Traffic, index: int, streams: Streams, observe: Observer | None) -> Counts:
        link, run, length = self.link, self._opened(index, streams), round(self.cuts.length)
        offer = Offer(traffic, traffic.arrivals(link.n, length + self.cuts.overtime, streams.arrivals), length)
        draws = run.ahead(offer.draws_needed(link.deadline, link.radio.processes))
        if isinstance(pairing := self._taking_over(run, index), Pairing):
            return pairing.loaded(draws, offer, streams.signals, observe)
        return run_loaded(link, draws, offer, run.state, streams.signals, observe).counts(traffic)

    def _weighted(self, mixture: Mixture, streams: Streams, observe: Observer | None) -> Counts:
        counts, at_once = Counts(), GAINS_AT_ONCE // self.link.radio.subbands
        while (left := min(round(self.cuts.length) - counts.elapsed, at_once)) > 0:
            counts += run_weighted(self.link, mixture.draws(left, streams), left, streams.signals, observe)
        return counts


def mixture_for(link: AnyLink, fading: FadingLaw, snr: float) -> Mixture:
    """The laws of importance sampling for the link's own outage on this channel, as short calibrated runs find it."""
    outage = (link.purpose and link.purpose.outage) or RARE_OUTAGE
    for index in range(_AIMING_RUNS):
        mixture = Mixture(fading, snr, link.radio, link.deadline, outage, link.uses if is_random(link) else None)
        counts = run_weighted(link, mixture.draws(_AIMING_SLOTS, streams_of(0, index, AIMING)), _AIMING_SLOTS)
        found = max(counts.outages / counts.episodes or _DEEPER * outage, RAREST)
        if 1 / _CLOSE_ENOUGH < found / outage < _CLOSE_ENOUGH:
            break
        outage = float(f"{found:.1g}")
    return mixture
