"""A curve against the SNR, learnt as running means."""

from typing import Any

import numpy as np

from ems_phy.link.learning.profile import KNOTS_DB
from ems_phy.support.arrays import Floats

MEMORY = 256
"""The slots that a running mean remembers."""
_PLACES = np.arange(float(len(KNOTS_DB)))
_REACH_DB = 0.5  # a longer one would flatten a slope
_LEAST_GAIN, _NEXT_TO_NOTHING = 1e-30, 1e-200


def places_of(gain: Any) -> Any:
    """The place of a gain among the knots, counted from 0."""
    return np.interp(10 * np.log10(gain + _LEAST_GAIN), KNOTS_DB, _PLACES)


def at_places(places: Any, values: Floats) -> Any:
    """The values at these places of a curve that has `values` at the knots."""
    return np.interp(places, _PLACES, values)


class LocalMeans:
    """A mean at each knot. Samples count at other knots too, by 1/e for each `reach_db`, which fills any gap."""

    def __init__(self, unknown: float, reach_db: float = _REACH_DB) -> None:
        self._kernel, self._unknown = np.exp(-np.abs(KNOTS_DB[:, None] - KNOTS_DB) / reach_db), unknown
        self._recent, self._all = np.zeros((2, 2, len(KNOTS_DB)))  # each has the weights, and the weighted values
        self.values: Floats = np.full(len(KNOTS_DB), unknown)

    def start_from(self, weights: Floats, values: Floats) -> None:
        self._recent, self.values = np.stack([weights, weights * values]), values

    def at(self, places: Any) -> Any:
        return at_places(places, self.values)

    def add(self, places: Any, weights: Any, weighted_values: Any) -> None:
        """Add the samples of one slot. Where they all have one place, that and their weight may be given once."""
        knots, sums = np.rint(places).astype(np.intp), np.zeros_like(self._all)
        for row, part in zip(sums, np.broadcast_arrays(weights, weighted_values), strict=True):
            if knots.ndim:
                row += np.bincount(knots, part, len(row))
            else:
                row[knots] = part.sum()
        self._all += sums
        self._recent = (1 - 1 / MEMORY) * self._recent + sums
        self.values = self._means(self._recent)

    def forget(self, kept: float) -> None:
        """Let new samples outweigh the old ones sooner."""
        self._recent *= kept

    def overall(self) -> tuple[Floats, Floats]:
        """Each knot's share of the weight and its mean, with old and new samples counted alike."""
        return self._all[0] / (self._all[0].sum() or 1), self._means(self._all)

    def _means(self, sums: Floats) -> Floats:
        weights, totals = sums @ self._kernel
        return np.asarray((totals + _NEXT_TO_NOTHING * self._unknown) / (weights + _NEXT_TO_NOTHING))
