"""`ems-layers`: redundancy and new bits in two superposed layers, decoded one after the other."""

import math
from dataclasses import dataclass, field

from ems_phy.harq.messages import NO_MESSAGE, Menu, Split
from ems_phy.harq.rules import Brq
from ems_phy.harq.schemes import SchemeName
from ems_phy.support.compilable import PYTHON_ONLY, compilable

TUNED = -1.0
_LEAST_POWER = 1e-9


@compilable
@dataclass(frozen=True, eq=False)
class Layers(Brq):
    """The redundancy is decoded first, with the new layer as noise. It is then taken away.

    It gets the power that resolves u at a gain h_old: u = C((1 - b) h_old / (1 + b h_old)), which leaves b for the new
    layer. That has the rate C(b h_new). Both gains are those of a first slot's threshold, times `old` and `new`.
    With both at 1 the two layers add up to R, and ideal codes give exactly BRQ.
    """

    scheme: SchemeName = field(default="layers", metadata=PYTHON_ONLY)
    threshold: float = 1.0
    old: float = 1.0
    new: float = 1.0
    share: float = TUNED
    """Of the power, for the redundancy, if that is fixed."""

    def in_order(self) -> bool:
        return True

    def split(self, owed: float, menu: Menu) -> Split:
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
