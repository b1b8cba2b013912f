"""Packets of random bytes, written to a `Transmitter`, read from a `Receiver`, and compared."""

from collections import deque

import numpy as np

from ems_phy.harq.adaptation.chooser import Chooser
from ems_phy.harq.signalling import ACK, Report
from ems_phy.link.header import IdleHeader
from ems_phy.link.learning.learner import Learner
from ems_phy.link.links import Link
from ems_phy.link.transmitter import Transmission
from ems_phy.simulation.ends import SlotExchange
from ems_phy.simulation.path import Path
from ems_phy.simulation.phy.channel import PhyChannel
from ems_phy.simulation.real_ends import RealEnds
from ems_phy.simulation.traffic.arrivals import Traffic
from ems_phy.support.arrays import Ints


class RealQueueEnds(RealEnds):
    """Real ends under load. A packet is made only once a slot could take it, so a long queue takes no memory."""

    def __init__(
        self,
        link: Link,
        chooser: Chooser,
        learner: Learner | None,
        phy: PhyChannel | None,
        path: Path,
        rng: np.random.Generator,
        traffic: Traffic,
    ) -> None:
        super().__init__(link, chooser, learner, phy, path, rng)
        self._rng, self._packet_bytes, self._send = rng, traffic.packet_bytes, self._send_queued
        self._slot_bytes = float(link.rates.max()) * link.uses / 8
        self._arrived = self._written = self._settled = 0
        self._unsettled: deque[bytes] = deque()
        self._lost: list[int] = []

    def admit(self, arrived: int) -> None:
        self._arrived = arrived

    def has_data(self) -> bool:
        return self._written < self._arrived or self.transmitter.waiting > 0

    def _send_queued(self, process: int) -> Transmission:
        while self._written < self._arrived and self.transmitter.waiting <= self._slot_bytes:
            self._unsettled.append(self._rng.bytes(self._packet_bytes))
            self.transmitter.write(self._unsettled[-1])
            self._written += 1
        transmission = self.transmitter.send_queued(process)
        assert isinstance(transmission, Transmission)
        return transmission

    def exchange(self, process: int, slot: int) -> SlotExchange:
        exchange = super().exchange(process, slot)
        if self.arrived:
            self.receiver.pass_on(self.transmission.sent)
        return exchange

    def hear(self, process: int, report: Report, mcs_level: int) -> bool:
        return self.transmitter.hear_queued(process, None if report.lost else report, mcs_level)

    def rest(self, process: int, slot: int) -> None:
        idle = self.transmitter.send_queued(process)
        assert isinstance(idle, IdleHeader)
        if not self._path.lost_headers[slot]:
            self.receiver.receive_idle(idle)
        self.transmitter.hear_queued(process, None if self._path.lost_reports[slot] else ACK, 0)
        if self.phy:
            self.phy.pass_slot(self.link.uses)

    def settled(self, slot: int) -> int:
        for number, packet in self.receiver.read_numbered():
            while self._settled <= number < self._written:
                if (self._unsettled.popleft(), self._settled) != (packet, number):
                    self._lost.append(self._settled)
                self._settled += 1
        return self._settled

    def lost_packets(self) -> Ints:
        """A row for each lost packet: its number, and the next."""
        return np.array(self._lost, np.int64)[:, None] + np.arange(2)
