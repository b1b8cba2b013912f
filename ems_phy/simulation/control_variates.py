"""The estimates of a paired run, whose controls are runs of the PHY abstraction on the same draws.

For a ratio Y / X of real sums, take each control's residual y - r x about the ratio r of the reference. Its mean is 0
whatever the abstraction is. Both real sums lose the part that these residuals explain by least squares, and the
estimate is the ratio of what is left (Lavenberg and Welch, 1981).
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ems_phy.simulation.intervals import MOST_LOG, Estimate, Samples, about, half_width, replicates
from ems_phy.support.arrays import Floats

OF_EPISODES = ("bits", "slots", "episodes", "waited")
OF_PACKETS = ("slots", "packets", "waited")
"""The sums of a stretch's side, for the episodes of any run and for the packets of one under load."""
_GROUPS = 40
_FOR_SKEW, _FOR_LONG_QUEUES = 1.1, 3.0  # set by the coverage of BRQ's delay, and by that near saturation
_LEAST_FREEDOM, _LEAST_SHARE = 2, 0.01


class _Fit(NamedTuple):
    value: float
    half_width: float
    cautious: float
    """The half-width, or the jackknife's if that is wider. It allows for stretches of unequal spread, as waits have."""
    unpaired: float
    """The standard deviation of a plain run of this length, as the reference shows it."""
    per: float
    """The sum of which the value is a ratio."""


@dataclass(frozen=True)
class Pairs(Samples):
    """The stretches of a paired point.

    A stretch has a row of sums for each side: the real run, the two halves of the reference, and then each control.
    """

    @classmethod
    def of(cls, stretches: Floats) -> "Pairs":
        return cls([np.rint(stretches).astype(np.int64).tolist()])

    @classmethod
    def from_json(cls, rows: list[Any]) -> "Pairs":
        return cls([rows])

    def ratio(self, of: str, per: str, sums: tuple[str, ...] = OF_EPISODES) -> Estimate | None:
        """The ratio of two of the sums, or None if the stretches are too few for one.

        A run may have met none of a rare failure. So the interval always leaves room for three more slots that
        deliver nothing, as a plain one does. No such room is needed above a throughput.
        """
        if not (fit := self._fit(sums.index(of), sums.index(per))):
            return None
        if of != "bits":
            return about(fit.value, _FOR_SKEW * fit.cautious, fit.per)
        high = fit.value + max(fit.half_width, fit.value / fit.per)
        return about(fit.value, fit.half_width, fit.per)._replace(high=high)

    def packet_latency(self) -> Estimate | None:
        """The mean packet latency, with an interval on a logarithmic scale.

        A few long queues hold much of its error, and a run may miss them. The reference shows how far such a run
        scatters, and the interval is widened with that.
        """
        if not (fit := self._fit(OF_PACKETS.index("waited"), OF_PACKETS.index("packets"))):
            return None
        share = about(fit.value, fit.cautious, fit.per).high / fit.value - 1
        factor = math.exp(min(share * (1 + _FOR_LONG_QUEUES * fit.unpaired / fit.value), MOST_LOG))
        return Estimate(fit.value, fit.value / factor, fit.value * factor)

    def _fit(self, of: int, per: int) -> _Fit | None:
        """The regression. A control's error in a stretch includes that of the reference, so a noisy one counts less."""
        sums = replicates([np.array(run, np.float64)[..., [of, per]] for run in self.runs], self.a_pass, _GROUPS)
        real, halves, controls = sums[:, :, 0], sums[:, :, 1:3], sums[:, :, 3:]
        count, parts, fitted = *sums.shape[:2], controls.shape[2]
        above, below = halves.sum(axis=(0, 1, 2))
        if (count - 1) * parts - fitted < _LEAST_FREEDOM or not below:
            return None
        about_reference = np.array([1, -above / below])
        offsets = (controls @ about_reference).sum(axis=(0, 1))
        scatter = (halves[:, :, :1] - halves[:, :, 1:]) @ about_reference
        errors = controls @ about_reference - scatter * controls[..., 1].sum(axis=(0, 1)) / below
        errors = (errors - errors.mean(axis=0)).reshape(-1, fitted)
        regression = np.linalg.pinv(errors, 1e-9)
        weights = 1 - offsets @ regression
        y, x = weights @ real.reshape(-1, 2)
        if y <= 0 or x <= 0:
            return None
        residuals = real @ [1, -y / x]
        residuals = (residuals - residuals.mean(axis=0)).ravel()
        residuals -= errors @ (regression @ residuals)
        usual = half_width(residuals.reshape(count, parts) * math.sqrt(np.mean(weights**2)), fitted)
        left_out = weights * residuals / np.maximum(1 - 1 / count - (errors * regression.T).sum(axis=1), _LEAST_SHARE)
        jackknife = half_width(left_out.reshape(count, parts) * (1 - 1 / count), 0)
        unpaired = math.sqrt((scatter**2).sum() / below / x)
        return _Fit(*map(float, (y / x, usual / x, max(usual, jackknife) / x, unpaired, x)))
