"""`ems-layers`: redundancy and new bits in two superposed layers, decoded one after the other."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ems_phy.harq.codebook import gains_for
from ems_phy.harq.curves import Curve, Steps
from ems_phy.harq.definition import CAUTION, Definition, Parameter, Setting, TuningContext
from ems_phy.harq.messages import NO_MESSAGE, MessageMenu, Split
from ems_phy.harq.protocols.brq import BrqRules
from ems_phy.harq.rules import Positive
from ems_phy.support.compilable import compilable
from ems_phy.support.errors import require

TUNED = -1.0
_LEAST_POWER = 1e-9


@compilable
@dataclass(frozen=True, eq=False, kw_only=True)
class LayerRules(BrqRules):
    """The redundancy is decoded first, with the new layer as noise. It is then taken away.

    It gets the power that resolves u at a gain h_old: u = C((1 - b) h_old / (1 + b h_old)), which leaves b for the new
    layer. That has the rate C(b h_new). Both gains are those of a first slot's threshold, times `old` and `new`.
    With both at 1 the two layers add up to R, and ideal codes give exactly BRQ.
    """

    threshold: Annotated[float, Field(gt=0)]
    old: Positive
    new: Positive
    share: Annotated[float, Field(le=1)]
    """The redundancy's share of the power, if that is fixed; else `TUNED`."""

    def in_order(self) -> bool:
        return True

    def split(self, owed: float, menu: MessageMenu) -> Split:
        uses, level = menu.uses[-1], menu.needs[-1] / menu.uses[-1]
        stretch = (1 + self.threshold) ** (1 / level)  # 4 for an ideal code; a real one needs more gain for a bit
        old_gain, new_gain = self.old * self.threshold, self.new * self.threshold
        beneath = ((1 + old_gain) / stretch ** (owed / uses) - 1) / old_gain if self.share == TUNED else 1 - self.share
        beneath = min(max(beneath, 0.0), 1 - _LEAST_POWER)
        kind = menu.largest_for(uses * math.log(1 + beneath * new_gain) / math.log(stretch))
        if kind == NO_MESSAGE:
            return Split(kind, uses, 0.0)
        needed = (stretch ** (menu.needs[kind] / uses) - 1) / new_gain  # the redundancy gets what rounding leaves
        return Split(kind, uses, min(needed, beneath) if self.share == TUNED else beneath)

    @property
    def options(self) -> dict[str, float | None]:
        return {"layer_share": None if self.share == TUNED else self.share}


class EmsLayers(Definition):
    name = "ems-layers"
    scheme = "layers"
    limit = "brq"
    rules = LayerRules
    options = ("layer_share",)
    hears_reports = True
    usual_backoff = 1.5

    def parameters(self, context: TuningContext) -> list[Parameter]:
        """The parameters `old` and `new`, which are log2 of the rules' factors of those names."""
        share = context.option("layer_share")
        old = [Parameter("old", -0.25 * context.real, 0.25, -8.0, 2.0)] * (share is None)
        new = [Parameter("new", -0.25 * context.real, 0.25, -8.0, 4.0)] * (share != 1)
        return [*old, *new, *[CAUTION._replace(start=0.9)] * context.real]

    def tuned(self, context: TuningContext, setting: Setting, counted: Curve | Steps) -> dict[str, Any]:
        threshold = float(gains_for(BrqRules(setting.rate, curve=counted), np.array(setting.rate)))
        factors = {name: round(2 ** setting.value(name), 6) for name in ("old", "new")}
        return {"threshold": threshold, **factors, "share": context.option("layer_share") or TUNED}

    def check(self, rules: LayerRules) -> None:
        require(rules.share > 0 or rules.share == TUNED, f"rules.share is above 0, or else {TUNED:g}")
