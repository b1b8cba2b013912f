"""`brq` and `brq-ems`: backtrack retransmission. Each block reveals what the failed one before it lacks."""

from dataclasses import dataclass

from ems_phy.harq.definition import MARGIN, Brief, Definition, Parameter
from ems_phy.harq.rules import Harq
from ems_phy.harq.schemes import SchemeName
from ems_phy.support.compilable import compilable


@compilable
@dataclass(frozen=True, eq=False)
class BrqRules(Harq):
    """The gain is reported, and as much is appended as the slot delivered, so that u returns to R.

    >>> BrqRules(rate=2.0).append(3.0)
    1.0
    """

    reports_real_number = True

    def feedback(self, unresolved: float, gain: float) -> float:
        return gain

    def append(self, message: float) -> float:
        return min(self.curve.at(message), self.rate)


class Brq(Definition):
    name = "brq"
    scheme: SchemeName = "backtrack"
    limit = "brq"
    rules = BrqRules
    hears_reports = adapts_rate = True
    usual_backoff = 1.5

    def parameters(self, brief: Brief) -> list[Parameter]:
        return [MARGIN] * brief.real


class BrqEms(Brq):
    name = "brq-ems"
    scheme = "joint-chain"
