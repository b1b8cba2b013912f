"""A slot's symbols as a PHY takes and gives them: complex, of mean power 1, and equalised."""

import math
import reprlib
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ems_phy.modem.demapper import Gain
from ems_phy.modem.information import capacity
from ems_phy.modem.reception import Reception
from ems_phy.support.arrays import Floats, as_floats, refuse_masked
from ems_phy.support.errors import InputError, require

Complexes: TypeAlias = NDArray[np.complex128]

LEAST_VARIANCE = 1e-6
"""A smaller one counts as this. At 60 dB the largest modulation has long been free of errors."""
_LARGEST_SYMBOL, _LARGEST_SAMPLE = 1e100, 1e6  # beyond these, a value says no more and could overflow
_BANDS = 64  # into which the symbols' gains are sorted for a report


def complex_symbols(real: Floats) -> Complexes:
    """Two neighbours make one. An odd one out gets an imaginary part of 0."""
    return (np.append(real, [0.0] * (len(real) % 2)) / math.sqrt(2)).view(np.complex128)


def reception_of(symbols: ArrayLike | None, noise_variance: ArrayLike | None, uses: int) -> Reception:
    """Of equalised symbols, with the variance of the complex noise on them. Refuses what cannot be either."""
    count = (uses + 1) // 2
    parts = _checked_symbols(symbols, count).view(np.float64)[:uses].clip(-_LARGEST_SYMBOL, _LARGEST_SYMBOL)
    gains = 1 / np.maximum(_checked_variance(noise_variance, count), LEAST_VARIANCE)
    flat = gains.min() == gains.max()
    gain = float(gains.max()) if flat else gains.repeat(2)[:uses]
    signal = (np.sqrt(2 * gain) * parts).clip(-_LARGEST_SAMPLE, _LARGEST_SAMPLE)
    return Reception(signal, gain, bands_of(gain))


def bands_of(gains: Gain, count: int = _BANDS) -> Floats:
    """Gains that carry as much as equal shares of the symbols do, from the weakest share up. A flat slot has one."""
    if isinstance(gains, float):
        return np.array([gains])
    carried = np.append(0.0, np.cumsum(np.sort(capacity(gains))))
    at_edges = np.interp(np.linspace(0, len(gains), count + 1), np.arange(len(carried)), carried)
    return capacity.gain_for(np.diff(at_edges) * count / len(gains))


def _checked_symbols(symbols: ArrayLike | None, count: int) -> Complexes:
    refuse_masked(symbols, "the symbols")
    try:
        array = np.asarray(symbols)
    except (ValueError, TypeError):
        array = np.asarray(None)
    if array.dtype.kind not in "cfiu":
        raise InputError(f"the symbols must be an array of complex numbers, not {reprlib.repr(symbols)}")
    require(array.shape == (count,), f"a slot of this link has {count} complex symbols, not the shape {array.shape}")
    require(
        np.isfinite(array).all(),
        "the symbols contain NaN or infinity; to erase one, set it to 0 and its variance to infinity",
    )
    return np.ascontiguousarray(array, np.complex128)


def _checked_variance(noise_variance: ArrayLike | None, count: int) -> Floats:
    variance = as_floats(noise_variance, "the noise variance")
    fitting = variance.shape in ((), (1,), (count,))
    require(fitting, f"the noise variance is one number, or one for each of {count} symbols, not {variance.shape}")
    require(not np.isnan(variance).any(), "the noise variance contains NaN")
    require((variance >= 0).all(), f"the noise variance cannot be negative, as {variance.min():g} is")
    return variance
