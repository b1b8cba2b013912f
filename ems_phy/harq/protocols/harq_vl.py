"""`harq-vl`: retransmissions of variable length, which share a slot in time."""

from dataclasses import dataclass, field

from ems_phy.harq.messages import NO_MESSAGE, Menu, Split
from ems_phy.harq.rules import Brq
from ems_phy.harq.schemes import SchemeName
from ems_phy.support.compilable import PYTHON_ONLY, compilable, count_up_to


@compilable
@dataclass(frozen=True, eq=False)
class VariableLength(Brq):
    """Each open message gets the uses that resolve it in a slot which would decode a first transmission.

    A new message fills the rest. With ideal codes it is then as long as what BRQ appends.
    """

    scheme: SchemeName = field(default="split", metadata=PYTHON_ONLY)

    def in_order(self) -> bool:
        return False

    def split(self, owed: float, menu: Menu) -> Split:
        whole = menu.uses[-1]
        kind = count_up_to(menu.uses, whole * (1 - owed / menu.needs[-1])) - 1
        return Split(kind, whole if kind == NO_MESSAGE else whole - menu.uses[kind], 0.0)
