"""From what a run under load noted slot by slot, to the latencies of its packets."""

from dataclasses import dataclass

import numpy as np

from ems_phy.simulation.traffic.packets import PacketCounts, PacketStretch
from ems_phy.support.arrays import Array, Floats, Ints


@dataclass(frozen=True, eq=False)
class PacketLog:
    """Packets arrive and are settled in the order of their numbers, so counts from the start tell when each was."""

    arrived: Ints
    emptied: Array
    """This and `arrived` cover the slots that admitted packets."""
    settled: Ints
    """This goes on to the run's last slot."""
    lost: Ints
    """Rows of a first packet and the one after a last. They rise, and may overlap."""

    def counts(self, packet_bits: int, stretches: int) -> PacketCounts:
        """In up to that many stretches."""
        if not self.emptied[-1]:
            return self._of_a_backlog(packet_bits, stretches)
        edges = np.sort(np.concatenate([[0], self.arrived, self.settled]), kind="stable")
        sizes = np.diff(self._delivered_before(edges))  # of the runs of packets that share both of their slots
        firsts, sizes = edges[:-1][sizes > 0], sizes[sizes > 0]
        arrivals, deliveries = (np.searchsorted(counts, firsts, "right") for counts in (self.arrived, self.settled))
        cuts, latencies = self._cuts_at_an_empty_queue(stretches), deliveries - arrivals + 1
        parts = (np.split(values, np.searchsorted(arrivals, cuts[1:-1])) for values in (latencies, sizes))
        found = [
            PacketStretch(slots, int(own.sum()), np.bincount(waits, own).astype(np.int64).tolist())
            for slots, waits, own in zip(np.diff(cuts).tolist(), *parts, strict=True)
        ]
        return PacketCounts(packet_bits, int(self.arrived[-1]), int(self.arrived[-1] - sizes.sum()), False, found)

    def _delivered_before(self, numbers: Ints) -> Floats:
        """Of the packets with lower numbers, how many were delivered."""
        numbers, (firsts, ends) = np.minimum(numbers, self.settled[-1]), self.lost.T
        firsts = np.maximum(firsts, np.append(0, ends)[:-1])
        knots, totals = np.column_stack([firsts, ends]).ravel(), np.append(0, np.cumsum(ends - firsts)).repeat(2)
        return np.asarray(np.rint(numbers - np.interp(numbers, np.append(0, knots), totals[:-1])))

    def _even_cuts(self, stretches: int) -> Ints:
        return np.unique(np.arange(stretches + 1) * len(self.arrived) // stretches)

    def _cuts_at_an_empty_queue(self, stretches: int) -> Ints:
        """There the queue forgets its past. A backlog that outlasts a stretch therefore joins it to the next."""
        starts = np.append(0, 1 + np.flatnonzero(self.emptied))
        return np.unique(starts[np.searchsorted(starts, self._even_cuts(stretches))])

    def _of_a_backlog(self, packet_bits: int, stretches: int) -> PacketCounts:
        """Only the deliveries while packets were admitted count, and they have no latency."""
        cuts = self._even_cuts(stretches)
        settled = np.append(0, self.settled)[cuts]
        delivered = self._delivered_before(settled).astype(np.int64)
        rows = zip(np.diff(cuts).tolist(), np.diff(delivered).tolist(), strict=True)
        found = [PacketStretch(slots, packets, []) for slots, packets in rows]
        return PacketCounts(packet_bits, int(self.arrived[-1]), int(settled[-1] - delivered[-1]), True, found)
