"""The cyclic redundancy checks of TS 38.212, 5.1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ems_phy.support.arrays import Bits, Ints, as_bits
from ems_phy.support.jit import jit


@dataclass(frozen=True)
class Crc:
    """A CRC of `length` bits (8 to 32), from a zero register. `polynomial` leaves out the leading term."""

    length: int
    polynomial: int

    @cached_property
    def _table(self) -> Ints:
        table = np.arange(256) << self.length - 8
        for _ in range(8):
            table = (table << 1 ^ (table >> self.length - 1) * self.polynomial) & (1 << self.length) - 1
        return table

    def attach(self, words: ArrayLike) -> Bits:
        """Each word, or each row of words, followed by its CRC."""
        bits = as_bits(words)
        whole = _attach(bits if bits.ndim == 2 else bits[None], self._table, self.length, self.polynomial)
        return whole if bits.ndim == 2 else whole[0]

    def holds(self, words: Bits) -> NDArray[np.bool_]:
        """Whether each row ends in its CRC."""
        return _holds(np.ascontiguousarray(words), self._table, self.length, self.polynomial)


CRC16 = Crc(16, 0x1021)
CRC24A = Crc(24, 0x864CFB)
CRC24B = Crc(24, 0x800063)


@jit
def _remainder(bits: Bits, table: Ints, length: int, polynomial: int) -> int:
    register, mask, whole = 0, (1 << length) - 1, len(bits) // 8 * 8
    for eight in bits[:whole].view(np.uint64):
        byte = np.int64(eight * np.uint64(0x8040201008040201) >> np.uint64(56))  # packs little-endian bytes
        register = (register << 8 & mask) ^ table[np.uint64(register >> length - 8 ^ byte)]
    for bit in bits[whole:]:
        register = (register << 1 & mask) ^ (register >> length - 1 ^ bit) * polynomial
    return register


@jit
def _attach(words: Bits, table: Ints, length: int, polynomial: int) -> Bits:
    whole = np.empty((len(words), words.shape[1] + length), np.uint8)
    for row in range(len(words)):
        word, target, register = words[row], whole[row], _remainder(words[row], table, length, polynomial)
        for i in range(len(word)):
            target[i] = word[i]
        for i in range(length):
            target[len(word) + i] = register >> length - 1 - i & 1
    return whole


@jit
def _holds(words: Bits, table: Ints, length: int, polynomial: int) -> NDArray[np.bool_]:
    good = np.empty(len(words), np.bool_)
    for row in range(len(words)):
        good[row] = _remainder(words[row], table, length, polynomial) == 0
    return good
