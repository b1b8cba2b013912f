"""The two ends of a real link, and the channel between them. Only symbols and the slot's request pass."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.channel.noise import carry
from ems_phy.ldpc.decoder.native import Decoded, GraphDecoder
from ems_phy.ldpc.graph import Graph
from ems_phy.link.phy import Luck, Verdict
from ems_phy.modem.scrambled import Modem, Repeating
from ems_phy.protocols.base import Request
from ems_phy.protocols.curves import Curve
from ems_phy.streaming.codec import Codec, Evidence, Outcome, Source
from ems_phy.streaming.taps import Tap, decode_tapped
from ems_phy.support.arrays import NO_BITS, Bits, Floats, Llrs
from ems_phy.support.randomness import random_bits


class Transmitter:
    """Sees the payload and the request, and nothing of the channel."""

    coded: Bits
    """The last slot's bits, before scrambling."""

    def __init__(self, codec: Codec, modem: Modem | Repeating, source: Source) -> None:
        self._encoder, self._modem, self._source, self._slot = codec.encoder(), modem, source, 0

    def send(self, request: Request) -> Floats:
        self.coded = self._encoder.send(request, self._source)
        symbols = self._modem.modulate(self.coded, self._slot)
        self._slot += 1
        return symbols if request.power == 1 else math.sqrt(request.power) * symbols


class Receiver:
    """Sees the signal, the gain and the request, and nothing of the bits sent."""

    llrs: Llrs
    """The last slot's, after descrambling."""

    def __init__(self, codec: Codec, modem: Modem | Repeating, curve: Curve, decoder: GraphDecoder) -> None:
        self.decoder, self._modem, self._curve, self._slot = codec.decoder(decoder), modem, curve, 0

    def receive(self, request: Request, signal: Floats, gain: float) -> Outcome:
        signal, gain = self._modem.combine(signal, gain * request.power)
        slot = self._modem.demodulate(signal, gain, self._slot)
        self.llrs = slot.llrs
        self._slot += 1
        information, dispersion = self._curve.moments(gain)
        return self.decoder.receive(request, slot, Evidence(len(signal) * information, len(signal) * dispersion))


@dataclass
class Meter:
    """A decoder that counts its work."""

    decoder: GraphDecoder
    iterations: int = 0
    edge_updates: int = 0
    buffer_peak: int = 0

    def decode(self, graph: Graph, llrs: ArrayLike) -> Decoded:
        return self._counted(graph, self.decoder.decode(graph, llrs))

    def decode_tapped(self, graph: Graph, llrs: Llrs, taps: Sequence[Tap]) -> Decoded:
        return self._counted(graph, decode_tapped(self.decoder, graph, llrs, taps))

    def _counted(self, graph: Graph, decoded: Decoded) -> Decoded:
        iterations = sum(decoded.iterations.tolist())
        self.iterations += iterations
        self.edge_updates += iterations * len(graph.columns) * graph.lifting
        return decoded


class RealPhy:
    """Random payload from one end to the other. This is the only place that sees both what was sent and delivered."""

    transmitter: Transmitter
    receiver: Receiver
    outcome: Outcome
    iterations: int
    """Of the last slot."""
    sent: list[Bits]
    """The new bits of each slot of the episode."""

    def __init__(
        self, codec: Codec, modem: Modem, repeats: bool, curve: Curve, decoder: GraphDecoder, rng: np.random.Generator
    ) -> None:
        self._codec, self._modem, self._repeats, self._curve, self._rng = codec, modem, repeats, curve, rng
        self.meter = Meter(decoder)

    def _end_modem(self) -> Modem | Repeating:
        return Repeating(self._modem) if self._repeats else self._modem

    def _take(self, count: int) -> Bits:
        self.sent[-1] = random_bits(self._rng, count)
        return self.sent[-1]

    def begin(self) -> None:
        self.sent = []
        self.transmitter = Transmitter(self._codec, self._end_modem(), self._take)
        self.receiver = Receiver(self._codec, self._end_modem(), self._curve, self.meter)

    def carry(self, request: Request, gain: float, luck: Luck) -> Verdict:
        self.sent.append(NO_BITS)
        iterations_before = self.meter.iterations
        signal, power = carry(self.transmitter.send(request), gain, self._rng)
        self.outcome = outcome = self.receiver.receive(request, signal, gain)
        self.iterations = self.meter.iterations - iterations_before
        self.meter.buffer_peak = max(self.meter.buffer_peak, self.receiver.decoder.stored)
        if outcome.payload is not None:
            self._delivered = b"".join(map(np.ndarray.tobytes, outcome.payload))
            self._places = [0, *accumulate(map(len, self.sent))]
        return Verdict(len(self.sent[-1]), power, outcome.payload is not None, outcome.hold, outcome.stuck)

    def intact(self, slot: int) -> bool:
        return not len(self.sent[slot]) or self._delivered.startswith(self.sent[slot].tobytes(), self._places[slot])
