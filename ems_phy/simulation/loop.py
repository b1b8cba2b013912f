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
        self.ledger.note(process, exchange)
        mcs_level = exchange.answer.verdict.mcs_level
        heard = self.uplink.heard(exchange.answer.report, mcs_level, slot)
        last = self.ends.hear(process, heard, mcs_level)
        self.observer.see(process, slot, exchange, heard, last)
        if last:
            self.ledger.close(process, heard.ack)
        return not last

    def run(self, due: Ints, slot: int, slots: int) -> None:
        """Run the episodes that start from `slot` to before `slots`. It moves on `due`, each process's next slot."""
        count, under_way = len(due), 0
        process = (slot - int(due[0])) % count
        while slot < slots or under_way:
            going_on = self.ledger.episodes[process].turns > 0
            if slot == due[process] and (slot < slots or going_on):
                under_way += int(self.take_turn(process, slot)) - int(going_on)
                due[process] += count
            slot += 1
            process = process + 1 if process + 1 < count else 0


run_compiled = kernel(Loop.run)
"""`Loop.run`, for a loop's compiled copy."""
