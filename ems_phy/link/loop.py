"""The loop between the two ends: the only place that sees both the payload sent and the payload delivered."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.channel.noise import add_noise
from ems_phy.ldpc.decoder import Decoded, GraphDecoder
from ems_phy.ldpc.graph import Graph
from ems_phy.link.counts import Counts
from ems_phy.link.ends import Receiver, Transmitter
from ems_phy.link.setup import Link
from ems_phy.protocols.base import Feedback
from ems_phy.support.arrays import Bits, Floats, Llrs, random_bits
from ems_phy.support.jit import jit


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


@jit
def _mean_square(symbols: Floats) -> float:
    """Summed in integers, which is quick and gives the same on every CPU."""
    total = 0
    for i in range(len(symbols)):
        total += int(symbols[i] * symbols[i] * 2.0**24)
    return total * 2.0**-24 / len(symbols)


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

    def __init__(self, rng: np.random.Generator, counts: Counts) -> None:
        self._rng, self._counts = rng, counts
        self._waiting: deque[tuple[int, Bits]] = deque()
        self.slot = self.delivered = 0
        self.newest = np.zeros(0, np.uint8)

    def take(self, count: int) -> Bits:
        self.newest = random_bits(self._rng, count)
        if count:
            self._waiting.append((self.slot, self.newest))
        return self.newest

    def check(self, delivered: Bits) -> None:
        while len(delivered):
            slot, sent = self._waiting.popleft()
            if len(delivered) < len(sent):
                self._waiting.appendleft((slot, sent[len(delivered) :]))
                sent = sent[: len(delivered)]
            if sent.tobytes() == delivered[: len(sent)].tobytes():
                self.delivered += len(sent)
                self._counts.bit_delays[self.slot - slot + 1] += len(sent)
            else:
                self._counts.undetected_errors += 1
                self._counts.dropped_bits += len(sent)
            delivered = delivered[len(sent) :]

    def close(self) -> None:
        self._counts.dropped_bits += sum(len(bits) for _, bits in self._waiting)
        self._counts.add_episode(self.slot, self.delivered)


def run_episode(
    link: Link, gains: Iterator[float], rng: np.random.Generator, counts: Counts, observe: Observer | None = None
) -> None:
    """Send random payload until it is all acknowledged or the deadline passes, and add to `counts`."""
    ledger = _Ledger(rng, counts)
    transmitter, receiver = Transmitter(link, ledger.take), Receiver(link, _Meter(link.decoder, counts), rng)
    feedback = None
    while feedback is None or not (feedback.ack or ledger.slot == link.deadline):
        ledger.slot, ledger.newest = ledger.slot + 1, ledger.newest[:0]
        gain, iterations = next(gains), counts.iterations
        symbols = transmitter.send(feedback)
        feedback, delivered = receiver.receive(add_noise(symbols, gain, rng), gain)
        ledger.check(delivered)
        power = _mean_square(symbols)
        counts.energy += power
        counts.units += -(-len(ledger.newest) // link.codec.unit_bits)
        counts.status_reports += feedback.stuck is not None
        counts.buffer_peak = max(counts.buffer_peak, receiver.decoder.stored)
        if observe:
            arrays = (ledger.newest, transmitter.coded, receiver.llrs, delivered)
            observe(
                Slot(
                    gain,
                    power,
                    len(ledger.newest),
                    receiver.unresolved,
                    feedback,
                    receiver.hold,
                    counts.iterations - iterations,
                    *arrays,
                )
            )
    counts.outages += not feedback.ack
    ledger.close()
