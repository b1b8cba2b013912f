"""The loop of every link. It runs in Python around real codes and users' protocols, and compiled around the others."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ems_phy.abstraction.effective_snr import Medium
from ems_phy.abstraction.model import Phy
from ems_phy.harq.controller import Controller
from ems_phy.harq.gain_reports import GainReports
from ems_phy.harq.sender import Nack, Sender
from ems_phy.simulation.ledger import Episode, Ledger
from ems_phy.simulation.uplink import PerfectUplink, Uplink
from ems_phy.simulation.watch import Turn, Unwatched, Watcher
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.compilable import compilable
from ems_phy.support.jit import spanning_kernel


@compilable
@dataclass(frozen=True, eq=False)
class Process:
    """One of the stop-and-wait processes that take turns."""

    controller: Controller
    phy: Phy
    sent: Floats
    episode: Episode = field(default_factory=Episode)
    nack: Nack = field(default_factory=Nack)


@compilable
@dataclass(frozen=True)
class Loop:
    """What a slot carries follows from the feedback alone, so the transmitter learns nothing else of the channel."""

    sender: Sender
    processes: Sequence[Process]
    medium: Medium
    reports: GainReports
    uplink: PerfectUplink | Uplink
    ledger: Ledger
    watcher: Watcher | Unwatched
    deadline: int

    def take_turn(self, index: int, slot: int) -> bool:
        """Send a slot, and answer it. Gives whether the process's episode goes on."""
        process, sender, ledger = self.processes[index], self.sender, self.ledger
        controller, episode, opening = process.controller, process.episode, process.episode.turns == 0
        if opening:
            header = sender.opening(index)
            process.phy.begin(header.mcs_level)
            controller.begin()
        else:
            header = sender.following(index, process.nack)

        verdict = process.phy.carry(header, self.medium, slot)
        duplicate = not opening and episode.settled == episode.turns and verdict.new_bits == 0  # the ACK was missed
        decoded = verdict.decoded or duplicate
        ledger.note(episode, process.sent, verdict)
        ledger.deliver(episode, process.sent, process.phy, episode.turns if decoded else verdict.cleared)

        rules, reported = (
            sender.rules[verdict.mcs_level],
            self.reports.seen(verdict.gain, self.medium.report_error(slot)),
        )
        controller.take_on(header.bits / sender.uses)
        unresolved = controller.count(rules, reported)
        feedback = controller.answer(rules, reported, decoded, verdict.hold, verdict.status)
        heard = self.uplink.heard(feedback, verdict.mcs_level, slot)
        sender.hear(index, process.nack, heard, verdict.mcs_level, opening)

        last = heard.ack or episode.turns == self.deadline
        self.watcher.see(Turn(index, slot, header, verdict, unresolved, feedback, heard, last))
        if last:
            ledger.close(episode, process.sent, heard.ack)
        return not last

    def run(self, due: Ints, slot: int, slots: int) -> None:
        """The episodes that start from `slot` to before `slots`. It moves on `due`, each process's next slot."""
        count, under_way = len(due), 0
        index = (slot - int(due[0])) % count
        while slot < slots or under_way:
            going_on = self.processes[index].episode.turns > 0
            if slot == due[index] and (slot < slots or going_on):
                under_way += int(self.take_turn(index, slot)) - int(going_on)
                due[index] += count
            slot += 1
            index = index + 1 if index + 1 < count else 0


@spanning_kernel
def run_compiled(loop: Loop, due: Ints, slot: int, slots: int) -> None:
    """`Loop.run`, on a loop's compiled copy."""
    loop.run(due, slot, slots)
