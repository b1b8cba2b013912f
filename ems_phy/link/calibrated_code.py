"""A real code as its calibration has it, and the test for skipping a decoding attempt that follows from that."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ems_phy.harq.curves import Curve, Steps, curve_of
from ems_phy.harq.schemes import Scheme
from ems_phy.harq.signalling import Header
from ems_phy.link.calibration import Calibration, Shift, SumCalibration, kind_of
from ems_phy.modem.delivery import Delivery, Demapper, delivery_of
from ems_phy.modem.pam import Pam
from ems_phy.streaming.chain.reveal import RevealTable, worth_of
from ems_phy.streaming.codec import USUAL_DEVIATIONS, Codec, MutualInformation, Size
from ems_phy.streaming.window.codec import whole_units
from ems_phy.support.arrays import Floats, Ints

_SLOTS_TOLD_APART = 12
_LEAST_WORTH = 0.88  # of a slot's information, so that a better decoder than the one tuned for can show it
_DEVIATIONS_BEFORE_AN_APPEND = 2.0  # a missed success then costs only the few bits that the next slot leaves out


def fresh_shares_of(codec: Codec) -> tuple[float, ...]:
    """The share of the LLRs that are no repeats, in each of a codeword's first slots."""
    places = [codec.llrs_after(slots) for slots in range(_SLOTS_TOLD_APART + 1)]
    return tuple((np.diff(places) / (codec.shape.n * codec.shape.levels)).tolist())


@dataclass(frozen=True)
class CalibratedCode:
    """A real code without its bits: its modulation, its size, and what it needs to decode."""

    pam: Pam
    size: Size
    calibration: Calibration
    table: RevealTable | None = None
    """The reveal table, if it is a chain code."""
    demapper: Demapper = "exact"
    fresh_shares: tuple[float, ...] = (1.0,)
    """The share of each slot's LLRs that are no repeats. The last holds for all further slots."""

    @property
    def delivery(self) -> Delivery:
        return delivery_of(self.pam, self.demapper)

    @property
    def rate(self) -> float:
        return self.size.payload_bits / self.size.shape.n

    @property
    def unit_bits(self) -> int:
        return self.size.payload_bits // self.size.units

    @property
    def room(self) -> int:
        """The revealed and new bits of one block of a chain."""
        return self.size.payload_bits // self.size.shape.blocks

    def places_up_to(self, slots: int) -> Ints:
        """The LLRs that a receiver holds after each number of slots, from 0 to that many."""
        shares = np.take(self.fresh_shares, np.arange(slots), mode="clip")
        return np.append(0, np.rint(shares * self.size.shape.n * self.pam.bits).astype(np.int64).cumsum())

    def counted(self, efficiency: float = 1.0) -> Curve | Steps:
        """What a protocol counts a slot for: what a chain's table makes room for, or a share of the information."""
        if self.table is not None:
            return worth_of(self.table, self.room, self.size.shape)
        return curve_of(self.delivery.net, efficiency)

    def shifted(self, shift: Shift) -> Self:
        return replace(self, calibration=self.calibration.shifted(shift))


class AttemptTest:
    """Works out what each slot is worth to one code, so that its receiver can skip hopeless attempts."""

    def __init__(self, model: CalibratedCode, scheme: Scheme, deadline: int) -> None:
        self.curve, self._model, self._adds = curve_of(model.delivery.coded).listed(), model, scheme.adds_information
        self._uses, self._load = model.size.shape.n, model.size.load
        self._turns_before_an_append = deadline - 1 if scheme.appends else 0

    def information_of(self, turn: int, header: Header, bands: Floats) -> MutualInformation:
        """What a slot is worth to the code, in message bits."""
        information, dispersion = self.curve.moments(self.curve.effective_snr(bands))
        calibration, size = self._model.calibration, self._model.size
        deviations = _DEVIATIONS_BEFORE_AN_APPEND if turn < self._turns_before_an_append else USUAL_DEVIATIONS
        if not isinstance(calibration, SumCalibration):
            bits = self._uses * information / calibration.threshold
            return MutualInformation(bits, self._uses * dispersion, deviations)
        turn *= self._adds
        appended = whole_units(header.bits, self._model.unit_bits, size.units) if size.units > 1 else 0
        worth = calibration.worth_of(kind_of(turn, appended, size.units), information / self._load)
        worth -= calibration.level_after(turn + 1) - (calibration.level_after(turn) if turn else 0.0)
        bits = max(worth * self._load, _LEAST_WORTH * information)
        return MutualInformation(self._uses * bits, self._uses * dispersion * calibration.scatter**2, deviations)
