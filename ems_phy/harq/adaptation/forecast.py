"""Rate adaptation that learns all it knows from the reports.

It predicts a slot's information C(h) by least squares, and aims at `stretch` times that plus z standard deviations of
the prediction's error. An outer loop moves z until episodes last `aim` turns on average.
"""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from ems_phy.harq.adaptation.chooser import Posted
from ems_phy.harq.adaptation.windup import AntiWindup, anti_windup_for
from ems_phy.harq.codebook import Codebook, Quantiser, adaptive_codebook
from ems_phy.harq.own import HarqProtocol
from ems_phy.harq.signalling import NO_GAIN, Report
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import Mutable, compilable, count_up_to, lasting
from ems_phy.support.records import Record

_FEATURES = 3
_LONG, _ERRORS, _RECENT = 2048, 256, 24  # reports that the weights, the error and the recent mean remember
_RIDGE = 1e-4
_LEAST_DEVIATION = 0.03  # bits per use; the outer loop must keep its grip on a steady channel
_STEP, _MOST_WINDUP, _MOST_DEVIATIONS = 0.01, 0.5, 30.0  # of z


@dataclass(slots=True)
class Past(Posted):
    """Of one process: the information that its last two reports told, and what was predicted for the next."""

    last: float = 0.0
    before: float = 0.0
    expected: float = 0.0


@dataclass(slots=True)
class Learnt(Mutable):
    reports: int = 0
    overall: float = 0.0
    recent: float = 0.0
    variance: float = 0.0
    deviations: float = 0.0
    """z."""


@compilable
@dataclass(frozen=True, eq=False)
class Forecast:
    rates: Floats
    """Of the MCS levels; rising."""
    aim: float
    stretch: float
    pasts: list[Past]
    features: Floats
    """By process: those behind its last prediction."""
    learnt: list[Learnt]
    products: Floats
    """The running means of each feature times each, and in the last column times what was to be predicted."""
    weights: Floats
    anti_windup: AntiWindup

    def post(self, process: int, report: Report, opening: bool, full: bool) -> None:
        past = self.pasts[process]
        past.waiting, past.steers, past.ack, past.gain = True, full, report.ack, report.gain

    def mcs_level(self, process: int) -> int:
        past = self.pasts[process]
        if past.waiting:
            past.waiting = False
            if past.steers:
                self.steer(past.ack, self.level_for(past.expected))
            told = past.expected if past.gain == NO_GAIN else 0.5 * math.log2(1 + past.gain)
            if past.gain != NO_GAIN:
                self.learn(self.features[process], told, past.expected)
            past.before, past.last = past.last, told
        past.expected = self.predicted(past, self.features[process])
        return self.level_for(past.expected)

    def deviation(self) -> float:
        return math.sqrt(self.learnt[0].variance) + _LEAST_DEVIATION

    def level_for(self, expected: float) -> int:
        rate = self.stretch * expected + self.learnt[0].deviations * self.deviation()
        return max(count_up_to(self.rates, rate) - 1, 0)

    def steer(self, acknowledged: bool, level: int) -> None:
        learnt = self.learnt[0]
        moved = learnt.deviations + self.anti_windup.allowed(_STEP * (acknowledged - 1 / self.aim), level)
        learnt.deviations = min(max(moved, -_MOST_DEVIATIONS), _MOST_DEVIATIONS)

    def predicted(self, past: Past, features: Floats) -> float:
        """Each feature is a change on a shorter time scale than the one before, so that they hardly correlate."""
        learnt = self.learnt[0]
        features[0] = learnt.recent - learnt.overall
        features[1] = past.last - learnt.recent
        features[2] = past.last - past.before
        expected = learnt.overall
        for i in range(_FEATURES):
            expected += self.weights[i] * features[i]
        return float(max(expected, 0.0))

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


@dataclass(frozen=True)
class Forecasting(Record):
    """The settings of a `Forecast`."""

    reports_cqi: ClassVar[bool] = False
    aim: Annotated[float, Field(gt=1, le=100)]
    stretch: Annotated[float, Field(gt=0, le=1000)]

    def codebook(self, protocol: HarqProtocol, bits: int | None, quantiser: Quantiser) -> Codebook:
        return adaptive_codebook(protocol, bits, quantiser)

    def chooser(self, rates: Floats, processes: int) -> Forecast:
        """One that has heard nothing yet."""
        pasts, features = lasting(Past, processes), np.zeros((processes, _FEATURES))
        products, weights = np.zeros((_FEATURES, _FEATURES + 1)), np.zeros(_FEATURES)
        state = pasts, features, lasting(Learnt, 1), products, weights, anti_windup_for(len(rates), _MOST_WINDUP)
        return Forecast(rates, float(self.aim), float(self.stretch), *state)
