"""Messages side by side, each with a calibrated code. An ideal one has the calibration that loses nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ems_phy.design.calibration import KINDS_OF_POSITION, KNOTS, LEAST_DISPERSION, LENGTHS, SumCalibration
from ems_phy.link.medium import Medium
from ems_phy.link.phy import Verdict
from ems_phy.protocols.base import NO_REPORT, Request
from ems_phy.protocols.curves import Curve
from ems_phy.protocols.parallel.messages import Message, Messages
from ems_phy.support.arrays import Floats
from ems_phy.support.twins import Mutable, compilable

_ROUNDING = 1e-9
LOSSLESS = SumCalibration(
    *(1.0, np.tile(np.linspace(0, 1, KNOTS), (KINDS_OF_POSITION, 1)), np.zeros(LENGTHS), 0.0),
    *(np.zeros(KINDS_OF_POSITION), 1.0, np.zeros(3), 0.0),
)


@compilable
@dataclass(frozen=True, eq=False)
class Form:
    """A family of codes on one modulation. `load` is the message bits a use of the one that was calibrated."""

    curve: Curve
    calibration: SumCalibration
    load: float


@dataclass(slots=True)
class Gathered(Message):
    """Information and its variance are in bits."""

    pieces: int = 0
    worth: float = 0.0
    variance: float = 0.0
    luck: float = 0.0


@dataclass(slots=True)
class Done(Mutable):
    messages: int = 0


@compilable
@dataclass(frozen=True, eq=False)
class ModelledParallel:
    messages: Messages[Gathered]
    forms: Sequence[Form]
    payloads: Floats
    loads: Floats
    """This and `payloads` are by kind. A load is the worth at which half of the messages decode."""
    held: Floats
    done: Done = field(default_factory=Done)

    def begin(self, rung: int) -> None:
        self.messages.clear()
        self.done.messages = 0

    def carry(self, request: Request, medium: Medium, slot: int) -> Verdict:
        messages, now, done = self.messages, self.messages.now, self.done
        survey, new_bits = self.forms[messages.menu.forms[-1]].curve, 0.0
        if messages.advance(request):
            newest = messages.rows[now.end - 1]
            newest.pieces, newest.worth, newest.variance, newest.luck = 0, 0.0, 0.0, medium.luck(slot).ending
            new_bits = float(self.payloads[newest.kind])
        gain = medium.carried(survey, slot, request.power, self.held, False)
        for index in range(done.messages, now.end):
            self.gather(messages.rows[index], gain)
        while done.messages < now.end and self.decodes(messages.rows[done.messages]):
            done.messages += 1
        decoded, judged = done.messages == now.end, medium.judged(survey, slot, request.power)
        stuck = NO_REPORT if decoded or done.messages == now.first else done.messages
        cleared = now.turns if decoded else messages.rows[done.messages].turn
        return Verdict(new_bits, request.power, judged, 0, decoded, False, stuck, cleared)

    def gather(self, message: Gathered, gain: float) -> None:
        form = self.forms[self.messages.menu.forms[message.kind]]
        information, dispersion = form.curve.moments(self.messages.gain_of(message, gain))
        worth = form.calibration.worth_of(min(message.pieces, KINDS_OF_POSITION - 1), information / form.load)
        message.worth += message.uses * form.load * worth
        message.variance += message.uses * (dispersion + LEAST_DISPERSION)
        message.pieces += 1

    def decodes(self, message: Gathered) -> bool:
        calibration = self.forms[self.messages.menu.forms[message.kind]].calibration
        needed = self.loads[message.kind] * (1 - _ROUNDING + calibration.level_after(message.pieces))
        return bool(message.worth >= needed + message.luck * calibration.scatter * math.sqrt(message.variance))

    def intact(self, turn: int) -> bool:
        return True
