"""The distribution matcher: from fair bits to symbols that occur in fixed numbers, and back."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.support.arrays import Bits, Ints, as_bits, as_ints
from ems_phy.support.errors import InputError, require
from ems_phy.support.jit import inline, kernel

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
    def _ends(self) -> Ints:
        """The running sums of the composition, from 0."""
        return np.cumsum([0, *self.composition])

    def match(self, bits: ArrayLike) -> Bits:
        """The sequence of an input, as bytes."""
        given = as_bits(bits)
        if given.shape != (self.bits,):
            raise InputError(f"the matcher takes {self.bits} bits, not the shape {given.shape}")
        _match(np.packbits(given), self._ends.copy(), symbols := np.empty(self.length, np.uint8))
        return symbols

    def unmatch(self, symbols: ArrayLike) -> Bits | None:
        """The input that gives this sequence, or None if none does."""
        as_bytes = isinstance(symbols, np.ndarray) and symbols.dtype == np.uint8
        sequence = np.asarray(symbols) if as_bytes else as_ints(symbols, "the symbols")
        if sequence.shape != (self.length,):
            raise InputError(f"the matcher's sequences have {self.length} symbols, not the shape {sequence.shape}")
        if not as_bytes and not 0 <= sequence.min() <= sequence.max() < MAX_SYMBOLS:
            return None
        room = np.zeros(self.bits // 8 + 3 * _WINDOW // 8, np.int64)
        written, width = _interval(np.ascontiguousarray(sequence, np.uint8), self._ends.copy(), room)
        if not width:
            return None
        top = room[:written].astype(np.uint8)
        digits = np.unpackbits(top)
        past_the_input = int.from_bytes(top[self.bits // 8 :]) % (1 << len(digits) - self.bits)
        return digits[: self.bits] if past_the_input < width else None


@inline
def _unit(width: int, left: int) -> int:
    return np.int64(np.uint64(width) // np.uint64(left))  # type: ignore[return-value]


@inline
def _narrow(ends: Ints, symbol: int, width: int, unit: int) -> int:
    """Take a symbol from those still to come, and give the width of its part.

    The last that can still come also takes what the division left over.
    """
    before, end = ends[np.uint64(symbol)], ends[np.uint64(symbol + 1)]
    narrowed = width - unit * before if end == ends[-1] else unit * (end - before)
    for other in range(1, len(ends)):
        ends[other] -= other > symbol
    return narrowed  # type: ignore[no-any-return]


@inline
def _byte(packed: Bits, index: int) -> int:
    return int(packed[index]) if index < len(packed) else 0


@kernel
def _match(packed: Bits, ends: Ints, symbols: Bits) -> None:
    width, offset, read = 1 << _WINDOW, 0, _WINDOW // 8
    for index in range(read):
        offset = offset << 8 | _byte(packed, index)
    for place in range(len(symbols)):
        left = len(symbols) - place
        unit, symbol = _unit(width, left), 0
        for other in range(1, len(ends) - 1):  # with no branch, since none could be foreseen
            symbol += (ends[other] < left) & (offset >= unit * ends[other])
        offset -= unit * ends[np.uint64(symbol)]
        width = _narrow(ends, symbol, width, unit)
        symbols[place] = symbol
        while width <= _LEAST_WIDTH:
            width, offset, read = width << 8, offset << 8 | _byte(packed, read), read + 1


@kernel
def _interval(symbols: Bits, ends: Ints, digits: Ints) -> tuple[int, int]:
    """Write the bytes of the last number in a sequence's interval. Gives how many, and its width or else 0."""
    width, low, written = 1 << _WINDOW, 0, 0
    for place in range(len(symbols)):
        symbol = int(symbols[place])
        if symbol + 1 >= len(ends) or ends[symbol] == ends[symbol + 1]:  # another composition
            return 0, 0
        unit = _unit(width, len(symbols) - place)
        low += unit * ends[symbol]
        width = _narrow(ends, symbol, width, unit)
        while width <= _LEAST_WIDTH:
            digits[written] = low >> _WINDOW - 8
            width, low, written = width << 8, (low & _LEAST_WIDTH - 1) << 8, written + 1
    carried = low + width - 1
    for index in range(written + _WINDOW // 8 - 1, -1, -1):
        carried += digits[index]
        digits[index], carried = carried & 255, carried >> 8
    return written + _WINDOW // 8, width
