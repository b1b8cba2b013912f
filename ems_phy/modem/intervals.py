"""The matcher's arithmetic: an interval of whole numbers, which each symbol narrows to its own part.

A symbol must wait for the one before it, so these loops are as fast as that wait is short. They have no division, and
no branch that depends on the data. `ends` holds the running sums, from 0, of the symbols that are still to come. The
last symbol that can still come also takes what the division of the interval left over.
"""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import leading_zeros
from numba.extending import intrinsic
from numpy.typing import NDArray

from ems_phy.support.arrays import Bits, Ints, entry
from ems_phy.support.jit import inline, jit, kernel

Reciprocals: TypeAlias = NDArray[np.uint64]

WINDOW = 56
"""The bits of the interval that are held at once. A byte leaves whenever its width falls to `LEAST_WIDTH`."""
LEAST_WIDTH = 1 << WINDOW - 8
_WINDOW_BYTES, _MOST_LEAVING = WINDOW // 8, 24  # the second is in bits, at one symbol
_SPARE_BYTES = 3 * _WINDOW_BYTES  # the window runs on past the end of an input


@lru_cache(maxsize=8)
def reciprocals(most: int) -> Reciprocals:
    """The reciprocal of each divisor up to `most`, rounded up and scaled to 64 bits, so that quotients are exact."""
    scaled = (-(-(1 << 63 + (divisor - 1).bit_length()) // divisor) for divisor in range(1, most + 1))
    return np.array([0, *scaled], np.uint64)


@intrinsic  # type: ignore[untyped-decorator]
def _high_product(_: Any, x: Any, y: Any) -> Any:
    def generate(c: Any, b: Any, s: Any, words: Any) -> Any:
        wide = ir.IntType(128)
        return b.trunc(b.lshr(b.mul(b.zext(words[0], wide), b.zext(words[1], wide)), wide(64)), ir.IntType(64))

    return types.int64(types.int64, types.uint64), generate


@inline
def _unit(width: int, left: int, inverses: Reciprocals) -> int:
    """The quotient width // left, without a division."""
    return _high_product(2 * width, entry(inverses, left)) >> 64 - leading_zeros(left - 1)  # type: ignore[no-any-return]


@inline
def _end_of(end: int, left: int, unit: int, width: int) -> int:
    """Where the part of the first `end` symbols ends."""
    last = -(end == left)
    return (width & last) + unit * (end & ~last)


@inline
def _leaving(width: int) -> int:
    """The bits, in whole bytes, that must leave the window."""
    return leading_zeros(width - 1) - (64 - WINDOW) & ~7  # type: ignore[no-any-return]


@jit
def sequence_of(bits: Bits, ends: Ints, inverses: Reciprocals) -> Bits:
    """The sequence whose interval holds the number that starts with these bits. Their count is not checked."""
    number, symbols = np.zeros(len(bits) // 8 + 1 + _SPARE_BYTES, np.uint8), np.empty(ends[-1], np.uint8)
    for index in range(len(bits) // 8):
        byte = 0
        for place in range(8):
            byte = byte << 1 | entry(bits, 8 * index + place)
        number[np.uint64(index)] = byte
    for place in range(len(bits) // 8 * 8, len(bits)):
        number[place >> 3] |= bits[place] << 7 - (place & 7)
    _sequence_at(number, ends.copy(), inverses, symbols)
    return symbols


@jit
def input_of(symbols: Bits, ends: Ints, inverses: Reciprocals, bits: Bits) -> bool:
    """Write the `bits` that give a sequence of the right length. False if none do."""
    size = len(bits) // 8 + 1 + _SPARE_BYTES
    number = np.zeros(size, np.uint8)
    if not _number_of(symbols, ends.copy(), inverses, np.zeros(size, np.int64), number, len(bits)):
        return False
    for index in range(len(bits) // 8):
        byte = entry(number, index)
        for place in range(8):
            bits[np.uint64(8 * index + place)] = byte >> 7 - place & 1
    for place in range(len(bits) // 8 * 8, len(bits)):
        bits[place] = number[place >> 3] >> 7 - (place & 7) & 1
    return True


@kernel
def _sequence_at(number: Bits, ends: Ints, inverses: Reciprocals, symbols: Bits) -> None:
    """Write the sequence whose interval holds the number with these bytes."""
    width, offset, read = 1 << WINDOW, 0, _WINDOW_BYTES
    for index in range(read):
        offset = offset << 8 | number[index]
    for place in range(len(symbols)):
        left = len(symbols) - place
        unit, symbol = _unit(width, left, inverses), len(ends) - 2
        below, above = np.uint64(offset), np.uint64(width - 1 - offset)  # to the nearest ends; without a sign
        for other in range(1, len(ends) - 1):
            past = offset - _end_of(entry(ends, other), left, unit, width)
            below, above = min(below, np.uint64(past)), min(above, np.uint64(~past))
            ends[np.uint64(other)] += past >> 63
            symbol += past >> 63
        symbols[np.uint64(place)] = symbol
        width = int(np.int64(below + above)) + 1
        leaving = _leaving(width)
        ahead = entry(number, read) << 16 | entry(number, read + 1) << 8 | entry(number, read + 2)
        width, offset = width << leaving, int(np.int64(below)) << leaving | ahead >> _MOST_LEAVING - leaving
        read += leaving >> 3


@kernel
def _number_of(symbols: Bits, ends: Ints, inverses: Reciprocals, sums: Ints, number: Bits, bits: int) -> bool:
    """Write the bytes of the last number in a sequence's interval. Gives whether its first `bits` lie in there too.

    `sums` starts as zeros, and has as many entries as `number`.
    """
    width, last = 1 << WINDOW, _WINDOW_BYTES - 1
    for place in range(len(symbols)):
        symbol, left = int(entry(symbols, place)), len(symbols) - place
        if symbol + 1 >= len(ends) or entry(ends, symbol) == entry(ends, symbol + 1):  # another composition
            return False
        unit = _unit(width, left, inverses)
        start = unit * entry(ends, symbol)
        sums[np.uint64(last)] += start
        width = _end_of(entry(ends, symbol + 1), left, unit, width) - start
        for other in range(1, len(ends)):
            ends[np.uint64(other)] -= other > symbol
        leaving = _leaving(width)
        width, last = width << leaving, last + (leaving >> 3)
    carried, past_the_bits = width - 1, 0
    for index in range(last, -1, -1):
        carried += sums[index]
        number[index], carried = carried & 255, carried >> 8
    for place in range(bits, 8 * (last + 1)):
        past_the_bits = min(2 * past_the_bits + (number[place >> 3] >> 7 - (place & 7) & 1), width)
    return past_the_bits < width
