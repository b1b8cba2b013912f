"""Fitting yes-or-no trials: P(yes) = Phi((x . weights - offset) / deviation), under a normal prior on the weights."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ems_phy.support.arrays import Array, Floats

_NEWTON_STEPS = 30
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class Fit(NamedTuple):
    weights: Floats
    evidence: float
    """The logarithm of the trials' probability under the prior, by Laplace's method."""


@dataclass(frozen=True)
class Probit:
    """Yes-or-no trials, with a row of `features` for each."""

    features: Floats
    offsets: Floats
    deviations: Floats
    answers: Array

    def fit(self, mean: Floats, covariance: Floats, scatter: float = 1.0) -> Fit:
        """The most probable weights, with each deviation `scatter` times as large."""
        scale = np.where(self.answers, 1.0, -1.0) / (scatter * self.deviations)
        slopes, precision = self.features * scale[:, None], np.linalg.inv(covariance)
        weights = mean
        for _ in range(_NEWTON_STEPS):
            scores = slopes @ weights - self.offsets * scale
            log_chances = special.log_ndtr(scores)
            hazards = np.exp(-0.5 * scores**2 - _LOG_ROOT_TWO_PI - log_chances)
            curvature = (slopes.T * (hazards * (hazards + scores))) @ slopes + precision
            gradient = slopes.T @ hazards - precision @ (weights - mean)
            step = np.linalg.solve(curvature, gradient)
            weights = weights + step
            if step @ gradient < 1e-6:
                break
        penalty = (weights - mean) @ precision @ (weights - mean) + np.linalg.slogdet(curvature @ covariance)[1]
        return Fit(weights, float(log_chances.sum() - 0.5 * penalty))

    def fit_with_scatter(
        self, mean: Floats, covariance: Floats, usual: float, log_sigma: float
    ) -> tuple[Floats, float]:
        """The most probable weights and scatter. The scatter's logarithm is normal about `usual`, by `log_sigma`."""
        tried = []
        for deviations in np.linspace(-3, 5, 17).tolist():
            scatter = usual * float(np.exp(log_sigma * deviations))
            fit = self.fit(mean, covariance, scatter)
            tried.append((fit.evidence - 0.5 * deviations**2, scatter, fit.weights))
        _, scatter, weights = max(tried, key=lambda entry: entry[0])
        return weights, scatter
