"""A real code as its calibration has it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ems_phy.harq.curves import Curve, Steps, curve_of
from ems_phy.link.calibration import Calibration, Shift
from ems_phy.modem.delivery import Delivery, Demapper, delivery_of
from ems_phy.modem.pam import Pam
from ems_phy.streaming.chain.reveal import RevealTable, worth_of
from ems_phy.streaming.codec import Codec, Size
from ems_phy.support.arrays import Ints

_SLOTS_TOLD_APART = 12


def fresh_shares_of(codec: Codec) -> tuple[float, ...]:
    places = [codec.places_after(slots) for slots in range(_SLOTS_TOLD_APART + 1)]
    return tuple((np.diff(places) / (codec.shape.n * codec.shape.levels)).tolist())


@dataclass(frozen=True)
class CalibratedCode:
    pam: Pam
    size: Size
    calibration: Calibration
    table: RevealTable | None = None
    """Of a chain code."""
    demapper: Demapper = "exact"
    fresh_shares: tuple[float, ...] = (1.0,)
    """By slot of a codeword: the share of its LLRs that are no repeats. The last holds for all further slots."""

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
