"""Estimates with their 95% confidence intervals."""

import math
from typing import NamedTuple

from scipy import special


class Estimate(NamedTuple):
    """A value and its 95% confidence interval."""

    value: float
    low: float
    high: float


def ratio(count: int, x: float, y: float, xx: float, xy: float, yy: float) -> Estimate:
    """sum(x) / sum(y) over `count` independent pairs, given their sums and sums of products (delta method).

    The interval is never narrower than three more units of y would make it, because a run in which
    nothing varied has not shown that nothing can.
    """
    value = x / y
    spread = math.sqrt(max(xx - 2 * value * xy + value * value * yy, 0) * count / max(count - 1, 1)) / y
    half = max(float(special.stdtrit(count - 1, 0.975)) * spread, 3 * value / y) if count > 1 else value
    return Estimate(value, max(value - half, 0.0), value + half)


def ratio_of_groups(x: list[float], y: list[float]) -> Estimate:
    """`ratio` where only whole groups of episodes are independent."""
    products = (sum(a * b for a, b in zip(p, q, strict=True)) for p, q in ((x, x), (x, y), (y, y)))
    return ratio(len(x), sum(x), sum(y), *products)


def proportion(hits: int, trials: int) -> Estimate:
    """A probability with its Clopper-Pearson interval."""
    low = float(special.betaincinv(hits, trials - hits + 1, 0.025)) if hits else 0.0
    high = float(special.betaincinv(hits + 1, trials - hits, 0.975)) if hits < trials else 1.0
    return Estimate(hits / trials, low, high)
