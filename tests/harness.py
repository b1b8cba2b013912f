"""A user's own channel between a `Transmitter` and a `Receiver`, through their public methods alone."""

from collections import deque
from dataclasses import replace

import numpy as np
from stored_links import stored

import ems_phy as e


def with_radio(name, **options):
    link = stored(name)
    return replace(link, radio=replace(link.radio, **options))


class Harness:
    """Rayleigh fading at the link's own SNR, or at a steady `gain`. A report is heard as late as it may be."""

    def __init__(self, link, seed=0, gain=None):
        self.link, self.gain, self.rng = link, gain, np.random.default_rng(seed)
        self.tx, self.rx = e.Transmitter(link), e.Receiver(link)
        self.written, self.read, self.slots, self.reports = [], [], 0, deque()

    def write(self, *sizes):
        for size in sizes:
            self.written.append(self.rng.bytes(size))
            self.tx.write(self.written[-1])

    def carry(self, symbols):
        variance = 1 / (self.gain or 10 ** (self.link.purpose.snr_db / 10) * self.rng.exponential())
        return symbols + np.sqrt(variance / 2) * self.rng.standard_normal(2 * len(symbols)).view(complex), variance

    def answer(self, report):
        self.reports.append(report)
        self.read += self.rx.read()
        self.slots += 1
        if len(self.reports) == self.link.radio.processes:
            self.tx.hear(self.reports.popleft())

    def slot(self, header_loss=0.0, report_loss=0.0):
        header, symbols = self.tx.send()
        lost = self.rng.random(2) < (header_loss, report_loss)
        report = self.rx.receive(None if lost[0] else header, *self.carry(symbols))
        self.answer(None if lost[1] else report)

    def connect(self):
        """Send the probes that open the connection, and hear all their reports. They are not counted."""
        while self.tx._probing:
            self.slot()
            while self.reports:
                self.tx.hear(self.reports.popleft())
        self.slots = 0
        return self

    def drain(self, most=3000, **losses):
        for _ in range(most):
            if not self.tx.pending:
                return
            self.slot(**losses)
        raise AssertionError("the queue did not drain")

    def idle(self):
        """Enough for the receiver to learn of every packet that it missed."""
        for _ in range(3 * self.link.radio.processes):
            self.slot()

    def in_order(self):
        """Whether all that was read was written, in that order and as often."""
        written = iter(self.written)
        return all(packet in written for packet in self.read)
