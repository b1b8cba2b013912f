"""What a run counted. Counts add, and ratios and intervals are derived from them."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Self

from ems_phy.simulation.control_variates import Pairs
from ems_phy.simulation.importance.laws import GREATEST_WEIGHT
from ems_phy.simulation.intervals import Estimate, Stretch, Stretches, proportion, ratio, weighted_proportion
from ems_phy.simulation.sums import LARGEST, Additive, stored_as
from ems_phy.simulation.traffic.packets import PacketCounts
from ems_phy.support.compilable import Mutable
from ems_phy.support.errors import require


@dataclass(slots=True)
class Sums(Mutable, Additive):
    """What the loop adds up over whole episodes. Bits are whole numbers, except with ideal codes."""

    episodes: int = 0
    slots: int = 0
    delivered_bits: float = 0
    dropped_bits: float = 0
    outages: int = 0
    """The episodes that the deadline stopped."""
    undetected_errors: int = 0
    """Deliveries that passed their CRC and were wrong. Their bits count as dropped."""
    false_acks: int = 0
    """Episodes that the transmitter ended on a misread report. Their undecoded bits count as dropped."""
    first_failures: int = 0
    """Episodes whose first slot did not decode."""
    first_bits: float = 0
    """The payload of the episodes' first slots."""
    units: int = 0
    """The units of a window code that were sent, or the packets of other codes."""
    status_reports: int = 0
    energy: float = 0.0
    """The sum of the slots' mean powers."""
    iterations: int = 0
    edge_updates: int = 0
    slots_squared: int = 0
    bits_squared: float = 0
    bits_by_slots: float = 0


@dataclass
class Weights(Additive):
    """What the intervals of importance sampling need beside the weighted sums."""

    drawn: Sums = field(metadata=stored_as(Sums.from_json))
    """The sums as they happened, unweighted."""
    squared: Sums = field(metadata=stored_as(Sums.from_json))
    """The sums with each episode counted by the square of its weight."""


_HISTOGRAM = stored_as(lambda pairs: Counter(dict(pairs)))


@dataclass
class Counts(Sums):
    """All that a run counted: its sums, the histograms of its delays, and what only some kinds of run have."""

    buffer_peak: int = field(default=0, metadata=LARGEST)
    claimed_information: float = 0.0
    """The sum of what a user's PHY claimed for its slots, in bits per use."""
    delivered_information: float = 0.0
    """The sum of what those slots carried."""
    episode_delays: Counter[int] = field(default_factory=Counter, metadata=_HISTOGRAM)
    bit_delays: Counter[int] = field(default_factory=Counter, metadata=_HISTOGRAM)
    """A histogram of the bits by their turns from first sending to delivery, both included."""
    stretches: Stretches | None = field(default=None, metadata=stored_as(Stretches.from_json))
    """The samples behind the intervals, where episodes are not independent."""
    packets: PacketCounts | None = field(default=None, metadata=stored_as(PacketCounts.from_json))
    """The counts of packets under load. The others then leave out idle slots, and include framing."""
    weights: Weights | None = field(default=None, metadata=stored_as(Weights.from_json))
    """What importance sampling adds. The other counts are then weighted, so their ratios hold for the true law."""
    pairs: Pairs | None = field(default=None, metadata=stored_as(Pairs.from_json))
    """What a paired run adds. The other counts stay as they happened, and the estimates use these."""

    def __add__(self, other: Self) -> Self:
        mixed = self.episodes and other.episodes and bool(self.weights) != bool(other.weights)
        require(not mixed, "counts of plain and of importance sampling do not add")
        total = super().__add__(other)
        return total.unpaired() if self.episodes and other.episodes and not (self.pairs and other.pairs) else total

    def unpaired(self) -> Self:
        """The counts as a plain run would have given them."""
        return (
            replace(self, pairs=None, packets=self.packets and replace(self.packets, pairs=None))
            if self.pairs
            else self
        )

    @property
    def elapsed(self) -> int:
        """The slots of the run, unweighted and with idle ones included."""
        return self.packets.slots if self.packets else self.drawn.slots

    @property
    def drawn(self) -> Sums:
        """The sums as they happened, without any weights."""
        return self.weights.drawn if self.weights else self

    @property
    def _squared(self) -> Sums:
        return self.weights.squared if self.weights else self

    def throughput(self, n: int) -> Estimate:
        """Delivered bits per channel use. Under load, they are those of whole packets."""
        if self.packets:
            return self.packets.throughput(n)
        if not (bits := self.by_stretches("bits", "slots")):
            products = self._squared.bits_squared, self._squared.bits_by_slots, self._squared.slots_squared
            bits = ratio(self.drawn.episodes, self.delivered_bits, self.slots, *products)
        return Estimate(*(x / n for x in bits))

    def delay(self) -> Estimate:
        """Mean slots in an episode."""
        if not (found := self.by_stretches("slots", "episodes")):
            products = self._squared.slots_squared, self._squared.slots, self._squared.episodes
            found = ratio(self.drawn.episodes, self.slots, self.episodes, *products)
        return Estimate(*(max(end, 1.0) for end in found))

    def latency(self, processes: int) -> float:
        """Mean slots from a bit's first sending to its delivery, both included. 1 if none was delivered."""
        paired = self.pairs and self.pairs.ratio("waited", "bits")
        return 1 + processes * (paired.value if paired else self.stretch().waited / (self.bit_delays.total() or 1))

    def by_stretches(self, of: str, per: str) -> Estimate | None:
        """A ratio from the pairs, or else from the stretches, if the counts have either."""
        paired = self.pairs.ratio(of, per) if self.pairs else None
        return paired or (self.stretches.ratio(of, per) if self.stretches else None)

    def outage(self) -> Estimate:
        """The share of episodes that the deadline stopped."""
        return self._share_of_episodes("outages")

    def first_bler(self) -> Estimate:
        """The share of episodes whose first slot failed."""
        return self._share_of_episodes("first_failures")

    def stretch(self) -> Stretch:
        waited = sum((turns - 1) * bits for turns, bits in self.bit_delays.items())
        return Stretch(self.delivered_bits, self.slots, self.episodes, self.outages, self.first_failures, waited)

    def _share_of_episodes(self, name: str) -> Estimate:
        if self.weights:
            squares = getattr(self._squared, name), self._squared.episodes
            return weighted_proportion(getattr(self, name), self.episodes, *squares, GREATEST_WEIGHT)
        share = proportion(getattr(self, name), self.episodes)
        if not self.stretches:
            return share
        grouped = self.stretches.ratio(name, "episodes")
        return Estimate(share.value, min(share.low, grouped.low), min(max(share.high, grouped.high), 1.0))
