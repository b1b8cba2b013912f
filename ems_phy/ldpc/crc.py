"""The cyclic redundancy checks of TS 38.212, 5.1."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ems_phy.support import simd as v
from ems_phy.support.arrays import Bits, as_bits
from ems_phy.support.jit import inline, jit, kernel

Weights = NDArray[np.uint32]
"""For each bit of a word that ends in its CRC, the remainder of a word with only that bit set."""


@dataclass(frozen=True)
class Crc:
    """A CRC of `length` bits (at most 32), from a zero register. `polynomial` leaves out the leading term."""

    length: int
    polynomial: int

    def weights(self, bits: int) -> Weights:
        """The `Weights` of words of that many bits, the CRC included."""
        return _cached_weights(self.length, self.polynomial, bits)

    def attach(self, words: ArrayLike) -> Bits:
        """Each word, or each row of words, followed by its CRC."""
        bits = as_bits(words)
        rows, size = bits if bits.ndim == 2 else bits[None], bits.shape[-1] + self.length
        _attach(rows, self.weights(size), whole := np.empty((len(rows), size), np.uint8))
        return whole if bits.ndim == 2 else whole[0]

    def holds(self, words: Bits, length: int | None = None) -> NDArray[np.bool_]:
        """Whether each row, or its first `length` bits, ends in its CRC."""
        weights = self.weights(min(length or words.shape[1], words.shape[1]))
        _holds(np.ascontiguousarray(words), weights, good := np.empty(len(words), np.bool_))
        return good


CRC16 = Crc(16, 0x1021)
CRCS = {6: Crc(6, 0x21), 8: Crc(8, 0x9B), 11: Crc(11, 0x621), 16: CRC16}
"""The CRCs that may end a block or a unit, by length. That of 8 bits is from TS 36.212, 5.1.1."""
CRC24A = Crc(24, 0x864CFB)
CRC24B = Crc(24, 0x800063)


@jit
def _weights(length: int, polynomial: int, bits: int) -> Weights:
    weights, register = np.empty(bits, np.uint32), 1
    for i in range(bits - 1, -1, -1):
        weights[i] = register
        register = (register << 1 & (1 << length) - 1) ^ (register >> length - 1) * polynomial
    return weights


_cached_weights = lru_cache(maxsize=16)(_weights)


@inline
def remainder(word: Bits, weights: Weights) -> int:
    """The remainder of a word, which is 0 if it ends in its CRC. This sum vectorises, unlike a shift register."""
    total = np.uint32(0)
    for i in range(len(word)):
        total = np.uint32(total ^ weights[i] * word[i])
    return np.int64(total)  # type: ignore[return-value]


@inline
def write_crc(word: Bits, payload_bits: int, weights: Weights) -> None:
    """Fill the rest of `word` with the CRC of its first bits."""
    register = remainder(word[:payload_bits], weights)
    for i in range(payload_bits, len(word)):
        word[i] = register & weights[i] > 0


@kernel
def _attach(words: Bits, weights: Weights, whole: Bits) -> None:
    for row in range(len(words)):
        v.copy(words[row], whole[row])
        write_crc(whole[row], words.shape[1], weights)


@kernel
def _holds(words: Bits, weights: Weights, good: NDArray[np.bool_]) -> None:
    for row in range(len(words)):
        good[row] = remainder(words[row, : len(weights)], weights) == 0
