"""From stored batches to results. A tally takes a point's batches in order and says when there are enough.

Stopping depends on nothing but that order, so the counts do not depend on who computed what, or when.
"""

from collections.abc import Sequence
from typing import Protocol, Self

from ems_phy.results.ber_tally import BerTally
from ems_phy.results.link_tally import SimulateTally
from ems_phy.results.records import Json, LimitResult, Result
from ems_phy.results.upgrade import upgrade


class Tally(Protocol):
    least: int
    """The number of batches that are needed whatever they hold."""

    def __init__(self, point: Json) -> None: ...

    def add(self, batch: Json) -> None: ...

    @property
    def stopped_by(self) -> str | None:
        """Why no more batches are needed, or None."""

    @property
    def progress(self) -> float:
        """The share of the work that is done, from 0 to 1."""

    @property
    def size(self) -> int:
        """The slots or frames counted so far."""

    def result(self, others: Sequence[Self] = ()) -> Result:
        """The record of this tally, pooled with those of the same point under other seeds."""


class LimitTally:
    """The `Tally` of `limits`, which has no batches: its point holds the answer."""

    least, stopped_by, progress, size = 0, "computed", 1.0, 1

    def __init__(self, point: Json) -> None:
        self._point = point

    def add(self, batch: Json) -> None:
        raise ValueError("a limit has no batches")

    def result(self, others: Sequence[Self] = ()) -> LimitResult:
        fields = self._point["fields"]
        interval = fields.get("throughput_ci")
        return LimitResult(**fields | {"throughput_ci": interval and tuple(interval)})


def tally_of(point: Json) -> Tally:
    kinds: dict[str, type[Tally]] = {"simulate": SimulateTally, "ber": BerTally, "limits": LimitTally}
    return kinds[point["command"]](upgrade(point))
