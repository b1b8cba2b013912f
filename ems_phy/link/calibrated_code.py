"""A real code as its calibration has it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ems_phy.abstraction.blocks import blocks_of
from ems_phy.abstraction.chain import CalibratedChain, ChainMcs, Heard
from ems_phy.abstraction.model import Phy
from ems_phy.abstraction.summing import CalibratedSum, SumMcs
from ems_phy.harq.curves import Curve, Steps, curve_of
from ems_phy.harq.schemes import Scheme
from ems_phy.link.calibration import Calibration, ChainCalibration
from ems_phy.link.occupancy import Store
from ems_phy.modem.delivery import Delivery, Demapper, delivery_of
from ems_phy.modem.pam import Pam
from ems_phy.streaming.chain.reveal import RevealTable, worth_of
from ems_phy.streaming.chain.stack import Stack
from ems_phy.streaming.codec import Size
from ems_phy.support.compilable import Rows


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
    def _room(self) -> int:
        return self.size.payload_bits // self.size.shape.blocks

    def counted(self, efficiency: float = 1.0) -> Curve | Steps:
        """What a protocol counts a slot for: what a chain's table makes room for, or a share of the information."""
        if self.table is not None:
            return worth_of(self.table, self._room, self.size.shape)
        return curve_of(self.delivery.net, efficiency)

    def shifted(self, ending: float, behind: float) -> Self:
        return replace(self, calibration=self.calibration.shifted(ending, behind))

    def mcs_level(self, scheme: Scheme) -> ChainMcs | SumMcs:
        size, blocks = self.size, blocks_of(self.size, curve_of(self.delivery.coded))
        if isinstance(self.calibration, ChainCalibration):
            assert self.table is not None
            tied = 0 if scheme.backtracks else size.message_bits - self.pam.shaped_levels * size.shape.symbols
            form = self.table, self._room, size.shape.blocks
            return ChainMcs(*form, blocks, self.calibration, size.column, size.message_bits, tied)
        most_appended = size.units if scheme.codec == "window" else 0
        return SumMcs(blocks, self.calibration, size.units, most_appended, self.unit_bits)


def calibrated_phy(
    scheme: Scheme, mcs_levels: Sequence[Any], survey: Curve, bands: int, deadline: int, store: Store
) -> Phy:
    if isinstance(mcs_levels[0], ChainMcs):
        return CalibratedChain(Stack(mcs_levels, Rows(Heard, deadline)), np.zeros(bands), store)
    return CalibratedSum(scheme, mcs_levels, survey, np.zeros(bands), store)
