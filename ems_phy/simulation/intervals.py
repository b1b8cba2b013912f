"""Estimates with their 95% confidence intervals."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from ems_phy.support.arrays import Floats

GROUPS = 20
MOST_LOG = 3.0
"""The furthest that the interval of a queue's mean wait reaches, as a natural logarithm."""
_FOR_LONG_QUEUES = 1.3  # set by the coverage near saturation


class Estimate(NamedTuple):
    """A value and its 95% confidence interval."""

    value: float
    low: float
    high: float


def ratio(count: int, x: float, y: float, xx: float, xy: float, yy: float) -> Estimate:
    """sum(x) / sum(y) over `count` independent pairs, given their sums and sums of products (delta method)."""
    value = x / y
    spread = math.sqrt(max(xx - 2 * value * xy + value * value * yy, 0) * count / max(count - 1, 1)) / y
    return about(value, float(special.stdtrit(count - 1, 0.975)) * spread if count > 1 else value, y)


def ratio_of_pairs(pairs: Floats) -> Estimate:
    """sum(x) / sum(y) over independent pairs (x, y), which are given a row each."""
    x, y = pairs.T
    return ratio(len(pairs), *map(float, (x.sum(), y.sum(), x @ x, x @ y, y @ y)))


def skewed_ratio(pairs: Floats) -> Estimate:
    """sum(x) / sum(y) where a few pairs hold much of the sum, as a queue's long waits do.

    A run that missed those has both a low value and a small spread, so the interval reaches further up than down. It
    follows Hall's transformation of Student's t (1992), on a logarithmic scale. Such a run shows too little skew as
    well, so the upper end goes further by a factor. Both do where long queues have left fewer pairs than `GROUPS`.
    """
    (x, y), count, even = pairs.T, len(pairs), ratio_of_pairs(pairs)
    residuals = x - even.value * y
    if count < 3:
        return Estimate(even.value, 0.0, even.value * math.exp(MOST_LOG))
    if not residuals.any():
        return even
    bend = float(np.mean(residuals**3) / np.std(residuals, ddof=1) ** 3) / (3 * math.sqrt(count))
    t = float(special.stdtrit(count - 1, 0.975))

    def end(quantile: float) -> float:
        studentised = (math.cbrt(1 + 3 * bend * (quantile - bend / 2)) - 1) / bend if bend else quantile
        return max(even.value - studentised * (even.high - even.value) / t, 0.0)

    above, fewer = max(end(-t), even.high) / even.value - 1, max(GROUPS / count, 1)
    high = even.value * max(math.exp(min(_FOR_LONG_QUEUES * fewer * above, MOST_LOG)), 1 + above)
    return Estimate(even.value, even.value * (end(t) / even.value) ** fewer, high)


def about(value: float, half_width: float, y: float) -> Estimate:
    """An interval about `value`, never narrower than three more units of y would make it.

    A run in which nothing varied has not shown that nothing can.
    """
    half_width = max(half_width, 3 * value / y)
    return Estimate(value, max(value - half_width, 0.0), value + half_width)


class Stretch(NamedTuple):
    """Sums over the episodes that start within some slots."""

    bits: float
    slots: float
    episodes: float
    outages: float
    first_failures: float = 0
    waited: float = 0
    """The turns that the delivered bits waited after their first, added over the bits."""


@dataclass(frozen=True)
class Samples:
    """The stretches of each run of a point, which are the samples of its intervals. `a_pass` of them cover a trace."""

    runs: list[list[Any]]
    a_pass: int = 0

    def __add__(self, later: Self) -> Self:
        """These stretches, with the last run continued by the later ones."""
        return replace(self, runs=[*self.runs[:-1], self.runs[-1] + later.runs[0]])

    def to_json(self) -> list[Any]:
        return self.runs[0]


@dataclass(frozen=True)
class Stretches(Samples):
    """The stretches of a plain point whose slots are not independent. Each is a `Stretch`."""

    @classmethod
    def from_json(cls, rows: list[Any]) -> "Stretches":
        return cls([[Stretch(*row) for row in rows]])

    def ratio(self, of: str, per: str) -> Estimate:
        """The ratio of the sums of two fields of `Stretch`."""
        chosen = [Stretch._fields.index(of), Stretch._fields.index(per)]
        sums = replicates([np.array(run, np.float64)[:, chosen] for run in self.runs], self.a_pass, GROUPS)
        x, y = map(float, sums.sum(axis=(0, 1)))
        residuals = sums @ [1, -x / y]
        return about(x / y, half_width(residuals - residuals.mean(axis=0)) / y if len(sums) > 1 else x / y, y)


def replicates(runs: list[Floats], a_pass: int, groups: int) -> Floats:
    """The stretches of these runs by independent sample, and on a second axis by part of the channel.

    Whole passes of a trace are such samples, and each part is compared with itself, as the trace is not random.
    Otherwise there is one part, and up to that many groups of stretches.
    """
    if a_pass and not any(len(run) % a_pass for run in runs) and sum(map(len, runs)) > a_pass:
        return np.concatenate(runs).reshape(-1, a_pass, *runs[0].shape[1:])
    longest = max(map(len, runs))
    grouped = np.zeros((min(longest, groups), 1, *runs[0].shape[1:]))
    for run in runs:
        np.add.at(grouped[:, 0], np.arange(len(run)) * len(grouped) // longest, run)
    return grouped


def half_width(residuals: Floats, fitted: int = 0) -> float:
    """That of a sum's interval, from its `replicates` less each part's mean and that many fitted terms.

    The degrees of freedom are Satterthwaite's.
    """
    count, parts = residuals.shape
    squares, kept = (residuals**2).sum(axis=0), count - 1 - fitted / parts
    freedom = kept * squares.sum() ** 2 / (squares @ squares) if squares.any() else 1.0
    return float(special.stdtrit(max(freedom, 1.0), 0.975)) * math.sqrt(squares.sum() * count / kept)


def proportion(hits: int, trials: int) -> Estimate:
    """A probability with its Clopper-Pearson interval."""
    low = float(special.betaincinv(hits, trials - hits + 1, 0.025)) if hits else 0.0
    high = float(special.betaincinv(hits + 1, trials - hits, 0.975)) if hits < trials else 1.0
    return Estimate(hits / trials, low, high)


def weighted_proportion(hits: float, trials: float, hit_squares: float, trial_squares: float, most: float) -> Estimate:
    """A probability from sums of weights and of their squares, where no weight is above `most`.

    The interval is that of a Poisson count with the same relative variance: the gamma interval of Tiwari, Clegg and Zou
    (2006). With no hit, the upper end allows for hits of the greatest weight.
    """
    if not hits:
        return Estimate(0.0, 0.0, min(float(special.gammaincinv(1, 0.975)) * most / trials, 1.0))
    value = min(hits / trials, 1.0)
    variance = (hit_squares * (1 - value) ** 2 + (trial_squares - hit_squares) * value**2) / trials**2
    count = value**2 / max(variance, (value * most / trials) ** 2)
    low, high = value / count * special.gammaincinv([count, count + 1], [0.025, 0.975])
    return Estimate(value, float(low), min(float(high), 1.0))
