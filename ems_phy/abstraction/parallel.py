"""Messages side by side, each with a calibrated code. An ideal one has the calibration that loses nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ems_phy.abstraction.model import EffectiveSnr
from ems_phy.harq.controller import Verdict
from ems_phy.harq.curves import Curve
from ems_phy.harq.messages import Message, Messages
from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.link.calibration import KINDS_OF_POSITION, KNOTS, LEAST_DISPERSION, LENGTHS, SumCalibration
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import compilable

_ROUNDING = 1e-9
LOSSLESS = SumCalibration(
    *(1.0, np.tile(np.linspace(0, 1, KNOTS), (KINDS_OF_POSITION, 1)), np.zeros(LENGTHS), 0.0),
    *(np.zeros(KINDS_OF_POSITION), 1.0, np.zeros(3), 0.0),
)


@compilable
@dataclass(frozen=True, eq=False)
class CalibratedForm:
    """A family of codes on one modulation. `load` is the message bits a use of the one that was calibrated."""

    curve: Curve
    calibration: SumCalibration
    load: float


@dataclass(slots=True)
class ReceivedMessage(Message):
    """What the receiver has gathered of an open message. Its worth and variance are in bits."""

    pieces: int = 0
    worth: float = 0.0
    variance: float = 0.0
    luck: float = 0.0
    decoded: bool = False


@compilable
@dataclass(frozen=True, eq=False)
class ModelledParallel:
    """The `CodeModel` of messages that share their slots."""

    messages: Messages[ReceivedMessage]
    forms: Sequence[CalibratedForm]
    payloads: Floats
    """The payload of each kind of message."""
    loads: Floats
    """The worth at which half of the messages of each kind decode."""
    held: Floats

    def begin(self, mcs_level: int) -> None:
        self.messages.clear()

    def carry(self, header: Header, snr: EffectiveSnr, slot: int) -> tuple[float, Verdict]:
        messages, now = self.messages, self.messages.now
        report_curve, new_bits = self.forms[messages.menu.forms[-1]].curve, 0.0
        if messages.advance(header):
            newest = messages.rows[now.end - 1]
            newest.pieces, newest.worth, newest.variance, newest.luck = 0, 0.0, 0.0, snr.luck(slot).ending
            newest.decoded, new_bits = False, float(self.payloads[newest.kind])
        snr.carried(report_curve, slot, header.power, self.held, False)
        marks, oldest = 0, now.end
        for index in range(now.first, now.end):
            message = messages.rows[index]
            if not message.decoded:
                self.gather(message)
                message.decoded = (oldest == now.end or not messages.rules.in_order()) and self.decodes(message)
            marks |= int(message.decoded and not message.acknowledged) << index - now.first
            oldest = oldest if message.decoded else min(oldest, index)
        decoded, judged = oldest == now.end, snr.judged(report_curve, slot, header.power)
        status = NO_STATUS if decoded or not marks else marks
        cleared = now.turns if decoded else messages.rows[oldest].turn
        return new_bits, Verdict(judged, header.mcs_level, decoded, False, status, cleared)

    def gather(self, message: ReceivedMessage) -> None:
        form = self.forms[self.messages.menu.forms[message.kind]]
        curve = self.forms[message.form].curve
        information, dispersion = self.messages.moments(curve, message.power, message.beneath, self.held)
        worth = form.calibration.worth_of(min(message.pieces, KINDS_OF_POSITION - 1), information / form.load)
        message.worth += message.uses * form.load * worth
        message.variance += message.uses * (dispersion + LEAST_DISPERSION)
        message.pieces += message.uses > 0

    def decodes(self, message: ReceivedMessage) -> bool:
        calibration = self.forms[self.messages.menu.forms[message.kind]].calibration
        needed = self.loads[message.kind] * (1 - _ROUNDING + calibration.level_after(message.pieces))
        return bool(message.worth >= needed + message.luck * calibration.scatter * math.sqrt(message.variance))
