"""Estimating a band's complex gain. The receiver knows nothing of the channel's statistics, so it takes least squares.

A *miss* is the squared distance of the estimate from the true amplitude. With p complex pilots its mean is 1 / p.
"""

from typing import Any

import numpy as np

from ems_phy.support.jit import plain_or_compiled


@plain_or_compiled
def usable_gain(gain: Any, miss: Any) -> Any:
    """The gain of a known channel that serves as well. The miss acts as noise, and puts the demapper's scale off."""
    return gain * gain / ((gain + miss) * (1 + miss) + 1e-300)


@plain_or_compiled
def variance_from_pilots(gain: Any, mean_miss: Any) -> Any:
    """The variance of the gain's estimate from the pilots alone."""
    return mean_miss * (2 * gain + mean_miss)


@plain_or_compiled
def variance_from_energy(gain: Any, ripple: float, uses: Any) -> Any:
    """The variance of the gain's estimate from the energy of `uses` symbols, whose power varies by `ripple`."""
    return (2 + 4 * gain + ripple * gain * gain) / uses


def refined_gain(estimate: Any, mean_miss: Any, mean_power: Any, ripple: float, uses: Any) -> Any:
    """The gain from the pilots' complex `estimate` and the data's `mean_power`, each weighed by its precision."""
    by_pilots, by_energy = np.abs(estimate) ** 2 - mean_miss, mean_power - 1
    rough = np.maximum(by_energy, 0)
    variances = variance_from_pilots(rough, mean_miss), variance_from_energy(rough, ripple, uses)
    return np.maximum((by_pilots * variances[1] + by_energy * variances[0]) / (variances[0] + variances[1]), 0)
