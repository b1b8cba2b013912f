"""The codes of such a link, and the menu that its rules choose from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ems_phy.abstraction.parallel import LOSSLESS, Form, Gathered, ModelledParallel
from ems_phy.harq.curves import Curve, curve_of
from ems_phy.harq.messages import Menu, Messages
from ems_phy.link.calibrated_code import CalibratedCode
from ems_phy.link.calibration import LENGTHS, SumCalibration
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import Rows
from ems_phy.support.errors import require
from ems_phy.support.records import Record, Row, WholeRow
from ems_phy.support.several import Several

_IDEAL_KINDS = 4096
_NEGLIGIBLE = 1e-3  # a real message that is owed less would get no symbol


@dataclass(frozen=True, eq=False)
class Kinds(Record):
    """By kind of message, from the least up."""

    forms: WholeRow
    uses: Row
    """Of its first transmission."""
    payloads: Row
    loads: Row
    """The bits of worth at which half of them decode."""
    needs: Row
    """The bits that the rules count before it should decode."""

    def __post_init__(self) -> None:
        require(len({len(row) for row in vars(self).values()}) == 1 and len(self.uses), "its rows must have one length")
        require(min(self.uses.min(), self.payloads.min(), self.needs.min()) > 0, "sizes must be above 0")
        require((np.diff(self.needs) >= 0).all() and (np.diff(self.uses) >= 0).all(), "uses and needs must not fall")


@dataclass(frozen=True, eq=False)
class Mixture:
    kinds: Kinds
    forms: Sequence[Form]
    negligible: float = 0.0

    def menu(self, efficiency: float) -> Menu:
        curves = Several(replace(form.curve, efficiency=efficiency) for form in self.forms)
        return Menu(self.kinds.needs, self.kinds.uses, self.kinds.forms, curves, self.negligible)

    def phys(self, rules: Any, processes: int, bands: int, deadline: int) -> list[ModelledParallel]:
        menu, kinds = self.menu(rules.curve.efficiency), self.kinds
        each = (Messages(rules, menu, Rows(Gathered, deadline)) for _ in range(processes))
        return [ModelledParallel(one, self.forms, kinds.payloads, kinds.loads, np.zeros(bands)) for one in each]


def ideal_mixture(curve: Curve, rate: float, uses: int, in_time: bool) -> Mixture:
    """So many kinds that rounding to them loses next to nothing."""
    shares: Floats = np.arange(1, _IDEAL_KINDS + 1) / _IDEAL_KINDS
    bits, lengths = rate * uses * shares, uses * (shares if in_time else np.ones(_IDEAL_KINDS))
    kinds = Kinds(np.zeros(_IDEAL_KINDS, np.int64), lengths, bits, bits, bits)
    return Mixture(kinds, Several([Form(curve, LOSSLESS, rate)]))


@dataclass(frozen=True, kw_only=True)
class CalibratedMixture(CalibratedCode):
    """Its own modulation, size and calibration are those of the message that opens an episode."""

    kinds: Kinds
    forms: tuple[CalibratedCode, ...]

    def shifted(self, ending: float, behind: float) -> Self:
        """Only for messages of several pieces. A first transmission is just what was calibrated."""

        def moved(form: CalibratedCode) -> CalibratedCode:
            assert isinstance(form.calibration, SumCalibration)
            levels = form.calibration.levels + ending * (np.arange(LENGTHS) > 0)
            return replace(form, calibration=replace(form.calibration, levels=levels))

        return replace(self, forms=tuple(map(moved, self.forms)))

    def mixture(self) -> Mixture:
        def form_of(code: CalibratedCode) -> Form:
            assert isinstance(code.calibration, SumCalibration)
            return Form(curve_of(code.delivery.coded), code.calibration, code.size.load)

        return Mixture(self.kinds, Several(map(form_of, self.forms)), _NEGLIGIBLE)
