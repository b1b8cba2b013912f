"""The calibrated codes of `harq-vl` and `ems-layers`, which have a code for each kind of message."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ems_phy.harq.curves import Curve, curve_of
from ems_phy.harq.messages import MessageMenu
from ems_phy.link.calibrated_code import CalibratedCode
from ems_phy.link.calibration import LENGTHS, Shift, SumCalibration
from ems_phy.support.errors import require
from ems_phy.support.records import Record, Row, WholeRow
from ems_phy.support.several import Several

_NEGLIGIBLE = 1e-3  # a real message that is owed less would get no symbol


@dataclass(frozen=True, eq=False)
class Kinds(Record):
    """The sizes of each kind of message, from the least up."""

    forms: WholeRow
    """The index of each kind's modulation and calibration in `CalibratedMixture.forms`."""
    uses: Row
    """The channel uses of a message's first transmission."""
    payloads: Row
    loads: Row
    """The worth, in bits, at which half of the messages decode."""
    needs: Row
    """The bits that the rules count before a message should decode."""

    def __post_init__(self) -> None:
        require(len({len(row) for row in vars(self).values()}) == 1 and len(self.uses), "its rows must have one length")
        require(min(self.uses.min(), self.payloads.min(), self.needs.min()) > 0, "sizes must be above 0")
        require((np.diff(self.needs) >= 0).all() and (np.diff(self.uses) >= 0).all(), "uses and needs must not fall")

    def menu(self, curves: Iterable[Curve], negligible: float) -> MessageMenu:
        """What the rules choose from. `curves` has what they count a use for, by form."""
        return MessageMenu(self.needs, self.uses, self.forms, Several(curves), negligible)


@dataclass(frozen=True, kw_only=True)
class CalibratedMixture(CalibratedCode):
    """A calibrated code for each kind of message. Its own fields are those of an episode's first message."""

    kinds: Kinds
    forms: tuple[CalibratedCode, ...]

    def shifted(self, shift: Shift) -> Self:
        """The code with more needed by messages of several pieces. A first transmission stays as calibrated."""

        def moved(form: CalibratedCode) -> CalibratedCode:
            assert isinstance(form.calibration, SumCalibration)
            levels = form.calibration.levels + shift.ending * (np.arange(LENGTHS) > 0)
            return replace(form, calibration=replace(form.calibration, levels=levels))

        return replace(self, forms=tuple(map(moved, self.forms)))

    def menu(self, efficiency: float) -> MessageMenu:
        return self.kinds.menu((curve_of(form.delivery.coded, efficiency) for form in self.forms), _NEGLIGIBLE)
