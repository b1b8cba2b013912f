"""What a code needs to decode, as trial decodings found it.

Information is in shares of the code's *load*: the message bits of a first slot, CRCs included, per channel use.
So a calibration holds for nearby rates too. Its `scatter` is the standard deviation of the information needed,
over the one that the channel's dispersion alone would give.
"""

import math
from dataclasses import astuple, dataclass, fields, replace
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np

from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import compilable
from ems_phy.support.errors import require
from ems_phy.support.jit import plain_or_compiled
from ems_phy.support.records import Record, Row, Table

KNOTS = 7
KINDS_OF_POSITION = 4
LENGTHS = 3
SURPLUSES = np.array([0.0, 2.0, 6.0, 18.0])
"""The knots of `ChainCalibration.joint_help`, in standard deviations."""
_LATE_SLOPE = 5.0
LEAST_DISPERSION = 1e-3  # a code scatters even where the modulation saturates


@plain_or_compiled
def deviation(dispersion: float, symbols: int) -> float:
    """The standard deviation of a block's information in bits per use, given the sum of its slots' dispersions."""
    return math.sqrt((dispersion + LEAST_DISPERSION) / symbols)


@plain_or_compiled
def kind_of(slot: int, appended: int, units: int) -> int:
    """The row of `SumCalibration.worth` for a slot, counted from 0, that appends that many of f = `units`.

    A first slot that a short queue leaves with fewer has the checks of a later one, and so its kind.
    """
    if units == 1 or (slot == 0 and not 0 < appended < units):
        return min(slot, KINDS_OF_POSITION - 1)
    return 1 + min(appended, units - 1)


@plain_or_compiled
def leaving_score(leaving: Floats, backlog: Any) -> Any:
    """The z whose Phi(z) is the chance that older units stay undecoded, by the backlog before the cap.

    It rises steeply at first. Then it levels off, since a generous slot may still free them.
    """
    return np.minimum(leaving[0] + leaving[1] * (backlog - 1), leaving[2] + _LATE_SLOPE * (backlog - 1))


def kinds_for(units: int) -> int:
    return KINDS_OF_POSITION if units == 1 else units + 1


@dataclass
class Shift:
    """How much more a code needs than its calibration says, as validation runs found."""

    ending: float = 0.0
    """The further information that it needs to end an episode."""
    behind: float = 0.0
    """The further information that it needs to leave no older bits behind."""
    deep: float = 0.0
    """What a chain code needs beyond `behind` if it reveals a whole block. It goes with the square of that share."""

    def add(self, other: "Shift") -> None:
        self.ending, self.behind, self.deep = np.add(astuple(self), astuple(other)).tolist()


@compilable
@dataclass(frozen=True, eq=False)
class SumCalibration(Record):
    """The calibration of a code whose slots add up, such as a HARQ code or a window code.

    The newest bits decode once the worth of the slots passes the load that was appended by one of the `levels`.
    """

    reach: float
    worth: Table
    """What a slot is worth at evenly spaced information from 0 to `reach`, with a row for each kind of slot."""
    levels: Row
    """The margin that decoding needs in an episode of one slot, of two, and of more."""
    scatter: float
    floors: Row
    """The least backlog that each kind of a window code's later slot takes over, as its checks reach back."""
    cap: float
    """The most backlog that a later slot faces, if it appends."""
    leaving: Row
    """The coefficients of `leaving_score`, for a slot that appends and is followed by another that does."""
    repair: float
    """The information that further slots must bring for each place where older units stayed behind."""

    def __post_init__(self) -> None:
        require(self.worth.shape[1] == KNOTS, f"worth must have rows of {KNOTS} numbers")
        require(len(self.levels) == LENGTHS, f"levels must have {LENGTHS} numbers")
        require(len(self.leaving) == 3, "leaving must have 3 numbers")
        require(len(self.floors) == len(self.worth), "floors must have a number for each row of worth")
        require(self.reach > 0 and self.scatter >= 0, "reach must be above 0, and scatter not below")

    def worth_of(self, kind: int, information: float) -> float:
        place = information / self.reach * (KNOTS - 1)
        below = min(int(place), KNOTS - 2)
        low, high = self.worth[kind, below], self.worth[kind, below + 1]
        return float(low + (place - below) * (high - low))

    def level_after(self, slots: int) -> float:
        return float(self.levels[min(slots, LENGTHS) - 1])

    def bounded(self, kind: int, lacking: float, appended: float) -> float:
        """What a window code's later slot has to make up."""
        return min(max(lacking, float(self.floors[kind])) + appended, self.cap if appended else math.inf)

    def efficiency(self) -> float:
        """The worth of a middling slot, over its information."""
        return float(self.worth[:, KNOTS // 2].mean()) / (self.reach / 2)

    def shifted(self, shift: Shift) -> Self:
        return replace(
            self,
            levels=self.levels + shift.ending,
            leaving=self.leaving + shift.behind * np.array([self.leaving[1], 0, _LATE_SLOPE]),
        )


@compilable
@dataclass(frozen=True, eq=False)
class ChainCalibration(Record):
    """The calibration of a chain code. Each figure is the information at which half of the blocks decode."""

    threshold: float
    """What a block needs with nothing revealed."""
    counts: Table
    """Rising amounts that are revealed, in columns of the graph, with a row for each plan."""
    needs: Table
    """What a block needs with each of the `counts` revealed."""
    capacities: Row
    """All that each plan can reveal, in columns, with its spare rows included."""
    scatter: float
    reveal_scatter: float
    joint_help: Row
    """What joint decoding with its parent saves a block, at the parent's `SURPLUSES`; in standard deviations."""

    def __post_init__(self) -> None:
        require(self.counts.shape == self.needs.shape, "counts and needs must have one shape")
        require(self.counts.shape[1] >= 2 and (np.diff(self.counts) > 0).all(), "each row of counts must rise")
        require(len(self.capacities) == len(self.counts), "capacities must have a number for each row of counts")
        require(len(self.joint_help) == len(SURPLUSES), f"joint_help must have {len(SURPLUSES)} numbers")
        require(min(self.scatter, self.reveal_scatter) > 0, "scatter and reveal_scatter must be above 0")

    def shifted(self, shift: Shift) -> Self:
        needs = self.needs + shift.behind + shift.deep * (self.counts / self.counts.max(initial=1)) ** 2
        return replace(self, threshold=self.threshold + shift.ending, needs=needs)


Calibration: TypeAlias = SumCalibration | ChainCalibration
C = TypeVar("C", bound=Calibration)


def blend(low: C, high: C, share: float) -> C:
    """The calibration `share` of the way from one to the other."""
    ends = {field.name: (getattr(low, field.name), getattr(high, field.name)) for field in fields(low)}
    return type(low)(**{name: start + share * (end - start) for name, (start, end) in ends.items()})
