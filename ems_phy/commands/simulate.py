"""`simulate`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ems_phy.campaign.progress import Progress
from ems_phy.commands.inputs.links import link_jobs
from ems_phy.commands.options.link import SimulateOptions
from ems_phy.commands.running import run_points
from ems_phy.commands.signatures import Folder, Words, default, given, taking
from ems_phy.harq.own import HarqProtocol
from ems_phy.link.links import IdealLink, Link
from ems_phy.results.records import SimulateResult
from ems_phy.support.progress import listening


@taking(SimulateOptions)
def simulate(
    protocol: Words | HarqProtocol | Iterable[str | HarqProtocol] = default(("harq-inr", "brq")),
    *,
    link: str | Path | Link | IdealLink | None = None,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    complex: bool = False,
    **options: Any,
) -> list[SimulateResult]:
    """Run the closed loop at each point of a sweep. The options are those of `ems-phy simulate`.

    A protocol is a name or a `HarqProtocol` of your own. A `link` runs unchanged, and settles the options it holds.
    With `out`, the counts are kept in that folder, beside a table, plots and the links, and a rerun resumes.

    >>> [result] = simulate("brq", snr_db=10, delay=2.5, code="ideal", slots=50_000)
    >>> round(result.limit, 3), abs(result.throughput - result.limit) < 0.01
    (1.283, True)
    """
    settings = given(SimulateOptions, locals() | options)
    with Progress(1, progress) as bar, listening(bar.hear):  # sounding a PHY takes a while
        jobs = link_jobs(settings)
    return run_points(jobs, out, workers, scheduler, progress, complex)
