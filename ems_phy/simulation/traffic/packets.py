"""What a run under load counted of its packets, and the estimates that follow."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ems_phy.simulation.intervals import GROUPS, Estimate, ratio_of_pairs, skewed_ratio
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import require
from ems_phy.support.scalars import as_real

_ROUNDING, _NORMAL_975 = 1e-12, 1.96
_TAIL = 0.1  # the share of the packets whose mean excess is the tail's scale
_STRETCHING = 2.0  # a percentile is taken to be at least this many times as doubtful as the mean


class PacketStretch(NamedTuple):
    """Some slots, idle ones included, and the packets of theirs that were delivered."""

    slots: int
    delivered: int
    by_latency: list[int]
    """How many took 0, 1, 2 and more slots, from their arrival to their delivery with both included."""


@dataclass(frozen=True)
class PacketCounts:
    """The stretches start on an empty queue. They are the samples of every interval, as packets are not independent."""

    packet_bits: int
    arrived: int
    lost: int
    backlogged: bool
    """Whether a run ended before its queue had emptied. There is then no latency."""
    stretches: list[PacketStretch]

    def __add__(self, other: Self) -> "PacketCounts":
        sums = self.arrived + other.arrived, self.lost + other.lost
        return PacketCounts(
            self.packet_bits, *sums, self.backlogged or other.backlogged, self.stretches + other.stretches
        )

    def to_json(self) -> dict[str, Any]:
        sums = {name: getattr(self, name) for name in ("packet_bits", "arrived", "lost", "backlogged")}
        return sums | {"stretches": list(map(list, self.stretches))}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        values: dict[str, Any] = stored | {"stretches": [PacketStretch(*row) for row in stored["stretches"]]}
        return cls(**values)

    @property
    def slots(self) -> int:
        return sum(stretch.slots for stretch in self.stretches)

    @property
    def delivered(self) -> int:
        return sum(stretch.delivered for stretch in self.stretches)

    @property
    def has_latency(self) -> bool:
        return not self.backlogged and self.delivered > 0

    def throughput(self, n: int) -> Estimate:
        """The bits of delivered packets per channel use. Unless backlogged, it scatters at least as arrivals do."""
        pairs = self._grouped(np.array([(stretch.delivered, stretch.slots) for stretch in self.stretches], np.float64))
        value, low, high = ratio_of_pairs(pairs)
        poisson = 0.0 if self.backlogged else _NORMAL_975 * math.sqrt(self.delivered) / self.slots
        ends = max(min(low, value - poisson), 0.0), max(high, value + poisson)
        return Estimate(*(packets * self.packet_bits / n for packets in (value, *ends)))

    def loss(self) -> float | None:
        """The share of the packets that were lost, of those whose fate is known."""
        return self.lost / known if (known := self.lost + self.delivered) else None

    def latency(self) -> Estimate | None:
        """Mean slots from a delivered packet's arrival to its delivery in order, both included."""
        if not self.has_latency:
            return None
        waited = self._histograms @ np.arange(self._histograms.shape[1])
        found = skewed_ratio(np.column_stack([waited, self._histograms.sum(axis=1)]))
        return found._replace(low=max(found.low, 1.0))

    def percentile(self, percent: float) -> Estimate | None:
        """Of the latency, in whole slots. Few stretches reach so far, and a run may miss the worst altogether.

        The interval therefore takes the tail for an exponential one, as a queue's is. A doubt about the share of later
        packets then moves the percentile in proportion to the tail's scale.
        """
        require(0 < as_real(percent, "percent") < 100, f"percent must be between 0 and 100, not {percent}")
        if not (mean := self.latency()):
            return None
        delivered, share = self._histograms.sum(axis=1), 1 - percent / 100 + _ROUNDING
        later = delivered[:, None] - self._histograms.cumsum(axis=1)
        shares = later.sum(axis=0) / delivered.sum()
        value, start = (int(np.argmax(shares <= least)) for least in (share, _TAIL))
        doubt = ratio_of_pairs(np.column_stack([later[:, value - 1], delivered]))
        scale = shares[start - 1 :].sum() / shares[start - 1] - 0.5
        width = scale * (doubt.high / doubt.value - 1)
        exact = value - 1 + (shares[value - 1] - share) / (shares[value - 1] - shares[value])
        low, high = exact - width, exact + max(width, _STRETCHING * exact * (mean.high / mean.value - 1))
        return Estimate(value, max(math.ceil(low), 1), math.ceil(high))

    @cached_property
    def _histograms(self) -> Floats:
        """By group of stretches and by latency."""
        longest = max(len(stretch.by_latency) for stretch in self.stretches)
        groups = np.zeros((min(len(self.stretches), GROUPS), longest))
        for index, stretch in enumerate(self.stretches):
            groups[index * len(groups) // len(self.stretches), : len(stretch.by_latency)] += stretch.by_latency
        return groups

    def _grouped(self, rows: Floats) -> Floats:
        count = min(len(rows), GROUPS)
        return np.add.reduceat(rows, np.arange(count) * len(rows) // count)
