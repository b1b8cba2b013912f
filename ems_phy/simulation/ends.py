"""What the loop asks of a link's two ends and the channel between them, and the ends that send no bits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from ems_phy.abstraction.model import CodeModel, EffectiveSnr
from ems_phy.abstraction.models import model_maker
from ems_phy.abstraction.occupancy import occupancies_of
from ems_phy.harq.adaptation.chooser import Chooser
from ems_phy.harq.controller import Answer, Controller, Verdict
from ems_phy.harq.sender import Sender
from ems_phy.harq.signalling import Header, Report
from ems_phy.link.links import AnyLink
from ems_phy.support.compilable import Mutable, compilable


class SlotExchange(NamedTuple):
    """A slot, from its header to the receiver's answer."""

    header: Header
    new_bits: float
    power: float
    """The mean power of its symbols."""
    answer: Answer
    iterations: int
    edge_updates: int


class Ends(Protocol):
    def exchange(self, process: int, slot: int) -> SlotExchange:
        """Send the process's next slot through that slot of the channel."""

    def hear(self, process: int, report: Report, mcs_level: int) -> bool:
        """Give the transmitter the report on the process's last slot. Gives whether the episode ends."""


@dataclass(slots=True)
class Delivery(Mutable):
    complete: bool = False
    """Whether all that the episode appended is decoded."""


@compilable
@dataclass(frozen=True, eq=False)
class ModelledProcess:
    controller: Controller
    code: CodeModel
    now: Delivery = field(default_factory=Delivery)


@compilable
@dataclass(frozen=True, eq=False)
class ModelledEnds:
    """The rules of the real ends, around a PHY abstraction in place of their codec."""

    sender: Sender
    processes: Sequence[ModelledProcess]
    snr: EffectiveSnr

    def exchange(self, process: int, slot: int) -> SlotExchange:
        return self.carry(process, slot, math.inf)

    def carry(self, process: int, slot: int, queued: float) -> SlotExchange:
        """Exchange a slot when only `queued` bits wait to be sent."""
        own, header = self.processes[process], self.sender.header(process, queued)
        if self.sender.episodes[process].turns == 0:
            own.code.begin(header.mcs_level)
            own.controller.begin()
            own.now.complete = False
        new_bits, drawn = own.code.carry(header, self.snr, slot)
        decoded = drawn.decoded or (own.now.complete and new_bits == 0)  # a slot after a missed ACK undoes nothing
        own.now.complete = decoded
        verdict = Verdict(drawn.gain, drawn.mcs_level, decoded, drawn.hold, drawn.status, drawn.cleared)
        answer = own.controller.answer(header, verdict, self.snr.gain_error(slot))
        return SlotExchange(header, new_bits, header.power, answer, 0, 0)

    def hear(self, process: int, report: Report, mcs_level: int) -> bool:
        return self.sender.hear(process, report, mcs_level)


def modelled_ends(link: AnyLink, chooser: Chooser, snr: EffectiveSnr) -> ModelledEnds:
    model = model_maker(link)
    processes = link.indexed(ModelledProcess(link.controller(), model(occupancy)) for occupancy in occupancies_of(link))
    return ModelledEnds(link.sender(chooser), processes, snr)
