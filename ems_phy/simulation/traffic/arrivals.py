"""The packets that are offered to a link."""

from dataclasses import dataclass

import numpy as np

from ems_phy.support.arrays import Ints
from ems_phy.support.errors import require

_FEWEST_PACKETS = 1e-4  # a slot, on average


@dataclass(frozen=True)
class Traffic:
    """Poisson packets of one size, which offer `load` bits per real channel use. Each arrives as a slot starts."""

    load: float
    packet_bytes: int

    @property
    def packet_bits(self) -> int:
        return 8 * self.packet_bytes

    def packets_a_slot(self, n: int) -> float:
        return self.load * n / self.packet_bits

    def check(self, n: int) -> None:
        """Refuse a load so light that a run would see hardly any packet."""
        require(
            self.packets_a_slot(n) >= _FEWEST_PACKETS,
            f"load: with packets of {self.packet_bytes} bytes and n = {n} it must be at least "
            f"{_FEWEST_PACKETS * self.packet_bits / n:.3g}, which is one packet in {1 / _FEWEST_PACKETS:,.0f} slots",
        )

    def arrivals(self, n: int, slots: int, rng: np.random.Generator) -> Ints:
        """The packets that arrive in each of at least that many slots. There are more if those would bring none."""
        counts = rng.poisson(self.packets_a_slot(n), slots)
        while not counts.any():
            counts = np.append(counts, rng.poisson(self.packets_a_slot(n), slots))
        return counts

    def exact_arrivals(self, n: int, slots: int, rng: np.random.Generator) -> Ints:
        """The same given that their total is the mean one, which takes most of the sampling error out of a queue."""
        total = max(round(self.packets_a_slot(n) * slots), 1)
        return rng.multinomial(total, np.full(slots, 1 / slots))
