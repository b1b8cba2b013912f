"""A real code as its calibration has it."""

from dataclasses import dataclass, replace
from typing import Self

from ems_phy.harq.curves import Curve, Steps, curve_of
from ems_phy.link.calibration import Calibration
from ems_phy.modem.delivery import Delivery, Demapper, delivery_of
from ems_phy.modem.pam import Pam
from ems_phy.streaming.chain.reveal import RevealTable, worth_of
from ems_phy.streaming.codec import Size


@dataclass(frozen=True)
class CalibratedCode:
    pam: Pam
    size: Size
    calibration: Calibration
    table: RevealTable | None = None
    """Of a chain code."""
    demapper: Demapper = "exact"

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

    def counted(self, efficiency: float = 1.0) -> Curve | Steps:
        """What a protocol counts a slot for: what a chain's table makes room for, or a share of the information."""
        if self.table is not None:
            return worth_of(self.table, self.room, self.size.shape)
        return curve_of(self.delivery.net, efficiency)

    def shifted(self, ending: float, behind: float) -> Self:
        return replace(self, calibration=self.calibration.shifted(ending, behind))
