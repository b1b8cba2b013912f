"""The error patterns that failed frames end with. Small ones are trapping sets or codewords, and mark a floor."""

from collections import Counter
from statistics import median_low

from ems_phy.results.tally import Json


def residual_fields(patterns: Counter[tuple[int, int]]) -> Json:
    """From the count of frames by wrong bits and unsatisfied checks."""
    if not patterns:
        return {}
    bits, checks = zip(*patterns.elements(), strict=True)
    return {
        "residuals": [(*pattern, frames) for pattern, frames in sorted(patterns.items())],
        "residual_bits": median_low(bits),
        "residual_checks": median_low(checks),
    }
