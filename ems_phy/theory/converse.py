"""The paper's converse, and its normal approximation at finite length."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ems_phy.channel.decibels import from_db
from ems_phy.modem.information import Information, capacity
from ems_phy.support.arrays import Floats, as_floats
from ems_phy.support.bisection import bracket
from ems_phy.support.errors import require
from ems_phy.support.scalars import as_real
from ems_phy.theory.slots import check_curve

NORMAL_APPROXIMATION = "normal approximation"
"""The method's name in results."""
ERROR = 0.01
"""The error probability that finite-length approximations allow a decoding attempt, unless told otherwise."""


def backoff(error: float) -> float:
    """Qinv(error): the standard deviations by which a rate must back off for that error probability."""
    require(0 < as_real(error, "error") < 1, f"an error probability lies between 0 and 1, not {error}")
    return -float(special.ndtri(error))


def unresolved(
    rates: ArrayLike, gains: ArrayLike, curve: Information = capacity, n: int | None = None, error: float = ERROR
) -> Floats:
    """The unresolved information u_{k,t} = sum over i = k..t of (r_i - C(h_i)), for each k up to the last slot t.

    That is the rate appended from slot k on, less the information of those slots (the paper's Section III). With `n` it
    is an approximation: a suffix of l slots gives up sqrt(sum V / n) Qinv(error) - log2(l n) / (2 n).

    >>> unresolved(rates=[2, 1], gains=[3, 15])
    array([ 0., -1.])
    """
    check_curve(curve)
    appended, received, error = as_floats(rates, "rates"), as_floats(gains, "gains"), as_real(error, "error")
    require(
        appended.ndim == 1 and appended.shape == received.shape and len(appended), "give one rate and one gain a slot"
    )
    require(
        np.isfinite([appended, received]).all() and min(*appended, *received) >= 0,
        "rates and gains must be finite and not negative",
    )
    lacking = np.cumsum((appended - curve(received))[::-1])
    if n is not None:
        require(as_real(n, "n") >= 1, "n must be positive")
        spread = np.sqrt(np.cumsum(curve.dispersion(received)[::-1]) / n)
        lacking += spread * backoff(error) - np.log2(n * np.arange(1, len(lacking) + 1)) / (2 * n)
    # A suffix that appends nothing has nothing to decode.
    return np.where(np.cumsum(appended[::-1]) > 0, lacking, np.minimum(lacking, 0))[::-1]


def decodable(
    rates: ArrayLike, gains: ArrayLike, curve: Information = capacity, n: int | None = None, error: float = ERROR
) -> bool:
    """Whether every u_{k,t} is at most 0.

    If not, no code decodes all that was appended (the paper's Lemma 1). If all are below 0, some code does (Lemma 2).
    """
    return bool((unresolved(rates, gains, curve, n, error) <= 1e-12).all())


def normal_error_rate(k: int, n: int, gain: ArrayLike, curve: Information = capacity) -> Floats:
    """The normal approximation of the least block error rate for k bits in n channel uses.

    It is Q((n C - k + log2(n) / 2) / sqrt(n V)), for the information C and the dispersion V at that gain.
    """
    check_curve(curve)
    gain, least = as_floats(gain, "the gain"), min(as_real(k, "k"), as_real(n, "n"))
    require(least >= 1 and np.all(gain >= 0), "k and n must be positive, and the gain a ratio, not dB")
    surplus = n * curve(gain) - k + math.log2(n) / 2
    return np.asarray(special.ndtr(-surplus / np.sqrt(n * np.maximum(curve.dispersion(gain), 1e-30))))


def normal_snr_db(k: int, n: int, error: float, curve: Information = capacity) -> float:
    """The SNR at which `normal_error_rate` falls to `error`."""
    backoff(error)
    require(normal_error_rate(k, n, 1e8, curve) <= error, f"no SNR carries {k} bits in {n} uses of this modulation")
    return bracket(lambda snr_db: normal_error_rate(k, n, from_db(snr_db), curve) <= error, -60.0, 80.0, 50)[1]
