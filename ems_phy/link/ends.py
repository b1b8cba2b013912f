"""The two ends of a real link, and the channel between them. Only symbols and the slot's request pass."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.ldpc.decoder.native import Decoded, GraphDecoder
from ems_phy.ldpc.graph import Graph
from ems_phy.link.air import Air, Reception
from ems_phy.link.hope import Hope
from ems_phy.link.medium import Medium
from ems_phy.link.phy import Verdict
from ems_phy.modem.scrambled import Modem, Repeating
from ems_phy.protocols.base import Request
from ems_phy.protocols.curves import Curve
from ems_phy.streaming.codec import Codec, Outcome, SlotDecoder, SlotEncoder, Source
from ems_phy.streaming.rungs import ends_of
from ems_phy.streaming.taps import Tap, decode_tapped
from ems_phy.support.arrays import NO_BITS, Bits, Floats, Llrs
from ems_phy.support.randomness import random_bits


class RealRungs(NamedTuple):
    """By rung."""

    codecs: Sequence[Codec]
    modems: Sequence[Modem]
    hopes: Sequence[Hope]
    surveys: Sequence[Curve]
    """By which a report sums up the sub-bands."""
    repeat: bool
    """Whether an episode's slots are combined before the demapper."""

    def modems_of_an_end(self) -> Sequence[Modem | Repeating]:
        return list(map(Repeating, self.modems)) if self.repeat else self.modems


class Transmitter:
    """Sees the payload and the request, and nothing of the channel."""

    coded: Bits
    """The last slot's bits, before scrambling."""

    def __init__(self, encoder: SlotEncoder, rungs: RealRungs, source: Source) -> None:
        self._encoder, self._modems, self._source, self._slot = encoder, rungs.modems_of_an_end(), source, 0

    def send(self, request: Request) -> tuple[Floats, int]:
        """The symbols, and for the header the rung that they stand on."""
        self.coded = self._encoder.send(request, self._source)
        rung = self._encoder.rung_taken(request)
        symbols = self._modems[rung].modulate(self.coded, self._slot)
        self._slot += 1
        return symbols if request.power == 1 else math.sqrt(request.power) * symbols, rung


class Receiver:
    """Sees the header and what its front end gives, and nothing of the bits sent."""

    llrs: Llrs
    """The last slot's, after descrambling."""

    def __init__(self, decoder: SlotDecoder, rungs: RealRungs) -> None:
        self.decoder, self._modems, self._hopes, self._slot = decoder, rungs.modems_of_an_end(), rungs.hopes, 0
        self._repeat, self._bands = rungs.repeat, np.zeros(1)

    def receive(self, request: Request, rung: int, reception: Reception) -> Outcome:
        modem = self._modems[rung]
        slot = modem.demodulate(*modem.combine(reception.signal, reception.gain), self._slot)
        self.llrs = slot.llrs
        self._bands = self._bands + reception.bands if self._repeat else reception.bands
        evidence = self._hopes[rung].evidence(self._slot, request, self._bands)
        self._slot += 1
        return self.decoder.receive(request, slot, evidence)


@dataclass
class Meter:
    """A decoder that counts its work."""

    decoder: GraphDecoder
    iterations: int = 0
    edge_updates: int = 0
    buffered: int = 0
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

    def __init__(self, rungs: RealRungs, air: Air, meter: Meter, rng: np.random.Generator) -> None:
        self._rungs, self._air, self.meter, self._rng, self._held = rungs, air, meter, rng, 0

    def _take(self, count: int) -> Bits:
        self.sent[-1] = random_bits(self._rng, count)
        return self.sent[-1]

    def begin(self, rung: int) -> None:
        encoder, decoder = ends_of(self._rungs.codecs, rung, self.meter)
        self.sent = []
        self.transmitter, self.receiver = Transmitter(encoder, self._rungs, self._take), Receiver(decoder, self._rungs)

    def carry(self, request: Request, medium: Medium, slot: int) -> Verdict:
        self.sent.append(NO_BITS)
        iterations_before = self.meter.iterations
        symbols, rung = self.transmitter.send(request)
        ripple = self._rungs.hopes[rung].curve.ripple
        reception, power = self._air.carry(symbols, medium.draws.gains[slot], request.power, ripple)
        self.outcome = outcome = self.receiver.receive(request, rung, reception)
        self.iterations = self.meter.iterations - iterations_before
        self._hold(self.receiver.decoder.stored)
        decoded = outcome.payload is not None
        if outcome.payload is not None:
            self._delivered = b"".join(map(np.ndarray.tobytes, outcome.payload))
            self._places = [0, *accumulate(map(len, self.sent))]
            self._hold(0)
        gain = self._rungs.surveys[rung].flat_gain(reception.bands)
        return Verdict(len(self.sent[-1]), power, gain, rung, decoded, outcome.hold, outcome.stuck)

    def _hold(self, llrs: int) -> None:
        """The processes share the meter, as they would the memory."""
        meter = self.meter
        meter.buffered, self._held = meter.buffered + llrs - self._held, llrs
        meter.buffer_peak = max(meter.buffer_peak, meter.buffered)

    def intact(self, turn: int) -> bool:
        return not len(self.sent[turn]) or self._delivered.startswith(self.sent[turn].tobytes(), self._places[turn])
