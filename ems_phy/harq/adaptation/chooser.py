"""Link adaptation: what the transmitter asks of a way to pick the MCS level."""

from dataclasses import dataclass
from typing import Protocol

from ems_phy.harq.signalling import Report
from ems_phy.support.compilable import Mutable, compilable


class Chooser(Protocol):
    """One for all processes. A report takes a round of them to arrive, so it counts from its process's next turn on."""

    def post(self, process: int, report: Report, opening: bool, full: bool) -> None:
        """Send a report on its way. `opening` marks that of an episode's first slot.

        A slot that was not `full` had too little data to test the choice, so its ACK steers no outer loop.
        """

    def mcs_level(self, process: int) -> int:
        """The best MCS level for this turn of a process. To be called once in each."""


@compilable
@dataclass(frozen=True)
class FixedMcs:
    level: int = 0

    def post(self, process: int, report: Report, opening: bool, full: bool) -> None:
        pass

    def mcs_level(self, process: int) -> int:
        return self.level


@dataclass(slots=True)
class Posted(Mutable):
    """A report on its way."""

    waiting: bool = False
    ack: bool = False
    steers: bool = False
    gain: float = 0.0
