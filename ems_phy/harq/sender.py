"""The transmitter's side of a protocol: from the reports that it has heard to each slot's header."""

from collections.abc import Sequence
from dataclasses import dataclass

from ems_phy.harq.adaptation.chooser import Chooser
from ems_phy.harq.rules import Rules
from ems_phy.harq.signalling import NO_STATUS, Header, Report
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import Mutable, Rows, compilable, count_up_to
from ems_phy.support.jit import plain_or_compiled


@plain_or_compiled
def header_after_silence(rules: Rules, silence: float, mcs_level: int, uses: int) -> Header:
    """The header after a slot that got no report, for which `silence` stands. A receiver can work it out too."""
    return Header(rules.append(silence) * uses, NO_STATUS, rules.power(silence), mcs_level, silence, True, False)


@dataclass(slots=True)
class SenderState(Mutable):
    """A process's episode: its turns so far, the last NACK, and the MCS level of the slot which that answered."""

    turns: int = 0
    message: float = 0.0
    status: int = 0
    lost: bool = False
    mcs_level: int = 0
    full: bool = False
    """Whether there was data enough for all that the last slot could carry."""


@compilable
@dataclass(frozen=True, eq=False)
class Sender:
    """The transmitter's rules for all processes. Its three flags are those of the link's `Scheme`."""

    rules: Sequence[Rules]
    """The protocol's rules for each MCS level."""
    rates: Floats
    """The rate R of each MCS level."""
    chooser: Chooser
    uses: int
    """The real channel uses of a slot that carry data."""
    deadline: int
    level_per_slot: bool
    block_per_slot: bool
    in_units: bool
    episodes: Rows[SenderState]
    """The open episode of each process."""

    def header(self, process: int, queued: float) -> Header:
        """The header of a process's next slot, when that many bits wait. A short queue makes a short block."""
        episode, best = self.episodes[process], self.chooser.mcs_level(process)
        if episode.turns == 0:
            return self.opening(episode, best, queued / self.uses)
        if episode.lost:
            return header_after_silence(self.rules[episode.mcs_level], episode.message, episode.mcs_level, self.uses)
        return self.following(episode, best, queued / self.uses)

    def level_for(self, rate: float, best: int) -> int:
        """The lowest MCS level that has room for this rate, or else the best."""
        return best if rate > self.rates[best] else min(count_up_to(self.rates, rate), best)

    def opening(self, episode: SenderState, best: int, queued: float) -> Header:
        mcs_level = self.level_for(queued, best)
        rules = self.rules[mcs_level]
        episode.full = queued >= self.rates[best]
        rate = min(rules.rate, queued) if self.in_units else rules.rate
        return Header(rate * self.uses, NO_STATUS, rules.power(None), mcs_level, 0.0, False, False)

    def following(self, episode: SenderState, best: int, queued: float) -> Header:
        """The header after a NACK. A block on a lower MCS level still needs room for what the last one left open."""
        mcs_level, rules = episode.mcs_level, self.rules[episode.mcs_level]
        append = rules.append(episode.message)
        owed = rules.rate - append
        wanted = self.level_for(owed + queued, best) if self.block_per_slot else best
        if self.level_per_slot and wanted != mcs_level:
            mcs_level = max(wanted, min(count_up_to(self.rates, owed), mcs_level))
            append = self.rules[mcs_level].rate - owed
        episode.full = queued >= append and (episode.full or self.level_per_slot)
        bits, power = min(append, queued) * self.uses, rules.power(episode.message)
        return Header(bits, episode.status, power, mcs_level, episode.message, False, queued == 0)

    def hear(self, process: int, report: Report, mcs_level: int) -> bool:
        """Take the answer to a slot on that MCS level. Gives whether the episode ends, by an ACK or its deadline."""
        episode = self.episodes[process]
        self.chooser.post(process, report, episode.turns == 0, episode.full)
        episode.message = report.message
        episode.status = report.status
        episode.lost = report.lost
        episode.mcs_level = mcs_level
        over = report.ack or episode.turns + 1 == self.deadline
        episode.turns = 0 if over else episode.turns + 1
        return over
