"""Sums of rotated columns of bits, for encoders and syndromes. Nothing here checks bounds.

A scratch array holds each column twice over, so that any rotation of it is one stretch of memory.
"""

import numpy as np

from ems_phy.support import simd as v
from ems_phy.support.arrays import Bits, Ints
from ems_phy.support.jit import inline, kernel
from ems_phy.support.simd import VECTOR_BYTES


def scratch_for(bits: int, lifting: int) -> Bits:
    """The scratch array for words of up to that many bits: the doubled columns, then room for one sum."""
    return np.empty(2 * bits + lifting + VECTOR_BYTES, np.uint8)


@inline
def _copy_column(source: Bits, start: int, target: Bits, to: int, lifting: int) -> None:
    if lifting < VECTOR_BYTES:
        v.copy(source[start : start + lifting], target[to:])
        return
    for z in range(0, lifting, VECTOR_BYTES):
        at = min(z, lifting - VECTOR_BYTES)  # the last vector overlaps the one before
        v.store(target, to + at, v.load(source, start + at))


@inline
def _double(word: Bits, column: int, lifting: int, scratch: Bits) -> None:
    for half in range(2):
        _copy_column(word, column * lifting, scratch, (2 * column + half) * lifting, lifting)


@inline
def _sum(word: Bits, columns: Ints, shifts: Ints, lifting: int, scratch: Bits, out: Bits) -> None:
    """out[z] = the sum over the terms of bit (z + shift) mod Z of their column."""
    if lifting == 1:
        parity = 0
        for column in columns:
            parity ^= word[column]
        out[0] = parity
        return
    spare = 2 * len(word)
    for z in range(0, lifting, VECTOR_BYTES):
        total = v.splat(scratch, 0)
        for term in range(len(columns)):
            total = v.xor(total, v.load(scratch, 2 * lifting * columns[term] + shifts[term] + z))
        v.store(scratch, spare + z, total)
    _copy_column(scratch, spare, out, 0, lifting)


@inline
def _double_all(word: Bits, lifting: int, scratch: Bits) -> None:
    for column in range(len(word) // lifting if lifting > 1 else 0):
        _double(word, column, lifting, scratch)


@kernel
def parities(words: Bits, starts: Ints, columns: Ints, shifts: Ints, lifting: int, scratch: Bits, out: Bits) -> None:
    """For each word, the parity of each check of the block rows whose edges begin at `starts`."""
    for frame in range(len(words)):
        _double_all(words[frame], lifting, scratch)
        for row in range(len(starts) - 1):
            terms = slice(starts[row], starts[row + 1])
            _sum(words[frame], columns[terms], shifts[terms], lifting, scratch, out[frame, row * lifting :])


@kernel
def substitute(words: Bits, starts: Ints, columns: Ints, shifts: Ints, lifting: int, scratch: Bits) -> None:
    """Step by step, set the column of a step's first term, whose shift must be 0, to the sum of its other terms."""
    for frame in range(len(words)):
        word = words[frame]
        _double_all(word, lifting, scratch)
        for step in range(len(starts) - 1):
            column, terms = columns[starts[step]], slice(starts[step] + 1, starts[step + 1])
            _sum(word, columns[terms], shifts[terms], lifting, scratch, word[column * lifting :])
            if lifting > 1:
                _double(word, column, lifting, scratch)
