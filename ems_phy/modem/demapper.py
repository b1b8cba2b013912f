"""The soft demapper. It takes a tile of symbols through one short loop after another, which the CPU can overlap."""

import math
from typing import Any, TypeAlias

import numpy as np

from ems_phy.support import simd as v
from ems_phy.support.arrays import Bits, Floats, Llrs
from ems_phy.support.errors import InputError
from ems_phy.support.jit import inline, kernel
from ems_phy.support.simd import FLOAT_LANES

LLR_LIMIT = 60.0
_LEAST = -80.0  # the least log-likelihood kept, relative to the best point; float32 ends at -87
LEAST_GAIN, MOST_GAIN = 1e-20, 1e12  # beyond these, every LLR is 0 or at its limit
_TILE = 128

Gain: TypeAlias = float | Floats
"""The gain of a flat slot, or one for each of its symbols."""
NO_FLOOR = -math.inf
"""The floor under the log-likelihood where the noise is Gaussian."""


def demap(
    signal: Floats, gain: Gain, points: Floats, priors: Floats, max_log: bool, scrambler: Bits, floor: float = NO_FLOOR
) -> Llrs:
    """The LLRs, level by level, with the sign turned where `scrambler` has a 1. It may be empty.

    A point's log-likelihood is max(-(y - sqrt(h) x)^2 / 2, `floor`), so an impulse makes no bit sure.
    """
    levels = len(points).bit_length() - 1
    gains, llrs = np.array(gain, np.float64, ndmin=1, copy=None), np.empty(levels * len(signal), np.float32)
    demap_into(signal, gains, floor, points, priors, levels, max_log, scrambler, room_for_tiles(points), llrs)
    return llrs


def room_for_tiles(points: Floats) -> Llrs:
    return np.empty((len(points) + 4) * _TILE, np.float32)


@kernel
def demap_into(
    signal: Floats,
    gains: Floats,
    floor: float,
    points: Floats,
    priors: Floats,
    levels: int,
    max_log: bool,
    scrambler: Bits,
    scratch: Llrs,
    llrs: Llrs,
) -> None:
    if 0 < len(scrambler) < len(llrs):
        raise InputError("the signal is longer than its scrambler")
    scratch = scratch[v.first_aligned(scratch) :]
    zeros, ones, slopes = scratch[:_TILE], scratch[_TILE : 2 * _TILE], scratch[2 * _TILE : 3 * _TILE]
    weights, faults = scratch[3 * _TILE : (len(points) + 3) * _TILE], False
    (scale, slope), linear = _scale_and_slope(gains[0]), levels == 1 and floor == NO_FLOOR
    for i in range(_TILE):
        slopes[i] = slope
    for first in range(0, len(signal), _TILE):
        tile, own = signal[first : first + _TILE], gains[first : first + _TILE]
        for i in range(len(tile)):
            faults |= tile[i] != tile[i]
            zeros[i] = min(max(tile[i] * scale, -_reach(scale)), _reach(scale))
        for i in range(len(own) if len(gains) > 1 else 0):
            own_scale, slopes[i] = _scale_and_slope(own[i])
            zeros[i] = min(max(tile[i] * own_scale, -_reach(own_scale)), _reach(own_scale))
        for i in range(len(tile), _TILE):
            zeros[i] = 0
        if not linear:
            _weigh(zeros, floor, points, priors, slopes, max_log, weights)
        for level in range(levels - 1, -1, -1):
            if linear:
                _antipodal(zeros, slopes)
            else:
                _last_level(weights, level, max_log, zeros, ones)
            place = level * len(signal) + first
            turns, out = scrambler[place:][: len(tile)], llrs[place:]
            for i in range(len(turns)):
                out[i] = -zeros[i] if turns[i] else zeros[i]
            if not len(turns):
                v.copy(zeros[: len(tile)], out)
    if faults:
        raise InputError("the received signal contains NaN")


@inline
def _scale_and_slope(gain: float) -> tuple[float, float]:
    """The factors from a sample to the points' scale, and from a squared distance there to a log-likelihood."""
    return 1 / np.sqrt(max(gain, LEAST_GAIN)), -0.5 * min(gain, MOST_GAIN) if gain >= LEAST_GAIN else 0.0


@inline
def _reach(scale: float) -> float:
    """The size beyond which a sample says no more, and would overflow."""
    return 4 + 1e3 * scale


@inline
def _weigh(
    received: Llrs, floor: float, points: Floats, priors: Floats, slopes: Llrs, max_log: bool, weights: Llrs
) -> None:
    """Fill `weights` with a tile for each label: its probability relative to the best, or the logarithm of that."""
    for at in range(0, _TILE, FLOAT_LANES):
        here, slope, best = v.load(received, at), v.load(slopes, at), v.splat(received, -np.inf)
        for label in range(len(points)):
            distance = v.subtract(here, v.splat(here, points[label]))
            metric = v.maximum(v.multiply(v.multiply(distance, distance), slope), v.splat(here, floor))
            metric = v.add(metric, v.splat(here, priors[label]))
            v.store(weights, label * _TILE + at, metric)
            best = v.maximum(best, metric)
        v.store(received, at, best)
    for tile in range(0, len(weights), _TILE):
        for at in range(0, _TILE, FLOAT_LANES):
            metric = v.subtract(v.load(weights, tile + at), v.load(received, at))
            metric = v.maximum(metric, v.splat(metric, _LEAST))
            v.store(weights, tile + at, metric if max_log else v.exp(metric))


@inline
def _last_level(weights: Llrs, level: int, max_log: bool, zeros: Llrs, ones: Llrs) -> None:
    """Put in `zeros` the LLRs of the level in which neighbouring tiles differ, and merge each pair of those."""
    for at in range(0, _TILE, FLOAT_LANES):
        all_zeros = all_ones = v.splat(weights, _LEAST if max_log else 0.0)
        for tile in range(0, _TILE << level, _TILE):
            zero, one = v.load(weights, 2 * tile + at), v.load(weights, 2 * tile + _TILE + at)
            all_zeros, all_ones = _merge(all_zeros, zero, max_log), _merge(all_ones, one, max_log)
            v.store(weights, tile + at, _merge(zero, one, max_log))
        v.store(zeros, at, all_zeros)
        v.store(ones, at, all_ones)
    for at in range(0, _TILE, FLOAT_LANES):
        zero, one = v.load(zeros, at), v.load(ones, at)
        v.store(zeros, at, v.clip(v.subtract(zero, one) if max_log else v.log_ratio(zero, one), LLR_LIMIT))


@inline
def _antipodal(received: Llrs, slopes: Llrs) -> None:
    """Turn the samples of 2-PAM into LLRs, which are linear in them."""
    for at in range(0, _TILE, FLOAT_LANES):
        llr = v.multiply(v.load(received, at), v.multiply(v.load(slopes, at), v.splat(slopes, -4)))
        v.store(received, at, v.clip(llr, LLR_LIMIT))


@inline
def _merge(a: Any, b: Any, max_log: bool) -> Any:
    return v.maximum(a, b) if max_log else v.add(a, b)
