"""Power ratios and their values in dB."""

import math


def from_db(decibels: float) -> float:
    """A power ratio from its value in dB."""
    return float(10 ** (decibels / 10))


def to_db(ratio: float) -> float:
    """The inverse of `from_db`. A ratio of 0 gives -300."""
    return 10 * math.log10(max(ratio, 1e-30))
