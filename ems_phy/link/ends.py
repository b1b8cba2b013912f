"""The transmitter and the receiver of one episode. Only symbols and feedback pass between them."""

import math

import numpy as np

from ems_phy.channel.scrambler import descramble, scramble
from ems_phy.ldpc.decoder import GraphDecoder
from ems_phy.link.setup import Link
from ems_phy.protocols.base import ACK, Feedback
from ems_phy.protocols.controller import Controller
from ems_phy.streaming.codec import NOTHING, Evidence, Request, Source
from ems_phy.support.arrays import Bits, Floats, Llrs


class _End:
    def __init__(self, link: Link) -> None:
        self._link, self._slot = link, 0

    def _next_slot(self, feedback: Feedback | None) -> tuple[Request, float, int]:
        """What the slot after this feedback carries, its power, and its scrambling sequence."""
        link, protocol = self._link, self._link.protocol
        sequence = 0 if protocol.scheme == "chase" else self._slot  # equal symbols can be added
        self._slot += 1
        if feedback is None:
            return Request(link.codec.first_bits), protocol.power(None), sequence
        request = Request(protocol.append(feedback.message) * link.n, feedback.message, feedback.stuck)
        return request, protocol.power(feedback.message), sequence


class Transmitter(_End):
    """Sees the payload and the feedback, and nothing of the channel."""

    def __init__(self, link: Link, source: Source) -> None:
        super().__init__(link)
        self._source, self._encoder = source, link.codec.encoder()
        self.coded: Bits = NOTHING
        """The last slot's bits, before scrambling."""

    def send(self, feedback: Feedback | None) -> Floats:
        request, power, sequence = self._next_slot(feedback)
        self.coded = self._encoder.send(request, self._source)
        symbols = self._link.pam.modulate(scramble(self.coded, sequence))
        return symbols if power == 1 else math.sqrt(power) * symbols


class Receiver(_End):
    """Sees the signal and the gain, and nothing of the bits sent."""

    llrs: Llrs
    """The last slot's, after descrambling."""

    def __init__(self, link: Link, decoder: GraphDecoder, rng: np.random.Generator) -> None:
        super().__init__(link)
        self._rng, self._controller, self.decoder = (rng, Controller(link.protocol), link.codec.decoder(decoder))
        self._feedback: Feedback | None = None
        self._signal_sum: Floats | float = 0.0
        self._gain_sum, self.unresolved, self.hold = 0.0, 0.0, False

    def receive(self, signal: Floats, gain: float) -> tuple[Feedback, Bits]:
        """The feedback for a slot, and the payload that it lets the receiver deliver."""
        link = self._link
        request, power, sequence = self._next_slot(self._feedback)
        gain *= power
        reported = link.reports.seen(gain, self._rng)
        if link.protocol.scheme == "chase":  # maximum-ratio combining
            self._signal_sum = self._signal_sum + math.sqrt(gain) * signal
            gain = self._gain_sum = self._gain_sum + gain
            signal = np.divide(self._signal_sum, math.sqrt(gain) or 1)
        self.llrs = descramble(link.pam.demodulate(signal, gain, max_log=link.max_log), sequence)
        information, dispersion = link.curve.moments_at(gain)
        outcome = self.decoder.receive(request, self.llrs, Evidence(link.n * information, link.n * dispersion))
        self.unresolved, self.hold = self._controller.count(reported), outcome.hold
        if outcome.complete:
            return ACK, outcome.delivered
        self._feedback = Feedback(False, self._controller.nack(reported, outcome.hold), outcome.stuck)
        return self._feedback, outcome.delivered
