"""The distribution matcher: from fair bits to symbols that occur in fixed numbers, and back."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.modem.intervals import LEAST_WIDTH, Reciprocals, input_of, reciprocals, sequence_of
from ems_phy.support.arrays import Bits, Ints, as_bits, as_ints
from ems_phy.support.errors import InputError, require

MAX_LENGTH, MAX_SYMBOLS = 1 << 16, 256


@dataclass(frozen=True, init=False)
class DistributionMatcher:
    """A constant-composition matcher: every sequence holds the symbol s exactly `composition[s]` times.

    The input is read as a binary fraction. Each symbol narrows an interval about it, by that symbol's share of those
    still to come. All arithmetic is in whole numbers, so every machine gives the same.

    >>> matcher = DistributionMatcher([4, 2, 1])
    >>> matcher.length, matcher.bits
    (7, 6)
    >>> matcher.match([1, 0, 1, 1, 0, 0]).tolist()
    [1, 0, 1, 0, 0, 0, 2]
    >>> matcher.unmatch([1, 0, 1, 0, 0, 0, 2]).tolist(), matcher.unmatch([0] * 7)
    ([1, 0, 1, 1, 0, 0], None)
    """

    composition: tuple[int, ...]

    def __init__(self, composition: ArrayLike) -> None:
        counts = as_ints(composition, "the composition")
        require(counts.ndim == 1 and 1 <= len(counts) <= MAX_SYMBOLS, f"a composition has 1 to {MAX_SYMBOLS} counts")
        require(counts.min() >= 0, "a composition has no negative count")
        object.__setattr__(self, "composition", tuple(counts.tolist()))
        require(1 <= self.length <= MAX_LENGTH, f"a composition adds up to 1 to {MAX_LENGTH} symbols")

    @cached_property
    def length(self) -> int:
        """The number of symbols in a sequence."""
        return sum(self.composition)

    @cached_property
    def bits(self) -> int:
        """The bits of an input: as many as leave at most one input in each sequence's interval.

        Rounding widens an interval by a factor below 1 + length^3 / `LEAST_WIDTH`.
        """
        sequences, placed = 1, 0
        for count in self.composition:
            placed += count
            sequences *= math.comb(placed, count)
        return max((sequences * LEAST_WIDTH // (LEAST_WIDTH + self.length**3)).bit_length() - 1, 0)

    @property
    def rate_loss(self) -> float:
        """The composition's entropy less the bits that a symbol carries."""
        entropy = sum(count * math.log2(self.length / count) for count in self.composition if count)
        return (entropy - self.bits) / self.length

    @cached_property
    def tables(self) -> tuple[Ints, Reciprocals]:
        """The `ends` and the `inverses` that the arithmetic of `intervals.py` takes."""
        return np.cumsum([0, *self.composition]), reciprocals(self.length)

    def match(self, bits: ArrayLike) -> Bits:
        """The sequence of an input, as bytes."""
        given = as_bits(bits)
        if given.shape != (self.bits,):
            raise InputError(f"the matcher takes {self.bits} bits, not the shape {given.shape}")
        return sequence_of(given, *self.tables)

    def unmatch(self, symbols: ArrayLike) -> Bits | None:
        """The input that gives this sequence, or None if none does."""
        sequence = as_ints(symbols, "the symbols")
        if sequence.shape != (self.length,):
            raise InputError(f"the matcher's sequences have {self.length} symbols, not the shape {sequence.shape}")
        as_bytes = 0 <= sequence.min() <= sequence.max() < MAX_SYMBOLS
        bits = np.empty(self.bits, np.uint8)
        return bits if as_bytes and input_of(sequence.astype(np.uint8), *self.tables, bits) else None
