"""`harq-vl`: retransmissions of variable length, which share a slot in time."""

from dataclasses import dataclass

from ems_phy.harq.definition import CAUTION, MARGIN, Definition, Parameter, TuningContext
from ems_phy.harq.messages import NO_MESSAGE, MessageMenu, Split
from ems_phy.harq.protocols.brq import BrqRules
from ems_phy.support.compilable import compilable, count_up_to


@compilable
@dataclass(frozen=True, eq=False)
class VariableLengthRules(BrqRules):
    """Each open message gets the uses that resolve it in a slot which would decode a first transmission.

    A new message fills the rest. With ideal codes it is then as long as what BRQ appends.
    """

    def in_order(self) -> bool:
        return False

    def split(self, owed: float, menu: MessageMenu) -> Split:
        whole = menu.uses[-1]
        kind = count_up_to(menu.uses, whole * (1 - owed / menu.needs[-1])) - 1
        return Split(kind, whole if kind == NO_MESSAGE else whole - menu.uses[kind], 0.0)


class HarqVl(Definition):
    name = "harq-vl"
    scheme = "split"
    limit = "brq"
    rules = VariableLengthRules
    hears_reports = True
    usual_backoff = 1.5

    def parameters(self, context: TuningContext) -> list[Parameter]:
        """The tuned parameters. `margin` is the standard deviations by which a short message is made shorter."""
        return [CAUTION._replace(start=0.9), MARGIN._replace(start=1.0, low=-2.0)] * context.real
