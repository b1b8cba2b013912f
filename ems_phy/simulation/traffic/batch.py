"""The batches of a run under load. Each starts on an empty queue, and goes on past its length until that is empty.

On independent slots the queue then has the same future as in one unbroken run, so nothing is thrown away as a warm-up.
A fade outlasts an empty queue, so on dependent slots the batches are as long as memory allows.
"""

import math
from dataclasses import dataclass, replace

from ems_phy.channel.bands import trace_slots
from ems_phy.channel.fading import FadingLaw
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

_REAL_BATCH, _LONGEST_BATCH, _MOST_GAINS = 20_000, 1 << 19, 1 << 22
_LEAST_OVERTIME = 2000


def batch_length(link: AnyLink, fading: Fading, slots: int) -> int:
    """For a run of that many slots. A batch covers a trace a whole number of times, if the run and its length can."""
    longest = min(_LONGEST_BATCH, _MOST_GAINS // link.radio.subbands)
    if sends_bits(link) and isinstance(fading, FadingLaw):
        longest = min(longest, _REAL_BATCH)
    length, one_pass = min(slots, longest), trace_slots(fading)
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
    length: int
    waits: bool = True
    """Whether a batch waits for an empty queue, which it does for at most as long again."""

    def counts(self, index: int, observe: Observer | None = None, phy: PhyChannel | None = None) -> Counts:
        """The arrivals depend on the seed and the index, as the gains do. Real ends meet a `phy` in place of those."""
        link, streams = self.link, streams_of(self.seed, index)
        if phy:
            run = settled_on_phy(link, phy, streams)
        else:
            run = run_from(link, self.fading, self.snr, self.seed, index, index * self.length)
        overtime = max(self.length, _LEAST_OVERTIME) * self.waits
        offer = Offer(
            self.traffic, self.traffic.arrivals(link.n, self.length + overtime, streams.arrivals), self.length
        )
        draws = run.ahead(offer.draws_needed(link.deadline, link.radio.processes))
        return run_loaded(link, draws, offer, run.standing, streams.signals, observe)

    def total(self, slots: int, observe: Observer | None, phy: PhyChannel | None = None) -> Counts:
        """Of as many batches as make up that many slots."""
        parts = [self.counts(index, observe, phy) for index in range(math.ceil(slots / self.length))]
        stretches = [stretch for part in parts if part.stretches for stretch in part.stretches.runs[0]]
        return replace(sum(parts, Counts()), stretches=Stretches([stretches]))
