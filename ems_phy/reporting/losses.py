"""Where a point's bits are lost: from the ergodic capacity down to the measurement, one cause after another."""

from ems_phy.results.records import SimulateResult

LEVELS = {
    "delay": "limit",
    "deadline": "deadline_limit",
    "reports": "reports_limit",
    "fixed rate": "rate_limit",
    "adaptation": "adapted_limit",
    "radio": "radio_limit",
    "latency": "latency_limit",
    "load": "load_limit",
    "modulation": "constellation_limit",
    "finite length": "finite_length_estimate",
}
"""Each cause, with the field of the limit that is left after it."""
CAUSES = (*LEVELS, "code", "code and buffer", "code and receiver", "sampling", "unknown")


def losses(result: SimulateResult) -> dict[str, float]:
    """Bits per use for each cause that applies; they add up to the gap. Adaptation gains, and others can."""
    found, above = {}, result.ergodic
    for cause, field in LEVELS.items():
        level = getattr(result, field)
        if level is not None and (result.matched_limit is not None or cause == "delay") and level != above:
            found[cause], above = above - level, level
    return found | {_last_cause(result): above - result.throughput}


def _last_cause(result: SimulateResult) -> str:
    """The cause of the gap between the last limit and the measurement.

    An ideal code loses nothing, nor does one that carries its load. No limit knows a buffer or a PHY's errors. A random
    code loses only to its length. A result may be stored without its matched limit.
    """
    if result.matched_limit is None:
        return "unknown"
    if result.code == "ideal" or (result.packet_latency and not result.packet_loss):
        return "sampling"
    if result.code == "random":
        return "finite length"
    if result.delivered_information is not None:
        return "code and receiver"
    return "code and buffer" if result.buffer else "code"
