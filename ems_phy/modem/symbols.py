"""A slot's symbols as a PHY takes and gives them: complex, of mean power 1, interleaved, and equalised."""

import math
import reprlib
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ems_phy.modem.demapper import Gain
from ems_phy.modem.interleaver import interleaver
from ems_phy.modem.measures import bands_of
from ems_phy.modem.reception import LEAST_VARIANCE, Reception
from ems_phy.support.arrays import Floats, as_floats, refuse_masked
from ems_phy.support.errors import InputError, require
from ems_phy.support.jit import kernel

Complexes: TypeAlias = NDArray[np.complex128]

_LARGEST_SAMPLE = 1e6  # beyond this, a value says no more and could overflow


def complex_symbols(real: Floats, interleaved: bool) -> Complexes:
    """The complex symbols of real ones, of which two neighbours make one. An odd one out is paired with 0."""
    symbols = ((np.append(real, 0.0) if len(real) % 2 else real) / math.sqrt(2)).view(np.complex128)
    return symbols.take(interleaver(len(symbols))[0]) if interleaved else symbols


def reception_of(
    symbols: ArrayLike | None, noise_variance: ArrayLike | None, uses: int, interleaved: bool = False
) -> Reception:
    """The reception of equalised symbols, given the variance of the complex noise on them. Bad ones are refused."""
    count = (uses + 1) // 2
    places = interleaver(count)[1] if interleaved else slice(None)
    parts, gain = _checked_symbols(symbols, count)[places].view(np.float64), _checked_gain(noise_variance, count)
    gain = gain if isinstance(gain, float) else gain[places].repeat(2)[:uses]
    if not _scale(parts, np.array(gain, ndmin=1, copy=None), signal := np.empty(uses)):
        raise InputError("the symbols contain NaN or infinity; to erase one, set it to 0 and its variance to infinity")
    return Reception(signal, gain, bands_of(gain))


@kernel
def _scale(parts: Floats, gains: Floats, signal: Floats) -> bool:
    """Scale to noise of unit variance, by one gain or by one for each part. Gives whether all parts are finite."""
    finite, amplitude = True, math.sqrt(2 * gains[0])
    for i in range(len(parts)):
        finite &= abs(parts[i]) < math.inf
    for i in range(len(signal)):
        scaled = parts[i] * (amplitude if len(gains) == 1 else math.sqrt(2 * gains[i]))
        signal[i] = min(max(scaled, -_LARGEST_SAMPLE), _LARGEST_SAMPLE)
    return finite


def _checked_symbols(symbols: ArrayLike | None, count: int) -> Complexes:
    refuse_masked(symbols, "the symbols")
    try:
        array = np.asarray(symbols)
    except (ValueError, TypeError):
        array = np.asarray(None)
    if array.dtype.kind not in "cfiu":
        raise InputError(f"the symbols must be an array of complex numbers, not {reprlib.repr(symbols)}")
    if array.shape != (count,):
        raise InputError(f"a slot of this link has {count} complex symbols, not the shape {array.shape}")
    return np.ascontiguousarray(array, np.complex128)


def _checked_gain(noise_variance: ArrayLike | None, count: int) -> Gain:
    """The gain of a noise variance: one number if the slot is flat, and else one for each complex symbol."""
    variance = as_floats(noise_variance, "the noise variance")
    if variance.shape not in ((), (1,), (count,)):
        raise InputError(f"the noise variance is one number, or one for each of {count} symbols, not {variance.shape}")
    least, most = (float(variance.min()), float(variance.max())) if variance.size > 1 else (variance.item(),) * 2
    require(not math.isnan(least), "the noise variance contains NaN")
    if least < 0:
        raise InputError(f"the noise variance cannot be negative, as {least:g} is")
    if most <= max(least, LEAST_VARIANCE):
        return 1 / max(least, LEAST_VARIANCE)
    return 1 / np.maximum(variance, LEAST_VARIANCE)
