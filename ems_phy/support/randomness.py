"""Random words in bulk: one draw from a NumPy generator is the key of a stream of SplitMix64.

That generator (Steele, Lea and Flood, 2014) hashes a counter, so it vectorises. NumPy's own give a
word at a time, which for the noise of a slot takes longer than shaping it.
"""

import numpy as np

from ems_phy.support.arrays import Bits
from ems_phy.support.jit import inline, kernel


@inline
def word(seed: np.uint64, index: int) -> np.uint64:
    """Word number `index`, from 0, of the stream with this seed."""
    z = seed + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)


@inline
def seed_of(key: float) -> np.uint64:
    """The seed for a key from `Generator.random`, which has 53 random bits."""
    return word(np.uint64(key * 2.0**53), 0)


def random_bits(rng: np.random.Generator, count: int) -> Bits:
    """`count` fair bits."""
    _fill(rng.random(), bits := np.empty(count, np.uint8))
    return bits


@kernel
def _fill(key: float, bits: Bits) -> None:
    seed, whole = seed_of(key), len(bits) // 8
    eights = bits[: 8 * whole].view(np.uint64)
    for i in range(whole):
        eights[i] = word(seed, i) & np.uint64(0x0101010101010101)
    for i in range(8 * whole, len(bits)):
        bits[i] = word(seed, i) & np.uint64(1)
