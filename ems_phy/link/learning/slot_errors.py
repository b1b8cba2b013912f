"""What a slot really carries, against what its corrected symbols claim. This corrects the report."""

import math
from typing import Any

import numpy as np

from ems_phy.harq.schemes import Scheme
from ems_phy.link.learning.local_means import LocalMeans, places_of
from ems_phy.modem.information import capacity

_REACH_DB = 2.0  # of the variance, which needs more slots than the bias
_FOR_ONE_SLOT, _FOR_A_SUM = 2.0, 0.5  # standard deviations; a code that adds up its slots averages their errors out
_OUTLIER = 4.0  # standard deviations; a greater error counts as this, since it may come of a wrong decoding
_SETTLED = 16  # slots, after which the scatter is known well enough to tell an outlier


def back_off(scatter: Any, luck: Any, scheme: Scheme) -> Any:
    """What a report leaves out for that scatter, where its code has already allowed for the variance `luck`."""
    deviations = _FOR_ONE_SLOT if scheme.reports_gain else _FOR_A_SUM
    return deviations * (np.sqrt(luck + scatter**2) - np.sqrt(luck))


class SlotErrors:
    """The errors of a slot's symbols go together, as when one channel estimate serves them all."""

    def __init__(self) -> None:
        self.bias, self.variance = LocalMeans(0.0), LocalMeans(0.0, _REACH_DB)
        self.count = 0
        """Of the slots that it has learnt from."""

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
