"""Predicts the information C(h) of a process's next slot by least squares, from the reported gains alone."""

import math
from dataclasses import dataclass

import numpy as np

from ems_phy.harq.signalling import NO_GAIN
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import Mutable, compilable, lasting

_FEATURES = 3
_LONG, _ERRORS, _RECENT = 2048, 256, 24  # reports that the weights, the error and the recent mean remember
_RIDGE = 1e-4
_LEAST_GAIN = 1e-6


@dataclass(slots=True)
class PastReports(Mutable):
    """The information that a process's last two reports told, and what was predicted for its next slot."""

    last: float = 0.0
    before: float = 0.0
    expected: float = 0.0


@dataclass(slots=True)
class PredictorState(Mutable):
    reports: int = 0
    overall: float = 0.0
    recent: float = 0.0
    variance: float = 0.0
    """The variance of the prediction's error."""


@compilable
@dataclass(frozen=True, eq=False)
class Predictor:
    pasts: list[PastReports]
    features: Floats
    """The features behind each process's last prediction."""
    learnt: list[PredictorState]
    products: Floats
    """The running means of each feature times each, and in the last column times what was to be predicted."""
    weights: Floats

    def hear(self, process: int, gain: float) -> None:
        """Take the report on the slot that was last predicted for the process."""
        past = self.pasts[process]
        told = past.expected if gain == NO_GAIN else 0.5 * math.log2(1 + gain)
        if gain != NO_GAIN:
            self.learn(self.features[process], told, past.expected)
        past.before, past.last = past.last, told

    def predict(self, process: int) -> None:
        """Predict a process's next slot. Each feature is on a shorter time scale, so that they hardly correlate."""
        past, features, learnt = self.pasts[process], self.features[process], self.learnt[0]
        features[0] = learnt.recent - learnt.overall
        features[1] = past.last - learnt.recent
        features[2] = past.last - past.before
        expected = learnt.overall
        for i in range(_FEATURES):
            expected += self.weights[i] * features[i]
        past.expected = max(expected, 0.0)

    def information(self, process: int) -> float:
        """The information that was last predicted for a process's next slot."""
        return float(self.pasts[process].expected)

    def gain_db(self, process: int) -> float:
        return 10 * math.log10(max(4.0 ** self.information(process) - 1, _LEAST_GAIN))

    def deviation(self) -> float:
        return math.sqrt(self.learnt[0].variance)

    def learn(self, features: Floats, told: float, expected: float) -> None:
        """Update the normal equations, and take one Gauss-Seidel sweep towards their solution."""
        learnt, products, weights = self.learnt[0], self.products, self.weights
        learnt.reports += 1
        pace = 1 / min(learnt.reports, _LONG)
        learnt.overall += pace * (told - learnt.overall)
        learnt.recent += (told - learnt.recent) / min(learnt.reports, _RECENT)
        learnt.variance += ((told - expected) ** 2 - learnt.variance) / min(learnt.reports, _ERRORS)
        for i in range(_FEATURES):
            products[i, _FEATURES] += pace * (features[i] * (told - learnt.overall) - products[i, _FEATURES])
            unexplained = products[i, _FEATURES]
            for j in range(_FEATURES):
                products[i, j] += pace * (features[i] * features[j] - products[i, j])
                unexplained -= products[i, j] * weights[j] * (i != j)
            weights[i] = unexplained / (products[i, i] + _RIDGE)


def new_predictor(processes: int) -> Predictor:
    """A predictor that has heard nothing yet."""
    pasts, features = lasting(PastReports, processes), np.zeros((processes, _FEATURES))
    return Predictor(
        pasts, features, lasting(PredictorState, 1), np.zeros((_FEATURES, _FEATURES + 1)), np.zeros(_FEATURES)
    )
