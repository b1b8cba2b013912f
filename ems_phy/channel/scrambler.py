"""Scrambling, which makes the sent bits look fair whatever the codeword."""

from functools import lru_cache

import numpy as np

from ems_phy.support.arrays import Bits, Llrs
from ems_phy.support.jit import jit

_OFFSETS = 4099
_HOP = 613


@jit
def gold_sequence(seed: int, length: int) -> Bits:
    """The pseudo-random sequence c(n) of TS 38.211, 5.2.1, with c_init = `seed`."""
    first, second = 1, seed & 0x7FFFFFFF
    out = np.empty(1600 + length, np.uint8)
    for i in range(len(out)):
        out[i] = (first ^ second) & 1
        first = first >> 1 | ((first ^ first >> 3) & 1) << 30
        second = second >> 1 | ((second ^ second >> 1 ^ second >> 2 ^ second >> 3) & 1) << 30
    return out[1600:]


@lru_cache(maxsize=8)
def _tables(length: int) -> tuple[Bits, Llrs]:
    sequence = gold_sequence(0x5EED, length + _OFFSETS)
    return sequence, 1 - 2 * sequence.astype(np.float32)


def scramble(bits: Bits, slot: int) -> Bits:
    """Add the sequence of a slot number."""
    start = slot * _HOP % _OFFSETS
    return bits ^ _tables(len(bits))[0][start : start + len(bits)]


def descramble(llrs: Llrs, slot: int) -> Llrs:
    """Undo `scramble` on LLRs."""
    start = slot * _HOP % _OFFSETS
    return llrs * _tables(len(llrs))[1][start : start + len(llrs)]
