"""The cyclic redundancy checks of TS 38.212, 5.1."""

import math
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

    def parity(self, words: ArrayLike) -> Bits:
        """The CRC of each word along the last axis."""
        bits = as_bits(words)
        rows = bits.reshape(math.prod(bits.shape[:-1]), bits.shape[-1])
        parity = _remainders(
            np.packbits(rows, axis=1), rows.shape[1], self._table, self.length, self.polynomial
        )
        return parity.reshape(*bits.shape[:-1], self.length)

    def attach(self, words: ArrayLike) -> Bits:
        """Each word followed by its CRC."""
        return np.concatenate([as_bits(words), self.parity(words)], axis=-1)

    def holds(self, words: ArrayLike) -> NDArray[np.bool_]:
        """Whether each word ends in its CRC."""
        return np.asarray(~self.parity(words).any(axis=-1))


CRC16 = Crc(16, 0x1021)
CRC24A = Crc(24, 0x864CFB)
CRC24B = Crc(24, 0x800063)


@jit
def _remainders(packed: Bits, bits: int, table: Ints, length: int, polynomial: int) -> Bits:
    parity, mask = np.empty((len(packed), length), np.uint8), (1 << length) - 1
    for row in range(len(packed)):
        register = 0
        for byte in packed[row, : bits // 8]:
            register = (register << 8 & mask) ^ table[np.uint64(register >> length - 8 ^ byte)]
        for i in range(bits % 8):
            carry = (register >> length - 1 ^ packed[row, -1] >> 7 - i) & 1
            register = (register << 1 & mask) ^ carry * polynomial
        for i in range(length):
            parity[row, i] = register >> length - 1 - i & 1
    return parity
