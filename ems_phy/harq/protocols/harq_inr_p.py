"""`harq-inr-p`: incremental redundancy with power control."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ems_phy.harq.curves import Curve, Steps
from ems_phy.harq.definition import CAUTION, Definition, Parameter, Setting, TuningContext
from ems_phy.harq.rules import Harq, Positive
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import compilable
from ems_phy.support.errors import require
from ems_phy.support.records import Row

_DEPTH = Parameter("depth", 1.0, 0.25, 0.0, 1.5)
"""The exponent on theory's powers; at 0 the power is constant."""


@compilable
@dataclass(frozen=True, eq=False, kw_only=True)
class PowerRules(Harq):
    """Incremental redundancy at a power rho(u), so that a slot takes u to u - C(h rho(u)).

    This is "HARQ-INR with power adaptation" in the paper's Section VI. The receiver reports u.
    """

    first_power: Positive
    powers: Row
    """The power for each of evenly spaced u from 0 to R."""
    reports_real_number = True

    def feedback(self, unresolved: float, gain: float) -> float:
        return unresolved

    def power(self, message: float | None) -> float:
        if message is None:
            return self.first_power
        return float(self.powers[round(min(message / self.rate, 1.0) * (len(self.powers) - 1))])

    @property
    def power_levels(self) -> Floats:
        return np.unique(np.append(self.powers, self.first_power))


class HarqInrP(Definition):
    """The powers keep the shape of theory's policy for the marginal law. Their depth and their level are tuned."""

    name = "harq-inr-p"
    scheme = "incremental"
    limit = "harq-inr-p"
    rules = PowerRules
    hears_reports = adapts_power = True

    def parameters(self, context: TuningContext) -> list[Parameter]:
        return [_DEPTH, *[CAUTION._replace(start=0.93)] * context.real]

    def tuned(self, context: TuningContext, setting: Setting, counted: Curve | Steps) -> dict[str, Any]:
        depth = setting.value("depth")
        first, powers = (np.round(setting.power * np.power(shape, depth), 6) for shape in context.best_powers())
        return {"first_power": float(first), "powers": powers}

    def check(self, rules: PowerRules) -> None:
        require(len(rules.powers) >= 2 and rules.powers.min() > 0, "rules.powers must be two or more numbers above 0")
