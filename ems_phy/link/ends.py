"""The transmitter and the receiver of one episode. Only symbols and feedback pass between them."""

import math

import numpy as np

from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.link.setup import Link
from ems_phy.protocols.base import ACK, Feedback
from ems_phy.protocols.controller import Controller
from ems_phy.streaming.codec import Evidence, Outcome, Request, Source
from ems_phy.support.arrays import Bits, Floats, Llrs


def _next_slot(link: Link, feedback: Feedback | None) -> tuple[Request, float]:
    """What the slot after this feedback carries, and its power. Both ends work that out alike."""
    protocol = link.protocol
    if feedback is None:
        return Request(link.codec.first_bits), protocol.power(None)
    message = feedback.message
    return Request(protocol.append(message) * link.n, feedback.stuck), protocol.power(message)


class Transmitter:
    """Sees the payload and the feedback, and nothing of the channel."""

    coded: Bits
    """The last slot's bits, before scrambling."""

    def __init__(self, link: Link, source: Source) -> None:
        self._link, self._source, self._encoder, self._slot = link, source, link.codec.encoder(), 0

    def send(self, feedback: Feedback | None) -> Floats:
        link = self._link
        request, power = _next_slot(link, feedback)
        self.coded = self._encoder.send(request, self._source)
        symbols = link.modem.modulate(self.coded, self._slot)
        self._slot += link.protocol.scheme != "chase"  # which adds slots, and so needs them scrambled alike
        return symbols if power == 1 else math.sqrt(power) * symbols


class Receiver:
    """Sees the signal and the gain, and nothing of the bits sent."""

    llrs: Llrs
    """The last slot's, after descrambling."""
    outcome: Outcome
    unresolved: float
    """The controller's count after the last slot, before any append."""

    def __init__(self, link: Link, decoder: GraphDecoder, rng: np.random.Generator) -> None:
        self._link, self._rng, self._slot = link, rng, 0
        self._controller, self.decoder = Controller(link.protocol), link.codec.decoder(decoder)
        self._feedback: Feedback | None = None
        self._signal_sum: Floats | float = 0.0
        self._gain_sum = 0.0

    def receive(self, signal: Floats, gain: float) -> Feedback:
        """The feedback for a slot. With an ACK, `outcome` holds the payload of the episode."""
        link = self._link
        request, power = _next_slot(link, self._feedback)
        gain *= power
        reported = link.reports.seen(gain, self._rng)
        if chase := link.protocol.scheme == "chase":  # maximum-ratio combining
            self._signal_sum = self._signal_sum + math.sqrt(gain) * signal
            gain = self._gain_sum = self._gain_sum + gain
            signal = np.divide(self._signal_sum, math.sqrt(gain) or 1)
        self.llrs = link.modem.demodulate(signal, gain, self._slot)
        self._slot += not chase
        information, dispersion = link.curve.moments_at(gain)
        evidence = Evidence(link.n * information, link.n * dispersion)
        self.outcome = outcome = self.decoder.receive(request, self.llrs, evidence)
        self.unresolved = self._controller.count(reported)
        if outcome.payload is not None:
            return ACK
        self._feedback = Feedback(False, self._controller.nack(reported, outcome.hold), outcome.stuck)
        return self._feedback
