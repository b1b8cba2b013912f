"""All that is learnt of a PHY: the errors of its symbols, and what those leave of its slots' errors."""

import math
from typing import Any, NamedTuple

import numpy as np

from ems_phy.harq.schemes import Scheme
from ems_phy.link.learning.local_means import LocalMeans, places_of
from ems_phy.link.learning.profile import PhyProfile
from ems_phy.link.learning.symbol_errors import SymbolErrors
from ems_phy.modem.information import capacity
from ems_phy.modem.measures import carried_information, claimed_information, luck_of
from ems_phy.modem.reception import Reception
from ems_phy.support.arrays import Floats

_PROFILE_WEIGHT = 64  # slots
_FADING, _MOST_SURPRISE, _ALARM = 0.96, 3.0, 16.0  # by chance the sum has a standard deviation of 3.5
_KEPT_AFTER_A_CHANGE = 0.02
_REACH_DB = 2.0  # of the variance, which needs more slots than the bias
_FOR_ONE_SLOT, _FOR_A_SUM = 2.0, 0.5  # standard deviations; a code that adds up its slots averages their errors out
_OUTLIER = 4.0  # standard deviations; a greater error counts as this, since it may come of a wrong decoding
_SETTLED = 16  # slots, after which the scatter is known well enough to tell an outlier


Known = tuple[Reception, Floats]
"""A slot, with the symbols that were sent."""


class SlotMeasurement(NamedTuple):
    """The information of a slot whose symbols are known, in bits per use."""

    claimed: float
    """What the slot claims, once its symbols are corrected."""
    expected: float
    carried: float
    luck: float
    """The variance of `carried` that comes of the noise itself."""
    scatter: float
    """The standard deviation that the PHY is expected to add."""

    @property
    def surprise(self) -> float:
        """How much more the slot carried than was expected, in standard deviations."""
        return (self.carried - self.expected) / (math.sqrt(self.luck + self.scatter**2) or math.inf)


class Drift:
    """A fading sum of surprises. It grows only where they keep one sign."""

    def __init__(self) -> None:
        self._sum = 0.0

    def shows_in(self, surprise: float) -> bool:
        """Whether this slot's surprise completes the evidence for a drift. The sum then starts again."""
        self._sum = _FADING * self._sum + min(max(surprise, -_MOST_SURPRISE), _MOST_SURPRISE)
        if shown := abs(self._sum) > _ALARM:
            self._sum = 0.0
        return shown


def back_off(scatter: Any, luck: Any, scheme: Scheme) -> Any:
    """What a report leaves out for that scatter, where its code has already allowed for the variance `luck`."""
    deviations = _FOR_ONE_SLOT if scheme.reports_gain else _FOR_A_SUM
    return deviations * (np.sqrt(luck + scatter**2) - np.sqrt(luck))


class SlotErrors:
    """What a slot carries, against what its corrected symbols claim. This corrects the report.

    The errors of a slot's symbols go together, as when one channel estimate serves them all.
    """

    def __init__(self) -> None:
        self.bias, self.variance = LocalMeans(0.0), LocalMeans(0.0, _REACH_DB)
        self.count = 0
        """The number of slots that it has learnt from."""

    def expected(self, claimed: float) -> tuple[float, float]:
        """The information of a slot that claims this much, and its standard deviation beyond the noise's own."""
        place = places_of(capacity.gain_for(claimed))
        return max(claimed + float(self.bias.at(place)), 0.0), math.sqrt(max(self.variance.at(place), 0.0))

    def learn(self, claimed: float, carried: float, luck: float) -> None:
        place, (expected, scatter) = places_of(capacity.gain_for(claimed)), self.expected(claimed)
        most = _OUTLIER * math.sqrt(luck + scatter**2) if self.count >= _SETTLED else math.inf
        error = min(max(carried - expected, -most), most)
        self.bias.add(place, 1.0, expected + error - claimed)
        self.variance.add(place, 1.0, error**2 - luck)
        self.count += 1


class PhyModel:
    """The errors of a PHY. It follows a slow drift by forgetting, and forgets nearly all after a sudden change."""

    def __init__(self, profile: PhyProfile | None = None) -> None:
        self.symbols, self.slots, self.drift = SymbolErrors(), SlotErrors(), Drift()
        self.curves = self.symbols.amplitude, self.symbols.noise, self.slots.bias, self.slots.variance
        if profile:
            shares = profile.symbols, profile.symbols, profile.slots, profile.slots
            values = profile.amplitude, profile.noise, profile.bias, profile.scatter**2
            for curve, share, value in zip(self.curves, shares, values, strict=True):
                curve.start_from(_PROFILE_WEIGHT * share, value)
            self.symbols.burst_share, self.slots.count = profile.burst_share, _PROFILE_WEIGHT
            self.symbols.impulse_share, self.symbols.count = profile.impulse_share, _PROFILE_WEIGHT

    def measurement(self, reception: Reception, sent: Floats) -> SlotMeasurement:
        """How the slot compares with what is learnt so far."""
        corrected = self.symbols.corrected(reception)
        expected, scatter = self.slots.expected(claimed := claimed_information(corrected))
        return SlotMeasurement(claimed, expected, carried_information(corrected, sent), luck_of(corrected), scatter)

    def learn(self, reception: Reception, sent: Floats) -> SlotMeasurement:
        self.symbols.learn(reception, sent)
        measurement = self.measurement(reception, sent)
        self.slots.learn(measurement.claimed, measurement.carried, measurement.luck)
        if self.drift.shows_in(measurement.surprise):
            for curve in self.curves:
                curve.forget(_KEPT_AFTER_A_CHANGE)
        return measurement
