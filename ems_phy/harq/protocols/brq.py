"""`brq` and `brq-ems`: backtrack retransmission. Each block reveals what the failed one before it lacks."""

from dataclasses import dataclass

from ems_phy.harq.definition import MARGIN, Definition, Parameter, TuningContext
from ems_phy.harq.rules import Harq
from ems_phy.harq.schemes import SchemeName
from ems_phy.support.compilable import compilable


@compilable
@dataclass(frozen=True, eq=False)
class BrqRules(Harq):
    """The receiver reports the gain h, and the transmitter appends min(C(h), R), so that u returns to R.

    This is the protocol of the paper's Section I-B. Its Theorem 3 gives the throughput, and says when none is better.

    >>> BrqRules(rate=2.0).append(3.0)
    1.0
    """

    reports_real_number = True

    def feedback(self, unresolved: float, gain: float) -> float:
        return gain

    def append(self, message: float) -> float:
        return min(self.curve.at(message), self.rate)


class Brq(Definition):
    """The receiver decodes the newest block, and then backtracks with what each block reveals of the one before."""

    name = "brq"
    scheme: SchemeName = "backtrack"
    limit = "brq"
    rules = BrqRules
    hears_reports = adapts_rate = True
    usual_backoff = 1.5

    def parameters(self, context: TuningContext) -> list[Parameter]:
        return [MARGIN] * context.real


class BrqEms(Brq):
    """BRQ's reports and appends, with a receiver that decodes the newest blocks jointly (the paper's Section IV)."""

    name = "brq-ems"
    scheme = "joint-chain"
