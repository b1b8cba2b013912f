"""The gap of a throughput to its matched limit: how much less SNR the limit needs for it, in dB.

A point keeps a few values of its limit, at so many dB under its own SNR. Between them the throughput is taken as the
SNR of the Gaussian channel that carries as much. On that scale a limit is nearly a straight line, with a slope near 1.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ems_phy.simulation.intervals import Estimate

Curve: TypeAlias = list[tuple[float, float]]
"""Gaps in dB, rising, each with the limit there."""
_STEP_DB, _NEAR_DB, _FINEST_DB, _WIDEST_DB = 0.25, 0.3, 0.02, 512.0
_STRAIGHT = 0.5, 1.5  # slopes
_LEAST_SLOPE, _LEAST_THROUGHPUT, _ROUNDING = 0.01, 1e-30, 1e-9


def _in_db(throughput: float) -> float:
    nats = 2 * math.log(2) * max(throughput, _LEAST_THROUGHPUT)
    return 10 / math.log(10) * (nats + math.log(-math.expm1(-nats)))


def _on_segment(curve: Curve, throughput: float) -> tuple[float, float, float, float]:
    """The gap of a throughput on the segment that holds it or comes nearest, that segment's ends, and its slope."""
    gaps, levels = [gap for gap, _ in curve], np.minimum.accumulate([_in_db(limit) for _, limit in curve])
    level = _in_db(throughput) - _ROUNDING
    first = min(max(int((levels >= level).sum()) - 1, 0), len(gaps) - 2)
    slope = float(levels[first] - levels[first + 1]) / (gaps[first + 1] - gaps[first])
    nearest = first + int(levels[first + 1] >= level)
    if levels[first] < level or nearest > first:
        slope = max(slope, _LEAST_SLOPE)
    return gaps[nearest] + float(levels[nearest] - level) / slope, gaps[first], gaps[first + 1], slope


def limit_near(limit_at: Callable[[float], float], throughput: float) -> Curve:
    """Enough of a limit to tell the gap of this throughput, or nothing if it reaches that at no SNR.

    One or two further values serve where the limit is straight. Where a modulation or a fixed rate bends it, they
    close in by bisection.
    """
    if not throughput or not (own := limit_at(0.0)):
        return []
    found = {0.0: own}
    gap = round((_in_db(own) - _in_db(throughput)) / _STEP_DB) * _STEP_DB or _STEP_DB
    while abs(gap) < _WIDEST_DB and gap not in found:
        found[gap] = limit_at(gap)
        guess, low, high, slope = _on_segment(curve := sorted(found.items()), throughput)
        straight, within = _STRAIGHT[0] < slope < _STRAIGHT[1], low <= guess <= high
        if min(abs(guess - low), abs(guess - high)) < _NEAR_DB if straight else within and high - low < _FINEST_DB:
            return curve
        reach = max(curve[-1][0] - curve[0][0], 1.0)
        guess = round(min(max(guess, low - reach), high + reach) / _STEP_DB) * _STEP_DB
        if within and not straight:
            gap = (low + high) / 2
        else:
            gap = guess if guess not in found else guess + math.copysign(_STEP_DB, guess - (low + high) / 2)
    return []


def gap_of(curve: Curve, throughput: Estimate) -> Estimate | None:
    """The gap in dB, with the interval that the throughput's gives it."""
    if not curve:
        return None
    return Estimate(*(_on_segment(curve, end)[0] for end in (throughput.value, throughput.high, throughput.low)))
