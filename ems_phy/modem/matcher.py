"""The distribution matcher: from fair bits to symbols that occur in fixed numbers, and back."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.support.arrays import Bits, Ints, as_bits, as_ints
from ems_phy.support.errors import InputError, require
from ems_phy.support.jit import inline, jit

MAX_LENGTH, MAX_SYMBOLS = 1 << 16, 256
_WINDOW = 56  # bits of the interval that are held at once; a byte leaves whenever its width falls to `_LEAST_WIDTH`
_LEAST_WIDTH = 1 << _WINDOW - 8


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
        """Symbols in a sequence."""
        return sum(self.composition)

    @cached_property
    def bits(self) -> int:
        """Of an input: as many as leave at most one input in each sequence's interval.

        Rounding widens an interval by a factor below 1 + length^3 / `_LEAST_WIDTH`.
        """
        sequences, placed = 1, 0
        for count in self.composition:
            placed += count
            sequences *= math.comb(placed, count)
        return max((sequences * _LEAST_WIDTH // (_LEAST_WIDTH + self.length**3)).bit_length() - 1, 0)

    @property
    def rate_loss(self) -> float:
        """The composition's entropy less the bits that a symbol carries."""
        entropy = sum(count * math.log2(self.length / count) for count in self.composition if count)
        return (entropy - self.bits) / self.length

    @cached_property
    def _counts(self) -> Ints:
        return np.array(self.composition, np.int64)

    def match(self, bits: ArrayLike) -> Bits:
        """The sequence of an input, as bytes."""
        given = as_bits(bits)
        if given.shape != (self.bits,):
            raise InputError(f"the matcher takes {self.bits} bits, not the shape {given.shape}")
        return _match(np.packbits(given), self._counts)

    def unmatch(self, symbols: ArrayLike) -> Bits | None:
        """The input that gives this sequence, or None if none does."""
        sequence = as_ints(symbols, "the symbols")
        if sequence.shape != (self.length,):
            raise InputError(f"the matcher's sequences have {self.length} symbols, not the shape {sequence.shape}")
        top, width = _interval(sequence, self._counts, self.bits // 8)
        if not width:
            return None
        digits = np.unpackbits(top)
        past_the_input = int.from_bytes(top[self.bits // 8 :]) % (1 << len(digits) - self.bits)
        return digits[: self.bits] if past_the_input < width else None


@inline
def _narrowed(width: int, unit: int, before: int, count: int, left: int) -> int:
    """The width of a symbol's part. The last symbol that can still come also takes what the division left over."""
    return width - unit * before if before + count == left else unit * count


@inline
def _byte(packed: Bits, index: int) -> int:
    return int(packed[index]) if index < len(packed) else 0


@jit
def _match(packed: Bits, composition: Ints) -> Bits:
    counts, symbols = composition.copy(), np.empty(composition.sum(), np.uint8)
    width, offset, read = 1 << _WINDOW, 0, _WINDOW // 8
    for index in range(read):
        offset = offset << 8 | _byte(packed, index)
    for place in range(len(symbols)):
        left = len(symbols) - place
        unit, symbol, before = width // left, 0, 0
        while before + counts[symbol] < left and offset >= unit * (before + counts[symbol]):
            before += counts[symbol]
            symbol += 1
        offset -= unit * before
        width = _narrowed(width, unit, before, counts[symbol], left)
        symbols[place] = symbol
        counts[symbol] -= 1
        while width <= _LEAST_WIDTH:
            width, offset, read = width << 8, offset << 8 | _byte(packed, read), read + 1
    return symbols


@jit
def _interval(symbols: Ints, composition: Ints, whole_bytes: int) -> tuple[Bits, int]:
    """The bytes of the last number in a sequence's interval, and its width; 0 for another composition."""
    counts, digits = composition.copy(), np.zeros(whole_bytes + 3 * _WINDOW // 8, np.int64)
    width, low, written = 1 << _WINDOW, 0, 0
    for place, symbol in enumerate(symbols):
        if not 0 <= symbol < len(counts) or counts[symbol] == 0:
            return np.zeros(0, np.uint8), 0
        left, before = len(symbols) - place, 0
        for other in range(symbol):
            before += counts[other]
        unit = width // left
        low += unit * before
        width = _narrowed(width, unit, before, counts[symbol], left)
        counts[symbol] -= 1
        while width <= _LEAST_WIDTH:
            digits[written] = low // _LEAST_WIDTH
            width, low, written = width << 8, low % _LEAST_WIDTH << 8, written + 1
    top, carried = np.empty(written + _WINDOW // 8, np.uint8), low + width - 1
    for index in range(len(top) - 1, -1, -1):
        carried += digits[index]
        top[index], carried = carried & 255, carried >> 8
    return top, width
