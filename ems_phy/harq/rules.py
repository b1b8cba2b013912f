"""The rules of a protocol at one rate: what it says and appends after a slot that fails.

`Harq` says only ACK or NACK. The rules of the other protocols derive from it, each in its file in `protocols/`.
"""

from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Protocol

import numpy as np
from pydantic import Field

from ems_phy.harq.curves import Curve, Steps, curve_of
from ems_phy.harq.schemes import SchemeName
from ems_phy.modem.information import capacity
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import PYTHON_ONLY, Mutable, compilable

Positive = Annotated[float, Field(strict=True, gt=0, le=1e6)]
_CAPACITY = curve_of(capacity)


@dataclass(slots=True)
class Progress(Mutable):
    """An episode as the controller has counted it."""

    slots: int = 0
    gain: float = 0.0
    appended: float = 0.0
    unresolved: float = 0.0
    """u: the rate appended so far, less the information counted."""
    setbacks: int = 0
    """The slots after which it should have ended and did not."""


class Rules(Protocol):
    """A protocol as the link runs it. Its message may also depend on how far the episode has come."""

    @property
    def rate(self) -> float: ...

    def information(self, gain: float) -> float: ...

    def message_for(self, progress: Progress, unresolved: float, gain: float) -> float: ...

    def append(self, message: float) -> float: ...

    def power(self, message: float | None) -> float: ...

    @property
    def power_levels(self) -> Floats: ...


@compilable
@dataclass(frozen=True, eq=False)
class Harq:
    """ACK or NACK, and nothing appended. The scheme makes it ARQ, Chase combining or incremental redundancy."""

    rate: Positive
    scheme: SchemeName = field(default="incremental", metadata=PYTHON_ONLY)
    curve: Curve | Steps = _CAPACITY
    """What a slot counts for, against its gain. It follows from the code, so a link file leaves it out."""
    units: int = 0
    """The units f of a window code's first slot, or 0 for an ideal code. A link file leaves it out too."""
    reports_real_number: ClassVar[bool] = False
    """Whether its message is a real number, and not one of a few."""

    def information(self, gain: float) -> float:
        return self.curve.at(gain)

    def feedback(self, unresolved: float, gain: float) -> float:
        return 0.0

    def message_for(self, progress: Progress, unresolved: float, gain: float) -> float:
        """The feedback function of the paper's Section II: what the receiver says after a slot that failed."""
        return float(self.feedback(unresolved, gain))

    def typical_message(self, unresolved: float, gain: float) -> float:
        """The message of any slot that leaves this u, from which a codebook is made."""
        return self.feedback(unresolved, gain)

    def append(self, message: float) -> float:
        """The rate selection function of the paper's Section II: the rate that a message makes the next slot append."""
        return 0.0

    def power(self, message: float | None) -> float:
        return 1.0

    @property
    def power_levels(self) -> Floats:
        """Every power that it may send at, rising. A header names one of them."""
        return np.ones(1)

    @property
    def options(self) -> dict[str, float | None]:
        """The values that these rules give the protocol's own options."""
        return {}
