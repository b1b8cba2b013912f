"""How a receiver puts the slots of an episode together. The controller and every kind of code follow these rules."""

from dataclasses import dataclass, field
from typing import Final, Literal

from ems_phy.support.compilable import PYTHON_ONLY, compilable

SchemeName = Literal[
    "last-slot", "chase", "incremental", "backtrack", "joint-chain", "window", "split", "layers", "scheduled"
]
CodecName = Literal["incremental", "chain", "window", "parallel", "scheduled"]
MOST_OPEN, MOST_SCHEDULED = 48, 7


@compilable
@dataclass(frozen=True)
class Scheme:
    """How a receiver puts an episode's slots together."""

    codec: CodecName = field(metadata=PYTHON_ONLY)
    protocol: str = field(metadata=PYTHON_ONLY)
    """The built-in protocol that stands for the scheme."""
    adds_signals: bool = False
    """Whether the slots repeat one another, and are combined before the demapper."""
    adds_information: bool = False
    """Whether the slots are decoded together."""
    one_message: bool = False
    """Whether the first slot's message is the only one, so that no information is ever surplus."""
    backtracks: bool = False
    """Whether each slot is decoded on its own, with what the next one reveals of it."""
    reports_gain: bool = False
    """Whether what is appended follows from the last slot's gain, and not from u."""
    most_open: int = 0
    """The most messages that may share slots, from the oldest undecoded one on. A status has a bit for each."""

    @property
    def appends(self) -> bool:
        """Whether a later slot of an episode can carry new bits."""
        return self.codec != "incremental"

    @property
    def block_per_slot(self) -> bool:
        """Whether every slot is a block of its own."""
        return self.codec == "chain"

    @property
    def in_units(self) -> bool:
        """Whether the message is a stream of units, which the checks of a window code tie together."""
        return self.codec == "window"

    @property
    def side_by_side(self) -> bool:
        """Whether several messages share a slot, each with a code of its own."""
        return self.most_open > 0

    @property
    def level_per_slot(self) -> bool:
        """Whether each slot may have another MCS level. Else an episode keeps its first."""
        return self.codec in ("chain", "scheduled")

    @property
    def has_levels(self) -> bool:
        """Whether a short queue can make a block on a lower MCS level. A window code takes fewer units instead."""
        return self.codec in ("incremental", "chain", "scheduled")

    @property
    def takes_matcher(self) -> bool:
        """Whether every slot sends a message, whose bits a matcher can shape."""
        return self.block_per_slot or not (self.appends or self.adds_information)

    @property
    def has_random_codes(self) -> bool:
        """Whether each slot holds fresh symbols of one codebook, which the bound of random codes needs."""
        return not (self.adds_signals or self.side_by_side)

    def combined(self, earlier: float, gain: float) -> float:
        """The gain that the demapper sees, given what it saw in the slot before."""
        return earlier + gain if self.adds_signals else gain

    def open_before(self, unresolved: float, rate: float) -> float:
        """What a slot has to resolve, given what the ones before it left."""
        return unresolved if self.adds_information else rate


SCHEMES: Final[dict[SchemeName, Scheme]] = {
    "last-slot": Scheme("incremental", "arq"),
    "chase": Scheme("incremental", "harq-cc", adds_signals=True),
    "incremental": Scheme("incremental", "harq-inr", adds_information=True, one_message=True),
    "backtrack": Scheme("chain", "brq", backtracks=True, reports_gain=True),
    "joint-chain": Scheme("chain", "brq-ems", adds_information=True, reports_gain=True),
    "window": Scheme("window", "ems-3", adds_information=True),
    "split": Scheme("parallel", "harq-vl", reports_gain=True, most_open=MOST_OPEN),
    "layers": Scheme("parallel", "ems-layers", reports_gain=True, most_open=MOST_OPEN),
    "scheduled": Scheme("scheduled", "harq-nr", reports_gain=True, most_open=MOST_SCHEDULED),
}
