"""The batches of a run under load. Each starts on an empty queue, and goes on past its length until that is empty.

On independent slots the queue then has the same future as in one unbroken run, so nothing is thrown away as a warm-up.
A fade outlasts an empty queue, so on dependent slots the batches are as long as memory allows.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ems_phy.channel.bands import trace_slots
from ems_phy.channel.processes import Fading
from ems_phy.link.links import AnyLink, sends_bits
from ems_phy.simulation.batch import run_from, settled_on_phy
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.draws import streams_of
from ems_phy.simulation.intervals import Stretches
from ems_phy.simulation.phy.channel import PhyChannel
from ems_phy.simulation.traffic.arrivals import Traffic
from ems_phy.simulation.traffic.run import Offer, run_loaded
from ems_phy.simulation.watch import Observer

_REAL_BATCH, _QUICK_BATCH, _LONGEST_BATCH, _MOST_GAINS = 2500, 20_000, 1 << 19, 1 << 22
_LEAST_OVERTIME, _OVERTIME = 2000, 20_000


class Span(NamedTuple):
    """A batch's slots, and the most that it may then wait for an empty queue."""

    length: int
    overtime: int


def _longest(link: AnyLink) -> int:
    return min(_LONGEST_BATCH, _MOST_GAINS // link.radio.subbands)


def usual_span(link: AnyLink) -> Span:
    """On independent slots. It is the same for a run of any length, so a longer run only adds batches."""
    length = _REAL_BATCH if sends_bits(link) else _QUICK_BATCH
    return Span(min(length, _longest(link)), min(_OVERTIME, _longest(link)))


def unbroken_span(link: AnyLink, fading: Fading, slots: int) -> Span:
    """As much of a run as memory allows. It covers a trace a whole number of times, if the run and that bound can."""
    return span_of(_unbroken_length(_longest(link), trace_slots(fading), slots))


def span_of(length: int) -> Span:
    return Span(length, max(length, _LEAST_OVERTIME))


def _unbroken_length(longest: int, one_pass: int, slots: int) -> int:
    length = min(slots, longest)
    if not 0 < one_pass <= slots:
        return length
    if one_pass > longest:
        return math.ceil(one_pass / math.ceil(one_pass / longest))
    return math.ceil(length / one_pass) * one_pass


@dataclass(frozen=True, eq=False)
class LoadedBatches:
    link: AnyLink
    fading: Fading
    snr: float
    seed: int
    traffic: Traffic
    span: Span

    def counts(self, index: int, observe: Observer | None = None, phy: PhyChannel | None = None) -> Counts:
        """The arrivals depend on the seed and the index, as the gains do. Real ends meet a `phy` in place of those."""
        link, (length, overtime), streams = self.link, self.span, streams_of(self.seed, index)
        if phy:
            run = settled_on_phy(link, phy, streams)
        else:
            run = run_from(link, self.fading, self.snr, self.seed, index, index * length)
        offer = Offer(self.traffic, self.traffic.arrivals(link.n, length + overtime, streams.arrivals), length)
        draws = run.ahead(offer.draws_needed(link.deadline, link.radio.processes))
        return run_loaded(link, draws, offer, run.standing, streams.signals, observe)

    def total(self, slots: int, observe: Observer | None, phy: PhyChannel | None = None) -> Counts:
        """Of as many batches as make up that many slots."""
        parts = [self.counts(index, observe, phy) for index in range(math.ceil(slots / self.span.length))]
        stretches = [stretch for part in parts if part.stretches for stretch in part.stretches.runs[0]]
        return replace(sum(parts, Counts()), stretches=Stretches([stretches]))
