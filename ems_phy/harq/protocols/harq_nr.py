"""`harq-nr`: the HARQ of 5G NR. A retransmission is another redundancy version of the transport block."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from ems_phy.harq.curves import Curve, Steps
from ems_phy.harq.definition import Definition, Formula, Parameter, Setting, TuningContext
from ems_phy.harq.rules import Harq, Positive
from ems_phy.harq.schemes import SchemeName
from ems_phy.support.compilable import compilable


@compilable
@dataclass(frozen=True, eq=False)
class SizedRules(Harq):
    """The gain is reported. A slot may start a block on any MCS level, and `scheduler.py` settles its size."""

    need: Positive = 1.0
    """The information, in bits per use, that a block on this MCS level is counted to need."""
    credit_db: Annotated[float, Field(ge=-30, le=30)] = 0.0
    """What the scheduler adds to a CQI when it counts a slot, since the CQI was rounded down."""
    stretch: Positive = 1.0
    """The scheduler's factor on the uses of a retransmission."""
    reports_real_number = True

    def feedback(self, unresolved: float, gain: float) -> float:
        return gain

    def append(self, message: float) -> float:
        return self.rate

    def in_order(self) -> bool:
        return False


class HarqNr(Definition):
    """NR with retransmissions that each take a whole slot."""

    name = "harq-nr"
    scheme: SchemeName = "incremental"
    limit: Formula = "harq-inr"
    rules = Harq
    stand_in = "harq-inr"
    options = ("mcs", "mcs_table", "target_bler", "retransmissions")
    standard = True

    def on(self, scheme: SchemeName) -> Definition:
        return _SIZED if scheme == _SIZED.scheme else super().on(scheme)


class SizedNr(HarqNr):
    """A retransmission takes the share of a slot that the CQI calls for. That is `harq-vl`, whose limit is BRQ's."""

    scheme = "scheduled"
    limit = "brq"
    rules = SizedRules
    stand_in = "brq"

    def parameters(self, context: TuningContext) -> list[Parameter]:
        """The scheduler's parameters, among which `room` is log2 of the stretch."""
        return [Parameter("credit_db", 0.0, 1.0, -6.0, 6.0), Parameter("room", 0.25, 0.25, -2.0, 3.0)]

    def tuned(self, context: TuningContext, setting: Setting, counted: Curve | Steps) -> dict[str, Any]:
        own = {name: setting.value(name) for name in ("need", "credit_db")}
        return own | {"stretch": round(2 ** setting.value("room"), 5)}


_SIZED = SizedNr()
