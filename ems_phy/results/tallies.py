"""The tally of each command."""

from collections.abc import Sequence
from typing import Self

from ems_phy.results.ber_tally import BerTally
from ems_phy.results.link_tally import SimulateTally
from ems_phy.results.records import LimitResult
from ems_phy.results.tally import Json, Tally


class LimitTally:
    """A limit has no batches: its point holds the answer."""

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
    return kinds[point["command"]](point)
