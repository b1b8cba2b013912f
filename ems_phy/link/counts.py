"""What a run counted. Counts add; ratios and intervals are derived from them."""

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import Any, Self

from ems_phy.link.intervals import Estimate, ratio


@dataclass
class Counts:
    """Sums over whole episodes. Bits are whole numbers, except with ideal codes."""

    episodes: int = 0
    slots: int = 0
    delivered_bits: float = 0
    dropped_bits: float = 0
    outages: int = 0
    """Episodes stopped by the deadline."""
    undetected_errors: int = 0
    """Deliveries that passed their CRC and were wrong. Their bits count as dropped."""
    units: int = 0
    """Units of a window code, or packets."""
    status_reports: int = 0
    energy: float = 0.0
    """The sum of the slots' mean powers."""
    iterations: int = 0
    edge_updates: int = 0
    buffer_peak: int = 0
    slots_squared: int = 0
    bits_squared: float = 0
    bits_by_slots: float = 0
    episode_delays: Counter[int] = field(default_factory=Counter)
    bit_delays: Counter[int] = field(default_factory=Counter)
    """Bits, by the slots from their first sending to their delivery, both included."""

    def add_episode(self, slots: int, delivered_bits: float) -> None:
        self.episodes += 1
        self.slots += slots
        self.delivered_bits += delivered_bits
        self.slots_squared += slots * slots
        self.bits_squared += delivered_bits * delivered_bits
        self.bits_by_slots += delivered_bits * slots
        self.episode_delays[slots] += 1

    def __add__(self, other: "Counts") -> "Counts":
        sums: dict[str, Any] = {f.name: getattr(self, f.name) + getattr(other, f.name) for f in fields(self)}
        sums["buffer_peak"] = max(self.buffer_peak, other.buffer_peak)
        return Counts(**sums)

    def to_json(self) -> dict[str, Any]:
        return {
            name: sorted(value.items()) if isinstance(value, Counter) else value for name, value in vars(self).items()
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        values: dict[str, Any] = {name: Counter(dict(v)) if isinstance(v, list) else v for name, v in stored.items()}
        return cls(**values)

    def throughput(self, n: int) -> Estimate:
        """Delivered bits per channel use, for independent episodes."""
        bits = ratio(
            self.episodes, self.delivered_bits, self.slots, self.bits_squared, self.bits_by_slots, self.slots_squared
        )
        return Estimate(*(x / n for x in bits))

    def delay(self) -> Estimate:
        """Mean slots in an episode, for independent episodes."""
        mean, low, high = ratio(self.episodes, self.slots, self.episodes, self.slots_squared, self.slots, self.episodes)
        return Estimate(mean, max(low, 1.0), high)
