"""The loop of every link. It runs in Python around real codes and users' protocols, and compiled around the others."""

from dataclasses import dataclass

from ems_phy.link.draws import Draws
from ems_phy.link.ledger import Ledger
from ems_phy.link.phy import Luck, Phy
from ems_phy.link.watch import Unwatched, Watcher
from ems_phy.protocols.base import NO_REPORT, Request
from ems_phy.protocols.controller import Controller
from ems_phy.protocols.reports import GainReports
from ems_phy.support.jit import spanning_kernel
from ems_phy.support.twins import compilable


@compilable
@dataclass(frozen=True)
class Loop:
    """What a slot carries follows from the feedback alone, so the transmitter learns nothing else of the channel."""

    controller: Controller
    reports: GainReports
    phy: Phy
    ledger: Ledger
    watcher: Watcher | Unwatched
    n: int
    deadline: int

    def run_episode(self, draws: Draws, start: int) -> int:
        """Send until all is acknowledged or the deadline passes. Gives the first slot of the next episode."""
        protocol = self.controller.protocol
        self.phy.begin()
        self.controller.begin()
        request = Request(protocol.rate * self.n, NO_REPORT, protocol.power(None))
        slot = start
        while True:
            gain = float(draws.gains[slot])
            verdict = self.phy.carry(request, gain, Luck(draws.normals[slot, 0], draws.normals[slot, 1]))
            reported = self.reports.seen(gain * request.power, draws.normals[slot, 2])
            unresolved = self.controller.count(reported)
            feedback = self.controller.answer(reported, verdict.decoded, verdict.hold, verdict.stuck)
            self.ledger.note(slot - start, verdict)
            self.watcher.see(gain, request, verdict, unresolved, feedback)
            slot += 1
            if feedback.ack or slot - start == self.deadline:
                self.ledger.close(slot - start, feedback.ack, self.phy)
                return slot
            request = Request(
                protocol.append(feedback.message) * self.n, feedback.stuck, protocol.power(feedback.message)
            )

    def run(self, draws: Draws, slots: int) -> int:
        """The episodes that start within `slots`. The draws must reach a deadline further. Gives the slots used."""
        slot = 0
        while slot < slots:
            slot = self.run_episode(draws, slot)
        return slot


@spanning_kernel
def run_compiled(loop: Loop, draws: Draws, slots: int) -> int:
    """`Loop.run`, on a loop's twin."""
    return loop.run(draws, slots)
