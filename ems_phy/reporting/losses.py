"""Where a point's bits are lost: from the ergodic capacity down to the measurement, one cause after another."""

from ems_phy.results.records import SimulateResult

LEVELS = {
    "delay": "limit",
    "deadline": "deadline_limit",
    "reports": "reports_limit",
    "fixed rate": "rate_limit",
    "adaptation": "adapted_limit",
    "radio": "radio_limit",
    "modulation": "constellation_limit",
    "finite length": "finite_length_estimate",
}
"""Each cause, with the field of the limit that is left after it."""
CAUSES = (*LEVELS, "code", "sampling", "unknown")


def losses(result: SimulateResult) -> dict[str, float]:
    """Bits per use for each cause that applies; they add up to the gap. Adaptation gains, and a deadline can.

    An ideal code loses nothing, so what is left there is `sampling` error. A result that was stored without the
    limits of its conditions leaves it `unknown`.
    """
    found, above = {}, result.ergodic
    for cause, field in LEVELS.items():
        level = getattr(result, field)
        if level is not None and (result.matched_limit is not None or cause == "delay") and level != above:
            found[cause], above = above - level, level
    rest = "unknown" if result.matched_limit is None else "sampling" if result.code == "ideal" else "code"
    return found | {rest: above - result.throughput}
