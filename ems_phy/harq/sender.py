"""The transmitter's side of a protocol: from the feedback that it has heard to each slot's header."""

from collections.abc import Sequence
from dataclasses import dataclass

from ems_phy.harq.adaptation.chooser import Chooser
from ems_phy.harq.base import NO_REPORT, Feedback, Request, Rules
from ems_phy.support.compilable import Mutable, compilable


@dataclass(slots=True)
class Nack(Mutable):
    """The last one that a process heard, and the rung of the slot that it answered."""

    message: float = 0.0
    stuck: int = 0
    rung: int = 0


@compilable
@dataclass(frozen=True)
class Sender:
    rules: Sequence[Rules]
    """By rung."""
    chooser: Chooser
    uses: int
    """Of a slot, for data."""
    each_slot: bool
    """Whether every slot is a block of its own, which may change the rung. Else an episode keeps its first."""

    def opening(self, process: int) -> Request:
        rung = self.chooser.rung(process)
        rules = self.rules[rung]
        return Request(rules.rate * self.uses, NO_REPORT, rules.power(None), rung, 0.0)

    def following(self, process: int, nack: Nack) -> Request:
        """A block that moves to a lower rung still needs room for what the last one left unresolved."""
        rung, best = nack.rung, self.chooser.rung(process)
        rules = self.rules[rung]
        append = rules.append(nack.message)
        if self.each_slot and best != rung:
            owed = rules.rate - append
            rung = max(best, min(self.chooser.rung_above(owed), rung))
            append = self.rules[rung].rate - owed
        return Request(append * self.uses, nack.stuck, rules.power(nack.message), rung, nack.message)

    def hear(self, process: int, nack: Nack, feedback: Feedback, rung: int, opening: bool) -> None:
        """Take the answer to a slot on that rung."""
        self.chooser.post(process, feedback, opening)
        nack.message = feedback.message
        nack.stuck = feedback.stuck
        nack.rung = rung
