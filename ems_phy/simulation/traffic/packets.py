"""What a run under load counted of its packets, and the estimates that follow."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ems_phy.simulation.control_variates import OF_PACKETS, Pairs
from ems_phy.simulation.intervals import GROUPS, Estimate, ratio_of_pairs, skewed_ratio
from ems_phy.simulation.sums import LARGEST, Additive, stored_as
from ems_phy.support.arrays import Array, Floats, Ints
from ems_phy.support.errors import require
from ems_phy.support.scalars import as_real

_ROUNDING, _NORMAL_975 = 1e-12, 1.96
_TAIL = 0.1  # the share of the packets whose mean excess is the tail's scale
_STRETCHING = 3.0  # a percentile is taken to be at least this many times as uncertain as the mean


class PacketStretch(NamedTuple):
    """Some slots, idle ones included, and the packets of theirs that were delivered."""

    slots: int
    delivered: int
    by_latency: list[int]
    """How many took 0, 1, 2 and more slots, from their arrival to their delivery with both included."""


@dataclass
class PacketCounts(Additive):
    """The counts of packets under load, in stretches that each start on an empty queue.

    Packets are not independent, so the stretches are the samples of every interval.
    """

    packet_bits: int = field(metadata=LARGEST)
    arrived: int
    lost: int
    backlogged: bool = field(metadata=LARGEST)
    """Whether a run ended before its queue had emptied. There is then no latency."""
    stretches: list[PacketStretch] = field(metadata=stored_as(lambda rows: [PacketStretch(*row) for row in rows]))
    pairs: Pairs | None = field(default=None, metadata=stored_as(Pairs.from_json))
    """What a paired run adds."""

    @property
    def slots(self) -> int:
        return sum(stretch.slots for stretch in self.stretches)

    @property
    def delivered(self) -> int:
        return sum(stretch.delivered for stretch in self.stretches)

    @property
    def has_latency(self) -> bool:
        return not self.backlogged and self.delivered > 0

    def throughput(self, n: int) -> Estimate:
        """The bits of delivered packets per channel use. Unless backlogged, it scatters at least as arrivals do."""
        if paired := self.pairs and self.pairs.ratio("packets", "slots", OF_PACKETS):
            return Estimate(*(packets * self.packet_bits / n for packets in paired))
        pairs = self._grouped(np.array([(stretch.delivered, stretch.slots) for stretch in self.stretches], np.float64))
        value, low, high = ratio_of_pairs(pairs)
        poisson = 0.0 if self.backlogged else _NORMAL_975 * math.sqrt(self.delivered) / self.slots
        ends = max(min(low, value - poisson), 0.0), max(high, value + poisson)
        return Estimate(*(packets * self.packet_bits / n for packets in (value, *ends)))

    def loss(self) -> float | None:
        """The share of the packets that were lost, of those whose fate is known."""
        return self.lost / known if (known := self.lost + self.delivered) else None

    def latency(self) -> Estimate | None:
        """Mean slots from a delivered packet's arrival to its delivery in order, both included."""
        if not self.has_latency:
            return None
        found = (self.pairs and self.pairs.packet_latency()) or self._plain_latency()
        return Estimate(*(max(end, 1.0) for end in found))

    def _plain_latency(self) -> Estimate:
        waited = self._histograms @ np.arange(self._histograms.shape[1])
        return skewed_ratio(np.column_stack([waited, self._histograms.sum(axis=1)]))

    def percentile(self, percent: float) -> Estimate | None:
        """A percentile of the latency, in whole slots.

        Few stretches reach so far, and a run may miss the worst altogether. The interval therefore takes the tail for
        an exponential one, as a queue's is. An error in the share of later packets then moves the percentile in
        proportion to the tail's scale.
        """
        require(0 < as_real(percent, "percent") < 100, f"percent must be between 0 and 100, not {percent}")
        if not self.has_latency:
            return None
        mean = self._plain_latency()
        delivered, share = self._histograms.sum(axis=1), 1 - percent / 100 + _ROUNDING
        later = delivered[:, None] - self._histograms.cumsum(axis=1)
        shares = later.sum(axis=0) / delivered.sum()
        value, start = (int(np.argmax(shares <= least)) for least in (share, _TAIL))
        tail = ratio_of_pairs(np.column_stack([later[:, value - 1], delivered]))
        scale = shares[start - 1 :].sum() / shares[start - 1] - 0.5
        width = scale * (tail.high / tail.value - 1)
        exact = value - 1 + (shares[value - 1] - share) / (shares[value - 1] - shares[value])
        low = min(exact - width, exact * mean.low / mean.value)
        high = exact + max(width, _STRETCHING * exact * (mean.high / mean.value - 1))
        return Estimate(value, max(math.ceil(low), 1), math.ceil(high))

    @cached_property
    def _histograms(self) -> Floats:
        """A histogram of the latencies for each group of stretches."""
        longest = max(len(stretch.by_latency) for stretch in self.stretches)
        groups = np.zeros((min(len(self.stretches), GROUPS), longest))
        for index, stretch in enumerate(self.stretches):
            groups[index * len(groups) // len(self.stretches), : len(stretch.by_latency)] += stretch.by_latency
        return groups

    def _grouped(self, rows: Floats) -> Floats:
        count = min(len(rows), GROUPS)
        return np.add.reduceat(rows, np.arange(count) * len(rows) // count)


@dataclass(frozen=True, eq=False)
class PacketLog:
    """When packets arrived and were settled. Both happen in order, so running totals tell the slots of each."""

    arrived: Ints
    """The packets that had arrived by each slot that admitted any."""
    emptied: Array
    """Whether each slot that admitted packets left the queue empty."""
    settled: Ints
    """The packets that were delivered or lost by each slot, up to the run's last."""
    lost: Ints
    """The lost packets, as rows of a first number and the one after a last. They rise, and may overlap."""

    def counts(self, packet_bits: int, stretches: int) -> PacketCounts:
        """The counts of the log, in up to that many stretches."""
        if not self.emptied[-1]:
            return self._of_a_backlog(packet_bits, stretches)
        (arrivals, latencies, sizes), cuts = self._delivered(), self.cuts_at_an_empty_queue(stretches)
        parts = (np.split(values, np.searchsorted(arrivals, cuts[1:-1])) for values in (latencies, sizes))
        found = [
            PacketStretch(slots, int(own.sum()), np.bincount(waits, own).astype(np.int64).tolist())
            for slots, waits, own in zip(np.diff(cuts).tolist(), *parts, strict=True)
        ]
        return PacketCounts(packet_bits, int(self.arrived[-1]), int(self.arrived[-1] - sizes.sum()), False, found)

    def between(self, cuts: Ints) -> Floats:
        """A row of `OF_PACKETS` for the arrivals between each two cuts. The last row goes on to the run's end."""
        (arrivals, latencies, sizes), count = self._delivered(), len(cuts) - 1
        cuts, rows = (
            np.append(cuts[:-1].clip(max=len(self.arrived)), len(self.arrived)),
            np.searchsorted(cuts[1:-1], arrivals, "right"),
        )
        return np.column_stack(
            [np.diff(cuts), *(np.bincount(rows, each, count) for each in (sizes, sizes * latencies))]
        )

    def _delivered(self) -> tuple[Ints, Ints, Floats]:
        """The arrival slot, the latency and the size of each run of delivered packets that share both their slots."""
        edges = np.sort(np.concatenate([[0], self.arrived, self.settled]), kind="stable")
        sizes = np.diff(self._delivered_before(edges))
        firsts, sizes = edges[:-1][sizes > 0], sizes[sizes > 0]
        arrivals, deliveries = (np.searchsorted(counts, firsts, "right") for counts in (self.arrived, self.settled))
        return arrivals, deliveries - arrivals + 1, sizes

    def _delivered_before(self, numbers: Ints) -> Floats:
        """How many of the packets below each of these numbers were delivered."""
        numbers, (firsts, ends) = np.minimum(numbers, self.settled[-1]), self.lost.T
        firsts = np.maximum(firsts, np.append(0, ends)[:-1])
        knots, totals = np.column_stack([firsts, ends]).ravel(), np.append(0, np.cumsum(ends - firsts)).repeat(2)
        return np.asarray(np.rint(numbers - np.interp(numbers, np.append(0, knots), totals[:-1])))

    def _even_cuts(self, stretches: int) -> Ints:
        return np.unique(np.arange(stretches + 1) * len(self.arrived) // stretches)

    def cuts_at_an_empty_queue(self, stretches: int) -> Ints:
        """Cuts where the queue is empty, and so forgets its past. A long backlog joins two stretches."""
        starts = np.append(0, 1 + np.flatnonzero(self.emptied))
        return np.unique(starts[np.searchsorted(starts, self._even_cuts(stretches))])

    def _of_a_backlog(self, packet_bits: int, stretches: int) -> PacketCounts:
        """The counts of a run whose queue never emptied: the deliveries while packets came, with no latency."""
        cuts = self._even_cuts(stretches)
        settled = np.append(0, self.settled)[cuts]
        delivered = self._delivered_before(settled).astype(np.int64)
        rows = zip(np.diff(cuts).tolist(), np.diff(delivered).tolist(), strict=True)
        found = [PacketStretch(slots, packets, []) for slots, packets in rows]
        return PacketCounts(packet_bits, int(self.arrived[-1]), int(settled[-1] - delivered[-1]), True, found)
