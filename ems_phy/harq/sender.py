"""The transmitter's side of a protocol: from the feedback that it has heard to each slot's header."""

from collections.abc import Sequence
from dataclasses import dataclass

from ems_phy.harq.adaptation.chooser import Chooser
from ems_phy.harq.signalling import NO_STATUS, Header, Report, Rules
from ems_phy.support.compilable import Mutable, compilable


@dataclass(slots=True)
class Nack(Mutable):
    """The last one that a process heard, and the MCS level of the slot that it answered."""

    message: float = 0.0
    status: int = 0
    mcs_level: int = 0


@compilable
@dataclass(frozen=True)
class Sender:
    rules: Sequence[Rules]
    """By MCS level."""
    chooser: Chooser
    uses: int
    """Of a slot, for data."""
    each_slot: bool
    """Whether every slot is a block of its own, which may change the MCS level. Else an episode keeps its first."""

    def opening(self, process: int) -> Header:
        mcs_level = self.chooser.mcs_level(process)
        rules = self.rules[mcs_level]
        return Header(rules.rate * self.uses, NO_STATUS, rules.power(None), mcs_level, 0.0)

    def following(self, process: int, nack: Nack) -> Header:
        """A block that moves to a lower MCS level still needs room for what the last one left unresolved."""
        mcs_level, best = nack.mcs_level, self.chooser.mcs_level(process)
        rules = self.rules[mcs_level]
        append = rules.append(nack.message)
        if self.each_slot and best != mcs_level:
            owed = rules.rate - append
            mcs_level = max(best, min(self.chooser.mcs_level_above(owed), mcs_level))
            append = self.rules[mcs_level].rate - owed
        return Header(append * self.uses, nack.status, rules.power(nack.message), mcs_level, nack.message)

    def hear(self, process: int, nack: Nack, feedback: Report, mcs_level: int, opening: bool) -> None:
        """Take the answer to a slot on that MCS level."""
        self.chooser.post(process, feedback, opening)
        nack.message = feedback.message
        nack.status = feedback.status
        nack.mcs_level = mcs_level
