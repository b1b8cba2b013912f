"""Looking on, slot by slot."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ems_phy.link.ends import RealPhy
from ems_phy.link.phy import Phy, Verdict
from ems_phy.protocols.base import NO_REPORT, Feedback, Request
from ems_phy.support.arrays import NO_BITS, Bits, Llrs
from ems_phy.support.twins import compilable


class SeenFeedback(NamedTuple):
    ack: bool
    message: float
    stuck: int | None
    """The status report, if there was one."""


@dataclass(frozen=True)
class Slot:
    """What happened in one slot. Only real codes have the arrays."""

    gain: float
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


Observer = Callable[[Slot], object]


@compilable
@dataclass(frozen=True)
class Unwatched:
    def see(self, gain: float, request: Request, verdict: Verdict, unresolved: float, feedback: Feedback) -> None:
        pass


@dataclass(frozen=True)
class Watcher:
    observe: Observer
    phy: Phy

    def see(self, gain: float, request: Request, verdict: Verdict, unresolved: float, feedback: Feedback) -> None:
        seen = SeenFeedback(feedback.ack, feedback.message, None if feedback.stuck == NO_REPORT else feedback.stuck)
        common = gain, verdict.power, verdict.new_bits, unresolved, seen, verdict.hold, request.bits
        if isinstance(phy := self.phy, RealPhy):
            delivered = np.concatenate(phy.outcome.payload or [NO_BITS])
            self.observe(
                Slot(*common, phy.iterations, phy.sent[-1], phy.transmitter.coded, phy.receiver.llrs, delivered)
            )
        else:
            self.observe(Slot(*common))
