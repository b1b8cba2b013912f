"""The targets that a run was given, beside the figures that should keep under them."""

from typing import Any

from ems_phy.options.defaults import FREE_DELAY
from ems_phy.results.records import LimitResult, SimulateResult


def _of_the_delay(result: SimulateResult) -> float | None:
    """A rate that is given, or that follows a given error rate, is not held to a delay. Nor is a shorter deadline."""
    given = result.fixed_rate or result.mcs is not None or (result.target_bler and not result.tuned_bler)
    return None if given or (result.max_delay or FREE_DELAY) >= min(result.deadline, FREE_DELAY) else result.max_delay


def target_of(result: Any, figure: str) -> float | None:
    """`figure` is the name of a field."""
    if isinstance(result, LimitResult):
        return {"outage": result.max_outage, "mean_delay": None if result.deadline else result.delay}.get(figure)
    if not isinstance(result, SimulateResult):
        return None
    targets = {"outage": result.max_outage, "latency": result.max_latency, "first_bler": result.target_bler}
    return _of_the_delay(result) if figure == "delay" else targets.get(figure)
