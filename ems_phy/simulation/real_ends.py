"""A link that sends bits, as the loop meets it."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Protocol

import numpy as np

from ems_phy.abstraction.effective_snr import Medium
from ems_phy.abstraction.model import Verdict
from ems_phy.harq.signalling import Header
from ems_phy.harq.curves import Curve
from ems_phy.simulation.channel import Air, Reception
from ems_phy.link.meter import Meter
from ems_phy.streaming.codec import Outcome, Source
from ems_phy.support.arrays import NO_BITS, Bits, Floats, Llrs
from ems_phy.support.randomness import random_bits


class Sending(Protocol):
    @property
    def coded(self) -> Bits: ...

    def send(self, header: Header) -> tuple[Floats, int]: ...


class Receiving(Protocol):
    @property
    def llrs(self) -> Llrs: ...

    @property
    def stored(self) -> int: ...

    def receive(self, header: Header, mcs_level: int, reception: Reception) -> Outcome: ...


Ends = Callable[[int, Source], tuple[Sending, Receiving]]
"""Makes those of an episode, given its first MCS level."""


class RealPhy:
    """Random payload from one end to the other. This is the only place that sees both what was sent and delivered."""

    transmitter: Sending
    receiver: Receiving
    outcome: Outcome
    iterations: int
    """Of the last slot."""
    sent: list[Bits]
    """The new bits of each slot of the episode."""

    def __init__(self, ends: Ends, surveys: Sequence[Curve], air: Air, meter: Meter, rng: np.random.Generator) -> None:
        """`surveys` has for each MCS level the curve by which a report sums up the sub-bands."""
        self._ends, self._surveys, self._air, self.meter, self._rng, self._held = ends, surveys, air, meter, rng, 0

    def _take(self, count: int) -> Bits:
        self.sent[-1] = random_bits(self._rng, count)
        return self.sent[-1]

    def begin(self, mcs_level: int) -> None:
        self.sent = []
        self.transmitter, self.receiver = self._ends(mcs_level, self._take)

    def carry(self, header: Header, medium: Medium, slot: int) -> Verdict:
        self.sent.append(NO_BITS)
        iterations_before = self.meter.iterations
        symbols, mcs_level = self.transmitter.send(header)
        ripple = self._surveys[mcs_level].ripple
        reception, power = self._air.carry(symbols, medium.draws.gains[slot], header.power, ripple)
        self.outcome = outcome = self.receiver.receive(header, mcs_level, reception)
        self.iterations = self.meter.iterations - iterations_before
        self._hold(self.receiver.stored)
        decoded = outcome.payload is not None
        if decoded or outcome.early:
            self._delivered = b"".join(map(np.ndarray.tobytes, outcome.payload or outcome.early))
            self._places = [0, *accumulate(map(len, self.sent))]
        if decoded:
            self._hold(0)
        gain = self._surveys[mcs_level].effective_snr(reception.bands)
        return Verdict(
            len(self.sent[-1]), power, gain, mcs_level, decoded, outcome.hold, outcome.status, len(outcome.early)
        )

    def _hold(self, llrs: int) -> None:
        """The processes share the meter, as they would the memory."""
        meter = self.meter
        meter.buffered, self._held = meter.buffered + llrs - self._held, llrs
        meter.buffer_peak = max(meter.buffer_peak, meter.buffered)

    def intact(self, turn: int) -> bool:
        return not len(self.sent[turn]) or self._delivered.startswith(self.sent[turn].tobytes(), self._places[turn])
