"""The shaped bit levels of a block of symbols, as a matcher fills them."""

from functools import lru_cache

import numpy as np

from ems_phy.modem.intervals import sequence_of
from ems_phy.modem.matcher import DistributionMatcher
from ems_phy.modem.pam import Pam
from ems_phy.support.arrays import Bits, Llrs
from ems_phy.support.jit import kernel
from ems_phy.support.randomness import random_bits


class Rings:
    """The matcher for `symbols` symbols of a shaped `pam`. A *stream* holds their shaped levels, one after another."""

    def __init__(self, pam: Pam, symbols: int) -> None:
        # Rounding the counts from each ring outwards down keeps the power from exceeding 1.
        outside = np.floor(symbols * np.cumsum(pam.ring_probabilities[:0:-1])[::-1])
        self.matcher = DistributionMatcher(-np.diff([symbols, *outside, 0]))
        self.width = pam.shaped_levels * symbols
        """The bits of a stream."""
        rings = np.arange(len(pam.ring_probabilities))
        ones = ((rings ^ rings >> 1) >> np.arange(pam.shaped_levels)[::-1, None] & 1) @ pam.ring_probabilities
        self.priors: Llrs = np.repeat(np.log((1 - ones) / ones), symbols).astype(np.float32)
        """The LLRs of a stream before anything is received."""


@kernel
def label(rings: Bits, stream: Bits) -> None:
    """Write the Gray label of each ring, level by level."""
    levels = len(stream) // len(rings)
    for level in range(levels):
        row = stream[level * len(rings) :]
        for i in range(len(rings)):
            row[i] = (rings[i] ^ rings[i] >> 1) >> levels - 1 - level & 1


@kernel
def unlabel(stream: Bits, rings: Bits) -> None:
    """The inverse of `label`, into rings that start as zeros."""
    for first in range(0, len(stream), len(rings)):
        row = stream[first:]
        for i in range(len(rings)):
            rings[i] = 2 * rings[i] + (rings[i] & 1 ^ row[i])


@lru_cache(maxsize=64)
def rings_of(pam: Pam, symbols: int) -> Rings:
    return Rings(pam, symbols)


def overhead_of(pam: Pam, symbols: int) -> int:
    """The bits of a block's message that shaping takes: the symbols' redundancy, and the matcher's rate loss."""
    if not pam.shaped_levels:
        return 0
    rings = rings_of(pam, symbols)
    return rings.width - rings.matcher.bits


def composition_of(pam: Pam, symbols: int) -> list[int] | None:
    """How often a block sends each ring, if it is shaped."""
    return list(rings_of(pam, symbols).matcher.composition) if pam.shaped_levels else None


def random_labels(pam: Pam, symbols: int, rng: np.random.Generator) -> Bits:
    """The bits of a block's symbols, level by level, as random payload gives them."""
    bits = random_bits(rng, pam.bits * symbols)
    if pam.shaped_levels:
        rings = rings_of(pam, symbols)
        label(sequence_of(bits[: rings.matcher.bits], *rings.matcher.tables), bits[: rings.width])
    return bits
