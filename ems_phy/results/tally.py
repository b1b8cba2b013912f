"""From stored batches to results. A tally takes a point's batches in order and says when there are enough.

Stopping depends on nothing but that order, so the counts do not depend on who computed what, or when.
"""

from collections.abc import Sequence
from typing import Any, Protocol, Self

from ems_phy.results.records import Result

Json = dict[str, Any]


class Tally(Protocol):
    least: int
    """Batches that are needed whatever they hold."""

    def __init__(self, point: Json) -> None: ...

    def add(self, batch: Json) -> None: ...

    @property
    def stopped_by(self) -> str | None:
        """Why no more batches are needed, or None."""

    @property
    def progress(self) -> float:
        """From 0 to 1."""

    @property
    def size(self) -> int:
        """Slots or frames so far."""

    def result(self, others: Sequence[Self] = ()) -> Result:
        """The record of this tally, pooled with those of the same point under other seeds."""


def provenance(points: list[Json], stopped_by: str | None) -> Json:
    return {"seeds": [point["seed"] for point in points], "stopped_by": stopped_by or "interruption"}
