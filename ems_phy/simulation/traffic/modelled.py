"""The two ends' queue and their delivery in order, around a PHY abstraction. It counts bits, and holds none."""

import math
from dataclasses import dataclass, field

import numpy as np

from ems_phy.harq.signalling import Report
from ems_phy.link.framing import mean_frame
from ems_phy.link.links import AnyLink, IdealLink
from ems_phy.link.queue import bits_to_empty
from ems_phy.link.reordering import reach
from ems_phy.simulation.ends import ModelledEnds, SlotExchange
from ems_phy.simulation.path import Path
from ems_phy.simulation.traffic.arrivals import Traffic
from ems_phy.support.arrays import Array, Floats, Ints
from ems_phy.support.compilable import Mutable, compilable

_ROUNDING_BITS, _ROUNDING_PACKETS = 1e-3, 1e-5


def stream_bits(link: AnyLink, traffic: Traffic) -> float:
    """What a packet takes of the stream. A calibrated code pays for the real framing, and an ideal one for none."""
    return float(traffic.packet_bits) if isinstance(link, IdealLink) else 8 * mean_frame(traffic.packet_bytes)


@dataclass(slots=True)
class Stream(Mutable):
    """How far the stream of queued bits has come. A place in it is a count of bits from its start."""

    end: float = 0.0
    taken: float = 0.0
    """The place of the next bit to send."""
    released: float = 0.0
    """The place up to which the receiver holds nothing back."""
    slot: int = 0
    """The last slot that had symbols."""


@compilable
@dataclass(frozen=True, eq=False, kw_only=True)
class ModelledQueueEnds(ModelledEnds):
    packet_bits: float
    unit: float
    """The link's `queue_unit`. With 0, as for an ideal code, a slot takes any amount and not whole bytes."""
    reach: int
    lost_headers: Array
    places: Floats
    """The place in the stream of each slot's first new bit."""
    dropped: Array
    """Whether each slot's new bits were given up."""
    cleared: Ints
    """The turns of each process's episode whose bits are decoded."""
    awaited: Floats
    """The place from which the receiver holds the stream back for each process."""
    stream: Stream = field(default_factory=Stream)

    def admit(self, arrived: int) -> None:
        self.stream.end = arrived * self.packet_bits

    def has_data(self) -> bool:
        return self.stream.taken < self.stream.end

    def exchange(self, process: int, slot: int) -> SlotExchange:
        stream, turn = self.stream, self.sender.episodes[process].turns
        waiting = stream.end - stream.taken
        exchange = self.carry(process, slot, bits_to_empty(waiting, self.unit) if self.unit else waiting)
        bits, verdict = exchange.new_bits // 8 * 8 if self.unit else exchange.new_bits, exchange.answer.verdict
        cleared = max(turn + 1 if verdict.decoded else verdict.cleared, self.cleared[process] if turn else 0)
        self.cleared[process] = cleared
        over = cleared > turn or turn + 1 == self.sender.deadline
        oldest = math.inf if over else self.places[slot - (turn - cleared) * len(self.cleared)]
        self.wait_for(process, slot, float(oldest))
        stream.taken = stream.end if bits > waiting - _ROUNDING_BITS else stream.taken + bits
        stream.slot = slot
        return exchange

    def hear(self, process: int, report: Report, mcs_level: int) -> bool:
        """Hear a report, and drop what an episode leaves undecoded. After a false ACK the receiver goes on waiting."""
        turn = self.sender.episodes[process].turns
        over = self.sender.hear(process, report, mcs_level)
        for undecoded in range(self.cleared[process], turn + 1 if over else 0):
            self.dropped[self.stream.slot - (turn - undecoded) * len(self.cleared)] = True
        return over

    def rest(self, process: int, slot: int) -> None:
        self.wait_for(process, slot, math.inf)

    def wait_for(self, process: int, slot: int, place: float) -> None:
        """Hold the stream back from `place`. A receiver that misses the header also waits for what this slot held."""
        self.awaited[process] = min(self.awaited[process], self.places[slot]) if self.lost_headers[slot] else place

    def settled(self, slot: int) -> int:
        """The packets that are settled. As in `link/reordering.py`, none waits for an episode past its deadline."""
        stream = self.stream
        oldest = self.places[slot + 1] = stream.taken
        for place in self.awaited:
            oldest = min(oldest, place)
        if not self.lost_headers[slot]:
            stream.released = max(stream.released, oldest, self.places[max(slot - self.reach + 1, 0)])
        return int(stream.released / self.packet_bits + _ROUNDING_PACKETS)


def modelled_queue(ends: ModelledEnds, link: AnyLink, traffic: Traffic, path: Path) -> ModelledQueueEnds:
    slots, processes = len(path.gains), link.radio.processes
    return ModelledQueueEnds(
        *(ends.sender, ends.processes, ends.snr),
        packet_bits=stream_bits(link, traffic),
        unit=0.0 if isinstance(link, IdealLink) else link.queue_unit,
        reach=reach(processes, link.deadline),
        lost_headers=np.array(path.lost_headers),
        places=np.zeros(slots + 1),
        dropped=np.zeros(slots, np.bool_),
        cleared=np.zeros(processes, np.int64),
        awaited=np.full(processes, math.inf),
    )


def lost_packets(ends: ModelledQueueEnds) -> Ints:
    """A row for each slot that was dropped: the first packet that it touches, and the first after those."""
    slots = np.flatnonzero(ends.dropped & (np.diff(ends.places) > 0))
    first, end = ends.places[slots] / ends.packet_bits, ends.places[slots + 1] / ends.packet_bits
    return np.column_stack([np.floor(first + _ROUNDING_PACKETS), np.ceil(end - _ROUNDING_PACKETS)]).astype(np.int64)
