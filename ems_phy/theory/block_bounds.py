"""Bounds on the frame error rate of a block code on AWGN, for its constellation, by saddlepoint approximations.

The method is that of Font-Segura, Vazquez-Vilar, Martinez, Guillén i Fàbregas and Lancho, "Saddlepoint approximations
of lower and upper bounds to the error probability in channel coding" (CISS 2018). It takes the tail of a sum of
independent terms from their cumulants under an exponential tilt. Logarithms are natural.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ems_phy.modem.pam import Pam
from ems_phy.support.arrays import Floats

LEAST_TILT, MOST_TILT = 0.002, 20.0
_NEAR_THE_MEAN = 1e-3  # standard deviations
_REACH = 9.0  # of the integral over the received value, beyond the outer points, in standard deviations of the noise
_FINEST_STEP, _MOST_TERMS = 0.1, 250_000
_WIDEST_SPACING = 20.0  # between neighbouring points, likewise; there a symbol is mistaken once in 1e23
_OUTPUT_ORDERS = (1.0, 0.5, 0.25, 0.125)
"""The s of each output law that the converse tries. The first is capacity's, and the second the cutoff rate's."""
_SPARE_BITS, _LEAST_GAIN_A_BIT = 2, 0.1
_NODES = (np.arange(64) + 0.5) / 64
_ANGLES, _ANGLE_SHARES = (1 - _NODES**3) * math.pi / 2, _NODES**2 / (_NODES**2).sum()
"""The angles of Craig's integral. They crowd at pi / 2, where a long word's integrand has a narrow peak."""


class Cumulants(NamedTuple):
    """The cumulant generating function of one term under a tilt, and its first three derivatives."""

    value: float
    mean: float
    variance: float
    third: float

    def mirrored(self) -> "Cumulants":
        """The cumulants of the negated term."""
        return Cumulants(self.value, -self.mean, self.variance, -self.third)


def cumulants(log_weights: Floats, values: Floats) -> Floats:
    """The four of `Cumulants` along a first axis, for `values` with those tilted weights along the last."""
    most = log_weights.max(axis=-1, keepdims=True)
    weights = np.exp(log_weights - most)
    weights /= (total := weights.sum(axis=-1, keepdims=True))
    mean = (weights * values).sum(axis=-1, keepdims=True)
    weights *= (centred := values - mean) ** 2
    return np.array([(most + np.log(total))[..., 0], mean[..., 0], weights.sum(-1), (weights * centred).sum(-1)])


def log_tail(n: int, tilt: float, at: Cumulants) -> float:
    """log P(S > n at.mean) of a sum S of n terms, by Barndorff-Nielsen's form of Lugannani and Rice's formula.

    Where the tilted sum hardly varies, that formula passes Chernoff's bound, which then takes its place.
    """
    spread = tilt * math.sqrt(n * at.variance)
    root = math.copysign(math.sqrt(max(2 * n * (tilt * at.mean - at.value), 0.0)), tilt)
    if abs(root) > _NEAR_THE_MEAN:
        shift = math.log(max(spread / root, 1e-300)) / root
    else:
        shift = at.third / (6 * math.sqrt(n) * max(at.variance, 1e-100) ** 1.5)
    return min(float(special.log_ndtr(-root - shift)), -(max(root, 0.0) ** 2) / 2)


def tilt_where(falling: Callable[[float], float]) -> float:
    """The tilt at which a falling function is 0, or else the nearer of `LEAST_TILT` and `MOST_TILT`."""
    from scipy import optimize  # here, since it takes a quarter of a second to import

    at = cache(lambda log_tilt: falling(math.exp(log_tilt)))
    low, high = math.log(LEAST_TILT), math.log(MOST_TILT)
    if at(low) <= 0:
        return LEAST_TILT
    return MOST_TILT if at(high) >= 0 else math.exp(optimize.brentq(at, low, high, xtol=1e-7))


class Gallager(NamedTuple):
    """Gallager's E0, E0' and -E0'', at rho = 1 / s - 1."""

    exponent: float
    slope: float
    curvature: float
    log_prefactor: float
    """The logarithm of the factor by which a wrong word wins less often than its Chernoff bound says."""


@dataclass(frozen=True)
class BlockBounds:
    """The bounds for a message of k bits in n symbols of `pam`, at the SNR `gain`.

    >>> bounds = BlockBounds(k=64, n=128, gain=2.0, pam=Pam(2))
    >>> f"{bounds.converse():.1e} {bounds.rcu():.1e}"
    '2.6e-05 9.2e-05'
    """

    k: int
    n: int
    gain: float
    pam: Pam

    @property
    def _highest_gain(self) -> float:
        """The gain above which neither bound changes by anything that can be measured."""
        return float(_WIDEST_SPACING / np.diff(np.sort(self.pam.points)).min()) ** 2

    @cached_property
    def _centres(self) -> Floats:
        return math.sqrt(min(self.gain, self._highest_gain)) * self.pam.points

    @cached_property
    def _log_likelihoods(self) -> Floats:
        """log W(y | x), by point and cell of y. The cells are symmetric about 0."""
        reach = self._centres.max() + _REACH
        cells = min(math.ceil(reach / _FINEST_STEP), _MOST_TERMS // self.pam.order)
        received = (np.arange(-cells, cells) + 0.5) * reach / cells
        return np.asarray(special.log_softmax(-0.5 * (received - self._centres[:, None]) ** 2, axis=1))

    def _by_output(self, order: float) -> Floats:
        """For each y above 0: the cumulants of log W(y | X), under the weights P(x) W(y | x)^s."""
        positive = self._log_likelihoods[:, self._log_likelihoods.shape[1] // 2 :].T
        return cumulants(np.log(self.pam.probabilities) + order * positive, positive)

    def _converse_with(self, order: float) -> float:
        """How often a test misses the channel W, if it takes the output law Q for W once in 2^k times."""
        half = special.log_softmax(self._by_output(order)[0] / order) - math.log(2)
        log_q, positive = np.append(half[::-1], half), self._centres > 0
        ratios, shares = self._log_likelihoods[positive] - log_q, 2 * self.pam.probabilities[positive]

        def at(tilt: float) -> Cumulants:
            return Cumulants(*cumulants(log_q + tilt * ratios, ratios) @ shares)

        tilt = tilt_where(lambda tilt: log_tail(self.n, tilt, at(tilt)) + self.k * math.log(2))
        return 0.0 if tilt == LEAST_TILT else math.exp(log_tail(self.n, 1 - tilt, at(tilt).mirrored()))

    def converse(self) -> float:
        """The meta-converse: no code does better whose words each use the points in the constellation's shares."""
        entropy = self.pam.bits - self.pam.redundancy
        too_few_words = 1 - 2 ** min(self.n * entropy - self.k, 0.0)
        # At the far ends the saddlepoint fails. A bound for fewer bits, or for a better channel, holds there too.
        k = min(self.k, math.floor(self.n * entropy) - _SPARE_BITS)
        easier, best = replace(self, k=k, gain=max(self.gain, _LEAST_GAIN_A_BIT * k / self.n)), 0.0
        for order in _OUTPUT_ORDERS if k > 0 and self.gain <= self._highest_gain else ():
            if (bound := easier._converse_with(order)) <= best:
                break
            best = bound
        return max(best, too_few_words)

    def _gallager(self, order: float) -> Gallager:
        log_sums, means, variances, _ = self._by_output(order)
        value, slope, curvature, _ = cumulants(log_sums / order, order * means - log_sums)
        scatter = order**2 * float(special.softmax(log_sums / order) @ variances)
        log_prefactor = -0.5 * math.log1p(2 * math.pi * self.n * scatter)
        return Gallager(-value - math.log(2), slope, curvature + order * scatter, log_prefactor)

    @property
    def _log_tie(self) -> float:
        """log P(two random words are the same)."""
        return self.n * math.log(self.pam.probabilities @ self.pam.probabilities)

    def _log_pairwise(self) -> float:
        """log P(one wrong word is at least as likely as the one sent), exactly, by Craig's integral."""
        squares = np.subtract.outer(self._centres, self._centres).ravel() ** 2
        shares = np.outer(self.pam.probabilities, self.pam.probabilities).ravel()
        by_angle = self.n * np.log(np.exp(-np.outer(1 / (8 * np.sin(_ANGLES) ** 2), squares)) @ shares)
        return float(np.logaddexp(special.logsumexp(by_angle, b=_ANGLE_SHARES), self._log_tie) - math.log(2))

    def rcu(self) -> float:
        """The random-coding union bound: some code does as well.

        Below the critical rate it comes close to the plain union bound, so the saddlepoint is scaled to meet that.
        """
        log_words = self.k * math.log(2) + math.log1p(-(2.0**-self.k))

        def log_scale(order: float, at: Gallager) -> float:
            return (1 / order - 1) * (log_words + at.log_prefactor) - self.n * at.exponent + 0.5 * math.log(order)

        def excess_rate(order: float) -> float:
            at = self._gallager(order)
            return (log_words + at.log_prefactor) / self.n - at.slope

        order, log_union = tilt_where(excess_rate), log_words + self._log_pairwise()
        rho, at = 1 / order - 1, self._gallager(order)
        correction = min(max(rho, 0.0), 1.0) * (log_union - log_scale(0.5, self._gallager(0.5)))
        spreads = np.array([rho, 1 - rho]) * math.sqrt(self.n * at.curvature / 2)
        tails = float(np.copysign(special.erfcx(np.abs(spreads)) / 2, [rho, 1 - rho]).sum())
        union = math.exp(min(log_union, 0.0))
        beside = 1.0 if rho < 0 else union if rho > 1 else 0.0
        ties = math.exp(min(log_words + self._log_tie, 0.0))
        return min(max(beside + tails * math.exp(min(log_scale(order, at) + correction, 0.0)), ties), union)

    def both(self) -> tuple[float, float]:
        """The converse and the RCU bound. Where most frames fail, words of other shares can pass the first."""
        return min(self.converse(), rcu := self.rcu()), rcu
