"""Random codebooks under threshold decoding. `docs/theory.md` says what their error probability bounds."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ems_phy.harq.curves import Curve, curve_of
from ems_phy.modem.information import Information, Tabulated
from ems_phy.options.defaults import LEAST_ERROR
from ems_phy.support.records import Record

_CAPACITIES = np.append(16 * np.linspace(0, 1, 513) ** 2, 1024.0)
_GAUSSIAN = Curve(_CAPACITIES, _CAPACITIES, (1 - 4.0**-_CAPACITIES) / math.log(2) ** 2)
"""The curve of independent Gaussian symbols. Their dispersion, h / (1 + h) nats squared, is above a sphere's."""


def density_curve(information: Information) -> Curve:
    """The mean and the variance of one channel use's information density."""
    return curve_of(information) if isinstance(information, Tabulated) else _GAUSSIAN


@dataclass(frozen=True)
class RandomCodes(Record):
    """Random codes, where a suffix decodes once its information density passes its bits by log2(1 / `error`)."""

    error: Annotated[float, Field(ge=LEAST_ERROR, le=0.5)]
    margin: Annotated[float, Field(ge=-100, le=100)] = 0.0
    """The standard deviations by which the controller counts a slot under its mean density."""

    def spare(self, uses: int) -> float:
        """How far the threshold lies above the message, in bits per use of one slot."""
        return -math.log2(self.error) / uses

    def counted(self, information: Information, uses: int, efficiency: float, backtracks: bool) -> Curve:
        """What the controller counts a slot for. Where each block is decoded alone, each has a threshold to pass."""
        curve = density_curve(information)
        values = curve.values - self.margin * np.sqrt(curve.variances / uses) - backtracks * self.spare(uses)
        rising = np.maximum.accumulate(np.maximum(values, 0.0))
        return Curve(curve.axis, rising, curve.variances, float(efficiency), curve.ripple)
