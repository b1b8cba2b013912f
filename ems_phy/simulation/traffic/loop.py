"""The loop of a link under load. It runs in Python around real ends, and compiled around the others."""

from dataclasses import dataclass
from typing import Protocol

from ems_phy.simulation.ends import Ends
from ems_phy.simulation.loop import Loop
from ems_phy.support.arrays import Array, Ints
from ems_phy.support.compilable import compilable
from ems_phy.support.jit import kernel

LAST_ROUNDS = 8
"""The idle rounds at the end of a run, in which the receiver lets go of the packets that it has held back."""


class QueuedEnds(Ends, Protocol):
    """Ends with a queue of packets, which are numbered from 0 as they arrive."""

    def admit(self, arrived: int) -> None:
        """Let the queue hold the first `arrived` packets."""

    def has_data(self) -> bool:
        """Whether any bits wait for their first sending."""

    def rest(self, process: int, slot: int) -> None:
        """Send an idle slot."""

    def settled(self, slot: int) -> int:
        """How many packets, at the end of this slot, are delivered in order or lost before one that is."""


@compilable
@dataclass(frozen=True)
class QueueLoop(Loop):
    """The loop under load. A process with no open episode is idle while the queue is empty."""

    ends: QueuedEnds
    arrived: Ints
    """The packets that have arrived by each slot."""
    settled: Ints
    """The packets that are delivered or lost by the end of each slot."""
    emptied: Array
    """Whether each slot left nothing in the queue."""

    def serve(self, least: int, most: int) -> tuple[int, int]:
        """Admit packets for `least` slots, and then until the queue is empty, or up to `most`. End the open episodes.

        Gives the slots that admitted packets, and all slots.
        """
        count, slot, admitted, quiet = len(self.ledger.sent), 0, 0, 0
        while quiet < LAST_ROUNDS * count:
            process = slot % count
            admits = slot == admitted and (slot < least or (slot < most and not self.emptied[slot - 1]))
            if admits:
                self.ends.admit(int(self.arrived[slot]))
                admitted += 1
            going_on = self.ledger.episodes[process].turns > 0
            if going_on or (admits and self.ends.has_data()):
                self.take_turn(process, slot)
            elif admits or self.emptied[admitted - 1]:
                self.ends.rest(process, slot)
            self.settled[slot] = self.ends.settled(slot)
            self.emptied[slot] = not self.ends.has_data()
            quiet = 0 if admits or going_on else quiet + 1
            slot += 1
        return admitted, slot


queue_compiled = kernel(QueueLoop.serve)
"""`QueueLoop.serve`, for a loop's compiled copy."""
