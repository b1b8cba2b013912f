"""The Gaussian channel of one slot, and decibels."""

import math

import numpy as np

from ems_phy.support.arrays import Floats
from ems_phy.support.jit import jit


def from_db(decibels: float) -> float:
    """A power ratio from its value in dB."""
    return float(10 ** (decibels / 10))


def add_noise(symbols: Floats, gain: float, rng: np.random.Generator) -> Floats:
    """y = sqrt(gain) x + z, with z of unit variance."""
    received = rng.standard_normal(len(symbols))
    _add_scaled(received, symbols, math.sqrt(gain))
    return received


@jit
def _add_scaled(target: Floats, symbols: Floats, amplitude: float) -> None:
    for i in range(len(target)):
        target[i] += amplitude * symbols[i]
