"""The information that each kind of demapper passes on to the code."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from scipy import special

from ems_phy.modem.information import Tabulated, capacity, pam_information
from ems_phy.modem.pam import Pam
from ems_phy.support.arrays import Floats

Demapper = Literal["exact", "max-log", "iterative"]

_GAINS = np.append(0.0, 10 ** (np.arange(-20, 50.01, 1.0) / 10))
_STEP, _REACH = 0.5, 6.0  # of the integral over the received value, in standard deviations


@dataclass(frozen=True, eq=False)
class Delivery:
    """What a demapper passes on: all that the symbols carry if it is iterative, and else what their bits do."""

    pam: Pam
    iterative: bool

    @cached_property
    def net(self) -> Tabulated:
        curves = pam_information(self.pam)
        return curves.symbolwise if self.iterative else curves.bitwise

    @cached_property
    def coded(self) -> Tabulated:
        """The information as the code sees it, whose message also holds a shaped symbol's redundancy."""
        if not self.iterative:
            return pam_information(self.pam).coded
        return Tabulated(self.net.gains, self.net.values + self.pam.redundancy, self.net.variances, self.pam.ripple)

    def levels(self, gain: float) -> Floats:
        """The information of each bit level in a first pass."""
        return pam_information(self.pam).levels(gain)

    def coupling(self, gain: float) -> Floats:
        """What each level gains where another is known. Without iteration there is no column.

        This is I(B; B' | Y), scaled so that the pairs add up to all that the first pass leaves.
        """
        if not self.iterative:
            return np.zeros((self.pam.bits, 0))
        place = float(np.interp(capacity.at(gain), capacity(_GAINS), np.arange(len(_GAINS))))
        below = min(int(place), len(_GAINS) - 2)
        low, high = self._couplings[below : below + 2]
        return np.asarray(low + (place - below) * (high - low))

    @cached_property
    def _couplings(self) -> Floats:
        pairs = np.array([_shared_information(self.pam, gain) for gain in _GAINS.tolist()])
        left = np.maximum(self.coded(_GAINS) - pam_information(self.pam).coded(_GAINS), 0)
        return np.asarray(np.round(pairs * (2 * left / (pairs.sum(axis=(1, 2)) + 1e-9))[:, None, None], 6))


def _shared_information(pam: Pam, gain: float) -> Floats:
    """I(B; B' | Y) of each two levels, in nats and at any scale."""
    centres, bits = np.sqrt(gain) * pam.points, np.arange(pam.order)[:, None] >> np.arange(pam.bits)[::-1] & 1
    received = np.arange(_STEP / 2, centres.max() + _REACH, _STEP)  # the constellation is symmetric
    weights = pam.probabilities * np.exp(-0.5 * (received[:, None] - centres) ** 2)
    values = np.stack([1 - bits, bits], axis=2).astype(np.float64)
    together = weights @ np.einsum("xla,xjb->xljab", values, values).reshape(pam.order, -1)
    entropy = special.entr(together).sum(axis=0).reshape(pam.bits, pam.bits, -1).sum(axis=2)
    entropy -= special.entr(weights.sum(axis=1)).sum()
    alone = np.diag(entropy)
    return np.asarray(np.maximum(alone[:, None] + alone - entropy, 0) * (1 - np.eye(pam.bits)))


def delivery_of(pam: Pam, demapper: Demapper) -> Delivery:
    return _delivery(pam, demapper == "iterative" and pam.order > 2)


_delivery = lru_cache(maxsize=64)(Delivery)
