"""`simulate`."""

from collections.abc import Sequence
from typing import Any

from ems_phy.commands.inputs.links import link_jobs
from ems_phy.commands.options.link import SimulateOptions
from ems_phy.commands.running import Folder, run_points
from ems_phy.results.records import SimulateResult
from ems_phy.support.validation import validated


def simulate(
    protocol: str | Sequence[str] = ("harq-inr", "brq"),
    *,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> list[SimulateResult]:
    """Run the closed loop at each point of a sweep. The options are those of `ems-phy simulate`.

    With `out`, the counts are kept in that folder, beside a table and plots, and a rerun resumes.

    >>> [result] = simulate("brq", snr_db=10, delay=2.5, code="ideal", slots=50_000)
    >>> round(result.limit, 3), abs(result.throughput - result.limit) < 0.01
    (1.283, True)
    """
    return run_points(
        link_jobs(validated(SimulateOptions, options | {"protocol": protocol})), out, workers, scheduler, progress
    )
