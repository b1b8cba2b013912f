"""The Gaussian channel of one slot, and decibels."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ems_phy.support import simd as v
from ems_phy.support.arrays import Floats, random_words
from ems_phy.support.errors import InputError
from ems_phy.support.jit import inline, jit

_LANES = 16
_SINE = tuple((-1) ** i / math.factorial(2 * i + 1) for i in reversed(range(6)))
_COSINE = tuple((-1) ** i / math.factorial(2 * i) for i in reversed(range(7)))


def from_db(decibels: float) -> float:
    """A power ratio from its value in dB."""
    return float(10 ** (decibels / 10))


def add_noise(symbols: ArrayLike, gain: float, rng: np.random.Generator) -> Floats:
    """y = sqrt(gain) x + z, with z normal of unit variance. Its tails end at 7.5 standard deviations."""
    if not 0 <= gain < math.inf:
        raise InputError(f"the gain must be finite and not negative, not {gain}")
    sent = np.ascontiguousarray(symbols, np.float64)
    words = random_words(rng, -(-sent.size // (2 * _LANES)) * _LANES)
    return _box_muller(sent.ravel(), math.sqrt(gain), words).reshape(sent.shape)


@inline
def _series(x: Any, coefficients: tuple[float, ...]) -> Any:
    total = v.splat(x, 0)
    for coefficient in coefficients:
        total = v.multiply_add(total, x, v.splat(x, coefficient))
    return total


@jit
def _box_muller(symbols: Floats, amplitude: float, words: NDArray[np.uint64]) -> Floats:
    """Two normal values from each word: 40 bits for the radius, 24 for the angle.

    In vectors this is five times as fast as NumPy's ziggurat, which took a tenth of a slot's time.
    """
    pairs = len(words)
    noise = np.empty(2 * pairs, np.float32)
    uniforms, halves = noise[:pairs], noise[pairs:]
    for i in range(pairs):
        uniforms[i] = (np.int64(words[i] >> np.uint64(24)) + 0.5) * 2.0**-40
        halves[i] = (np.int32(words[i] & np.uint64(0xFFFFFF)) + 0.5) * (np.pi * 2.0**-24) - np.pi / 2
    for at in range(0, pairs, _LANES):
        half, one = v.load(halves, at), v.splat(noise, 1)
        logarithm = v.log_ratio(one, v.load(uniforms, at))
        radius, square = v.sqrt(v.magnitude(v.add(logarithm, logarithm))), v.multiply(half, half)
        sine, cosine = v.multiply(half, _series(square, _SINE)), _series(square, _COSINE)
        v.store(uniforms, at, v.multiply(radius, v.multiply(v.add(sine, sine), cosine)))
        v.store(halves, at, v.multiply(radius, v.multiply(v.subtract(cosine, sine), v.add(cosine, sine))))
    received = np.empty(len(symbols))
    for i in range(len(symbols)):
        received[i] = amplitude * symbols[i] + noise[i]
    return received
