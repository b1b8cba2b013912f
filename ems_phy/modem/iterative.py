"""The demapper that hears the decoder. It works in 16-bit integers, as `docs/fixed-point.md` specifies."""

import math
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ems_phy.ldpc.decoder.rounds import STEPS
from ems_phy.modem.demapper import LLR_LIMIT, NO_FLOOR, Gain
from ems_phy.modem.pam import Pam
from ems_phy.support import simd as v
from ems_phy.support.arrays import Bits, Floats, Llrs
from ems_phy.support.errors import InputError
from ems_phy.support.jit import inline, jit, kernel, plain_or_compiled

Words: TypeAlias = NDArray[np.int16]

LIMIT = int(LLR_LIMIT * STEPS)
LANES = v.VECTOR_BYTES // 2
_TO_A_DEVIATION = 64  # steps of a sample to the noise's standard deviation, which makes a metric -d^2 / 256
_OUTERMOST, _FARTHEST = 30_000, 1023  # of a point from 0, and of a sample from a point
_KNEE = 107  # in steps, log(1 + exp(-x)) is close to max(107 - x, 0)^2 / 512


_WHOLE = 32767  # the weight of the strongest symbols
FLAT: Words = np.zeros(0, np.int16)


class Symbols(NamedTuple):
    """What a receiver keeps of a slot to demap it again. `samples` and `first` end in `LANES` spare words."""

    samples: Words
    centres: Words
    """The point of each label, as it is received."""
    biases: Words
    """The logarithm of each label's probability."""
    scrambler: Bits
    first: Words
    """The LLRs before the decoder has said anything, and before descrambling."""
    llrs: Llrs
    """The first LLRs, descrambled and in units of LLR."""
    weights: Words = FLAT
    """Each symbol's factor on the centres, over 2^15, with spare words too. A flat slot has none."""
    farthest: int = _FARTHEST
    """The greatest distance from a point that counts, which puts a floor under the log-likelihood."""

    def without_prior(self) -> "Symbols":
        """This slot, demapped as if all points were equally likely."""
        plain = self._replace(biases=np.zeros_like(self.biases), first=self.first.copy(), llrs=self.llrs.copy())
        _first_pass(*plain)
        return plain


def symbols_of(signal: Floats, gain: Gain, pam: Pam, scrambler: Bits, floor: float = NO_FLOOR) -> Symbols:
    """Quantise a slot and demap it once. One so strong that its points would not fit is scaled down."""
    if len(scrambler) != len(signal) * pam.bits:
        raise InputError("the signal does not have the length of its scrambler")
    weights = FLAT
    if isinstance(gain, np.ndarray):
        amplitudes, gain, weights = np.sqrt(gain), float(gain.max()), np.zeros(len(signal) + LANES, np.int16)
        weights[:-LANES] = np.rint(_WHOLE * amplitudes / (math.sqrt(gain) or 1))
    (peak, biases), amplitude = _of_points(pam), math.sqrt(gain)
    scale = _TO_A_DEVIATION / max(_TO_A_DEVIATION * (amplitude * peak) / _OUTERMOST, 1)
    samples, centres = np.zeros(len(signal) + LANES, np.int16), np.empty(pam.order, np.int16)
    first, llrs = np.empty(len(scrambler) + LANES, np.int16), np.empty(len(scrambler), np.float32)
    farthest = round(min(_TO_A_DEVIATION * math.sqrt(-2 * floor), _FARTHEST))
    symbols = Symbols(samples, centres, biases, scrambler, first, llrs, weights, farthest)
    _quantise(signal, pam.points, amplitude, scale, samples, centres)
    _first_pass(*symbols)
    return symbols


@lru_cache(maxsize=64)
def _of_points(pam: Pam) -> tuple[float, Words]:
    return float(pam.points.max()), np.rint(STEPS * pam.priors).astype(np.int16)


@plain_or_compiled
def tree_words(centres: Words) -> int:
    """The scratch space of a pass."""
    return (2 * len(centres) + 1) * LANES


