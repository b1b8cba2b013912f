"""The loop between the two ends: the only place that sees both the payload sent and the payload delivered."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.channel.noise import carry
from ems_phy.ldpc.decoder.native import Decoded, GraphDecoder
from ems_phy.ldpc.graph import Graph
from ems_phy.link.counts import Counts
from ems_phy.link.ends import Receiver, Transmitter
from ems_phy.link.setup import Link
from ems_phy.protocols.base import Feedback
from ems_phy.support.arrays import NO_BITS, Bits, Llrs
from ems_phy.support.randomness import random_bits


@dataclass(frozen=True)
class Slot:
    """What happened in one slot. With ideal codes there are no arrays."""

    gain: float
    power: float
    new_bits: float
    unresolved: float
    """The controller's count after the slot, before any append."""
    feedback: Feedback
    hold: bool = False
    """The newest bits decoded and older ones did not."""
    iterations: int = 0
    payload: Bits | None = None
    coded: Bits | None = None
    llrs: Llrs | None = None
    delivered: Bits | None = None


Observer = Callable[[Slot], object]


class _Meter:
    """A decoder that counts its work."""

    def __init__(self, decoder: GraphDecoder, counts: Counts) -> None:
        self._decoder, self._counts = decoder, counts

    def decode(self, graph: Graph, llrs: ArrayLike) -> Decoded:
        decoded = self._decoder.decode(graph, llrs)
        iterations = sum(decoded.iterations.tolist())
        self._counts.iterations += iterations
        self._counts.edge_updates += iterations * len(graph.columns) * graph.lifting
        return decoded


class _Ledger:
    """The source of an episode's payload, which checks what comes out against what went in."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self.sent: list[Bits] = []
        """The new bits of each slot."""

    def take(self, count: int) -> Bits:
        self.sent[-1] = bits = random_bits(self._rng, count)
        return bits

    def close(self, delivered: list[Bits] | None, counts: Counts) -> None:
        """Count the episode. Each slot's bits are judged on their own."""
        found = b"".join(map(np.ndarray.tobytes, delivered or ()))
        place, good, age = 0, 0, len(self.sent)
        for bits in self.sent:
            if size := len(bits):
                if found.startswith(bits.tobytes(), place):
                    good += size
                    counts.bit_delays[age] += size
                elif delivered is not None:
                    counts.undetected_errors += 1
            place, age = place + size, age - 1
        counts.outages += delivered is None
        counts.dropped_bits += place - good
        counts.add_episode(len(self.sent), good)


def run_episode(
    link: Link, gains: Iterator[float], rng: np.random.Generator, counts: Counts, observe: Observer | None = None
) -> None:
    """Send random payload until it is all acknowledged or the deadline passes, and add to `counts`."""
    ledger = _Ledger(rng)
    transmitter, receiver = Transmitter(link, ledger.take), Receiver(link, _Meter(link.decoder, counts), rng)
    feedback = None
    while feedback is None or not (feedback.ack or len(ledger.sent) == link.deadline):
        ledger.sent.append(NO_BITS)
        gain, iterations = next(gains), counts.iterations
        signal, power = carry(transmitter.send(feedback), gain, rng)
        feedback = receiver.receive(signal, gain)
        counts.energy += power
        counts.units += -(-len(ledger.sent[-1]) // link.codec.unit_bits)
        counts.status_reports += feedback.stuck is not None
        counts.buffer_peak = max(counts.buffer_peak, receiver.decoder.stored)
        if observe:
            new, outcome, used = ledger.sent[-1], receiver.outcome, counts.iterations - iterations
            arrays = new, transmitter.coded, receiver.llrs, np.concatenate(outcome.payload or [NO_BITS])
            observe(Slot(gain, power, len(new), receiver.unresolved, feedback, outcome.hold, used, *arrays))
    ledger.close(receiver.outcome.payload, counts)
