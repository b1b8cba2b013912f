"""The soft demapper, a vector of symbols at a time."""

from typing import Any

import numpy as np

from ems_phy.support import simd as v
from ems_phy.support.arrays import Floats, Llrs
from ems_phy.support.jit import inline, jit

LLR_LIMIT = 60.0
_FLOOR = -80.0  # the least log-likelihood kept, relative to the best point; float32 ends at -87
_LEAST_GAIN, _MOST_GAIN = 1e-20, 1e12  # beyond these, every LLR is 0 or at its limit
_LANES = 16


@inline
def _merge(a: Any, b: Any, max_log: bool) -> Any:
    return v.maximum(a, b) if max_log else v.add(a, b)


@jit
def demap(signal: Floats, gain: float, points: Floats, levels: int, max_log: bool) -> tuple[Llrs, bool]:
    """The LLRs, level by level, and whether the signal is free of NaN."""
    count, sound = len(signal), True
    for i in range(count):
        sound &= signal[i] == signal[i]
    if gain < _LEAST_GAIN:
        return np.zeros(levels * count, np.float32), sound
    padded = -(-count // _LANES) * _LANES
    scaled, llrs = np.zeros(padded, np.float32), np.empty(levels * padded, np.float32)
    scale, reach = 1 / np.sqrt(gain), 4 + 1e3 / np.sqrt(gain)
    for i in range(count):
        scaled[i] = min(max(signal[i] * scale, -reach), reach)
    amplitudes, weights = points.astype(np.float32), np.empty(len(points) * _LANES, np.float32)
    slope, floor = v.splat(scaled, -0.5 * min(gain, _MOST_GAIN)), v.splat(scaled, _FLOOR)
    for at in range(0, padded, _LANES):
        here, best = v.load(scaled, at), v.splat(scaled, -np.inf)
        for label in range(len(points)):
            distance = v.subtract(here, v.splat(here, amplitudes[label]))
            metric = v.multiply(v.multiply(distance, distance), slope)
            v.store(weights, label * _LANES, metric)
            best = v.maximum(best, metric)
        for i in range(0, len(weights), _LANES):
            metric = v.maximum(v.subtract(v.load(weights, i), best), floor)
            v.store(weights, i, metric if max_log else v.exp(metric))
        # Neighbours in `weights` differ in the last level. Merging each pair leaves a table without it.
        for level in range(levels - 1, -1, -1):
            zeros = ones = floor if max_log else v.splat(here, 0)
            for i in range(0, _LANES << level, _LANES):
                zero, one = v.load(weights, 2 * i), v.load(weights, 2 * i + _LANES)
                zeros, ones = _merge(zeros, zero, max_log), _merge(ones, one, max_log)
                v.store(weights, i, _merge(zero, one, max_log))
            llr = v.subtract(zeros, ones) if max_log else v.log_ratio(zeros, ones)
            llr = v.maximum(v.minimum(llr, v.splat(llr, LLR_LIMIT)), v.splat(llr, -LLR_LIMIT))
            v.store(llrs, level * padded + at, llr)
    for level in range(1, levels if padded > count else 0):
        for i in range(count):
            llrs[level * count + i] = llrs[level * padded + i]
    return llrs[: levels * count], sound