@kernel
def _quantise(signal: Floats, points: Floats, amplitude: float, scale: float, samples: Words, centres: Words) -> None:
    for i in range(len(points)):
        centres[i] = np.rint(amplitude * points[i] * scale)
    for i in range(len(signal)):
        samples[i] = np.rint(min(max(signal[i] * scale, -32767.0), 32767.0))


@inline
def _max_star(a: Any, b: Any) -> Any:
    high = v.maximum(a, b)
    return v.add(high, v.square_over_512(v.excess(v.splat(a, _KNEE), v.subtract(high, v.minimum(a, b)))))


@inline
def _weigh(
    samples: Words, weights: Words, centres: Words, biases: Words, priors: Words, farthest: int, at: int, tree: Words
) -> None:
    """Fill the tree's last row with the metric of each label."""
    row, width, count = len(centres) * LANES, 1, len(samples) - LANES
    received, weight = v.load(samples, at), v.load(weights if len(weights) else samples, at)
    v.store(tree, row, v.splat(tree, 0))
    while width < len(centres):
        prior = v.load(priors, at)
        for label in range(width - 1, -1, -1):
            so_far = v.load(tree, row + label * LANES)
            v.store(tree, row + 2 * label * LANES, so_far)
            v.store(tree, row + (2 * label + 1) * LANES, v.subtract(so_far, prior))
        width, at = 2 * width, at + count
    for label in range(len(centres)):
        centre = v.splat(tree, centres[label])
        centre = v.product_over_32768(centre, weight) if len(weights) else centre
        distance = v.smaller(v.magnitude(v.subtract(received, centre)), v.splat(tree, farthest))
        likelihood = v.subtract(v.splat(tree, biases[label]), v.square_over_256(distance))
        v.store(tree, row + label * LANES, v.add(v.load(tree, row + label * LANES), likelihood))


@inline
def _llr_of_last_bit(tree: Words, width: int) -> Any:
    """The LLR of the last bit of the tree's row of that width. The row is used up."""
    row, half = width * LANES, width * LANES // 2
    while half > LANES:
        for at in range(row, row + half, LANES):
            v.store(tree, at, _max_star(v.load(tree, at), v.load(tree, at + half)))
        half //= 2
    return v.subtract(v.load(tree, row), v.load(tree, row + LANES))


@kernel
def demap_with_priors(
    samples: Words,
    weights: Words,
    centres: Words,
    biases: Words,
    priors: Words,
    scratch: Words,
    out: Words,
    farthest: int = _FARTHEST,
) -> None:
    """The extrinsic LLRs, level by level as the priors are. `samples`, `priors` and `out` end in `LANES` spare words.

    The tree's row of width 2^l holds the metric of each value of the first l bits. A level's last vector runs over into
    the next level, so the symbols are taken from the last to the first.
    """
    if len(scratch) < tree_words(centres):
        raise IndexError("the scratch space is that of a smaller modulation")
    count, tree = len(samples) - LANES, scratch[v.first_aligned(scratch) :]
    for at in range((count - 1) // LANES * LANES, -1, -LANES):
        _weigh(samples, weights, centres, biases, priors, farthest, at, tree)
        for node in range(len(centres) - 1, 1, -1):
            v.store(tree, node * LANES, _max_star(v.load(tree, 2 * node * LANES), v.load(tree, (2 * node + 1) * LANES)))
        width, place = 2, at
        while width <= len(centres):
            v.store(out, place, v.clip(v.subtract(_llr_of_last_bit(tree, width), v.load(priors, place)), LIMIT))
            width, place = 2 * width, place + count


@jit
def _first_pass(
    samples: Words,
    centres: Words,
    biases: Words,
    scrambler: Bits,
    first: Words,
    llrs: Llrs,
    weights: Words,
    farthest: int,
) -> None:
    """Fill `first` and `llrs` of a `Symbols`, with no word from the decoder."""
    priors, scratch = np.zeros(len(first), np.int16), np.empty(tree_words(centres), np.int16)
    demap_with_priors(samples, weights, centres, biases, priors, scratch, first, farthest)
    step = np.float32(1 / STEPS)
    for i in range(len(llrs)):
        llrs[i] = np.float32(first[i]) * (-step if scrambler[i] else step)
