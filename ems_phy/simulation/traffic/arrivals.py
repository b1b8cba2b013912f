"""The packets that are offered to a link."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ems_phy.options.defaults import USUAL_PACKET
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

    def arrivals(self, n: int, slots: int, rng: np.random.Generator) -> Ints:
        """The packets that arrive in each of at least that many slots. There are more if those would bring none."""
        counts = rng.poisson(self.packets_a_slot(n), slots)
        while not counts.any():
            counts = np.append(counts, rng.poisson(self.packets_a_slot(n), slots))
        return counts

    def exact_arrivals(self, n: int, slots: int, rng: np.random.Generator) -> Ints:
        """Arrivals whose total is exactly the mean one, which takes most of the sampling error out of a queue."""
        total = max(round(self.packets_a_slot(n) * slots), 1)
        return rng.multinomial(total, np.full(slots, 1 / slots))


def traffic_of(options: Any, n: int) -> Traffic | None:
    """The traffic of a point's `load` and `packet_bytes`. None stands for a queue that is always full."""
    if options.load is None:
        return None
    traffic = Traffic(options.load, options.packet_bytes or USUAL_PACKET)
    require(
        traffic.packets_a_slot(n) >= _FEWEST_PACKETS,
        f"load: with packets of {traffic.packet_bytes} bytes and n = {n} it must be at least "
        f"{_FEWEST_PACKETS * traffic.packet_bits / n:.3g}, which is one packet in {1 / _FEWEST_PACKETS:,.0f} slots",
    )
    return traffic
