"""A `Transmitter` and a `Receiver` with the channel between them, as the loop drives them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ems_phy.harq.adaptation.chooser import Chooser
from ems_phy.harq.controller import Answer, Verdict
from ems_phy.harq.signalling import NO_STATUS, Report
from ems_phy.link.learning.learner import Learner
from ems_phy.link.links import Link
from ems_phy.link.receiver import Receiver
from ems_phy.link.transmitter import Transmission, Transmitter
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.ends import SlotExchange
from ems_phy.simulation.path import Path
from ems_phy.simulation.phy.channel import PhyChannel
from ems_phy.support.arrays import Bits
from ems_phy.support.randomness import random_bits


class RealEnds:
    """The two real ends, sending random bits. Only this class sees both what was sent and what was delivered."""

    transmission: Transmission
    """The last slot that was sent."""
    arrived: bool
    """Whether the last slot's header reached the receiver."""

    def __init__(
        self,
        link: Link,
        chooser: Chooser,
        learner: Learner | None,
        phy: PhyChannel | None,
        path: Path,
        rng: np.random.Generator,
    ) -> None:
        self.link, self.transmitter, self.receiver = link, Transmitter(link), Receiver(link)
        self.transmitter.sender = replace(self.transmitter.sender, chooser=chooser)
        self.receiver.start_afresh(learner)
        self._learner = learner
        self.phy = phy
        if self.phy:
            self.phy.begin(link.interleaves)
        self._path, self._channel = path, self.phy or path.signals(path, rng)
        self._send: Callable[[int], Transmission] = partial(
            self.transmitter.send_record, source=partial(random_bits, rng)
        )
        self._probes = 0
        self._sent: dict[tuple[int, int], Bits] = {}  # by process and turn

    def exchange(self, process: int, slot: int) -> SlotExchange:
        while self._learner and self._learner.wants_probes:
            self._learner.take_probe(self._channel.carry(self.link.probe, self._path.gains[slot], 1.0, 0.0)[0])
            self._probes += 1
        meter = self.receiver.meter
        self.arrived, iterations, edge_updates = not self._path.lost_headers[slot], meter.iterations, meter.edge_updates
        self.transmission = sent, header, mcs_level, payload, _, symbols = self._send(process)
        self._sent[process, sent.turn] = payload
        ripple = self.link.levels[mcs_level].report_curve.ripple
        reception, power = self._channel.carry(symbols, self._path.gains[slot], header.power, ripple)
        if self.arrived:
            answer = self.receiver.episode_of(sent).take(sent, reception, self._path.normals.item(slot, 2))
        else:
            answer = self._no_answer(mcs_level)
        return SlotExchange(
            header, len(payload), power, answer, meter.iterations - iterations, meter.edge_updates - edge_updates
        )

    def _no_answer(self, mcs_level: int) -> Answer:
        verdict = Verdict(0.0, mcs_level, False, False, NO_STATUS, 0)
        return Answer(verdict, self.link.rules[mcs_level].rate, self.link.codebooks[mcs_level].silence())

    def hear(self, process: int, report: Report, mcs_level: int) -> bool:
        return self.transmitter.hear_record(process, report)

    def intact(self, process: int, turn: int) -> bool:
        """Whether the bits that this turn of the episode appended were delivered as they were sent."""
        return self.receiver.episodes[process].payloads[turn].tobytes() == self._sent[process, turn].tobytes()

    def added_to(self, counts: Counts) -> Counts:
        """The counts, with what only real ends can count added. A probe takes a slot."""
        counts = replace(counts, buffer_peak=self.receiver.meter.buffer_peak)
        if not self.phy:
            return counts
        claimed, delivered, slots = sum(self.phy.claimed), sum(self.phy.delivered), counts.slots + self._probes
        return replace(counts, slots=slots, claimed_information=claimed, delivered_information=delivered)
