"""Looking on, slot by slot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ems_phy.abstraction.model import Phy, Verdict
from ems_phy.harq.signalling import NO_STATUS, Header, Report
from ems_phy.simulation.real_ends import RealPhy
from ems_phy.support.arrays import NO_BITS, Bits, Floats, Llrs
from ems_phy.support.compilable import compilable


class Turn(NamedTuple):
    """All that the loop knows of a slot."""

    process: int
    slot: int
    header: Header
    verdict: Verdict
    unresolved: float
    feedback: Report
    heard: Report
    last: bool


class SeenFeedback(NamedTuple):
    ack: bool
    message: float
    stuck: int | None
    """The status report, if there was one."""


@dataclass(frozen=True)
class Slot:
    """What happened in one slot. Only real codes have the arrays."""

    gain: float
    """The mean over its sub-bands."""
    power: float
    new_bits: float
    unresolved: float
    """The controller's count after the slot, before any append."""
    feedback: SeenFeedback
    hold: bool
    """The newest bits decoded and older ones did not."""
    wanted_bits: float
    """What the protocol asked the slot to append."""
    iterations: int = 0
    payload: Bits | None = None
    coded: Bits | None = None
    llrs: Llrs | None = None
    delivered: Bits | None = None
    process: int = 0
    rung: int = 0
    """The MCS level."""
    heard: SeenFeedback | None = None
    """What the transmitter took the feedback for."""
    last: bool = False
    """Whether the transmitter ends the episode here."""


Observer = Callable[[Slot], object]


@compilable
@dataclass(frozen=True)
class Unwatched:
    def see(self, turn: Turn) -> None:
        pass


def _seen(feedback: Report) -> SeenFeedback:
    return SeenFeedback(feedback.ack, feedback.message, None if feedback.status == NO_STATUS else feedback.status)


class Watcher:
    def __init__(self, observe: Observer, gains: Floats, phys: Sequence[Phy]) -> None:
        self._observe, self._gains, self._phys, self._passed_on = observe, gains, phys, [0] * len(phys)

    def see(self, turn: Turn) -> None:
        verdict, gain = turn.verdict, float(self._gains[turn.slot].mean())
        slot = Slot(
            *(gain, verdict.power, verdict.new_bits, turn.unresolved, _seen(turn.feedback), verdict.hold),
            wanted_bits=turn.header.bits,
            process=turn.process,
            rung=verdict.mcs_level,
            heard=_seen(turn.heard),
            last=turn.last,
        )
        if isinstance(phy := self._phys[turn.process], RealPhy):
            arrays = {"payload": phy.sent[-1], "coded": phy.transmitter.coded, "llrs": phy.receiver.llrs}
            slot = replace(slot, iterations=phy.iterations, delivered=self._delivered(turn, phy), **arrays)  # type: ignore[arg-type]
        self._observe(slot)

    def _delivered(self, turn: Turn, phy: RealPhy) -> Bits:
        """After a missed ACK, an episode is decoded a second time. What it delivered before is not passed on again."""
        fresh = np.concatenate(phy.outcome.payload or [NO_BITS, *phy.outcome.early])[self._passed_on[turn.process] :]
        self._passed_on[turn.process] = 0 if turn.last else self._passed_on[turn.process] + len(fresh)
        return fresh
