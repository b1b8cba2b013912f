"""The loop of every link. It runs in Python around real ends and users' protocols, and compiled around the others."""

from dataclasses import dataclass

from ems_phy.simulation.ends import Ends
from ems_phy.simulation.ledger import Ledger
from ems_phy.simulation.observer import NoObserver, SlotObserver
from ems_phy.simulation.uplink import PerfectUplink, Uplink
from ems_phy.support.arrays import Ints
from ems_phy.support.compilable import compilable
from ems_phy.support.jit import kernel


@compilable
@dataclass(frozen=True)
class Loop:
    """Stop-and-wait processes take turns. The transmitter learns of the channel by what the uplink lets through."""

    ends: Ends
    uplink: PerfectUplink | Uplink
    ledger: Ledger
    observer: SlotObserver | NoObserver

    def take_turn(self, process: int, slot: int) -> bool:
        """Send a slot, and answer it. Gives whether the process's episode goes on."""
        exchange = self.ends.exchange(process, slot)
        self.ledger.note(process, slot, exchange)
        mcs_level = exchange.answer.verdict.mcs_level
        heard = self.uplink.heard(exchange.answer.report, mcs_level, slot)
        last = self.ends.hear(process, heard, mcs_level)
        self.observer.see(process, slot, exchange, heard, last)
        if last:
            self.ledger.close(process, heard.ack)
        return not last

    def run(self, due: Ints, starts: Ints, slots: int) -> None:
        """From each of `starts` in turn, run the episodes that start within `slots`.

        It moves on `due`, each process's next slot. For each start, they all move so that the earliest is there.
        """
        count, under_way = len(due), 0
        for start in starts:
            earliest = due[0]
            for process in range(count):
                earliest = min(earliest, due[process])
            for process in range(count):
                due[process] += start - earliest
            slot, stop = int(start), int(start) + slots
            process = (slot - int(due[0])) % count
            while slot < stop or under_way:
                going_on = self.ledger.episodes[process].turns > 0
                if slot == due[process] and (slot < stop or going_on):
                    under_way += int(self.take_turn(process, slot)) - int(going_on)
                    due[process] += count
                slot += 1
                process = process + 1 if process + 1 < count else 0


run_compiled = kernel(Loop.run)
"""`Loop.run`, for a loop's compiled copy."""
