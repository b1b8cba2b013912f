"""`simulate`: the throughput and delay of links over a sweep."""

from ems_phy.campaign.progress import showing_progress
from ems_phy.commands.links import link_jobs
from ems_phy.commands.running import run_points
from ems_phy.options.commands import Running, SimulateOptions
from ems_phy.options.declaration import Given, command, first_of
from ems_phy.results.records import SimulateResult


@command(SimulateOptions)
def simulate(given: Given) -> list[SimulateResult]:
    """Run the closed loop at each point of a sweep. The options are those of `ems-phy simulate`.

    A protocol is a name or a `HarqProtocol` of your own. A `link` runs unchanged, and settles the options it holds.
    With `out`, the counts are kept in that folder, beside a table, plots and the links, and a rerun resumes.

    >>> [result] = simulate("brq", snr_db=10, delay=2.5, code="ideal", slots=50_000)
    >>> round(result.limit, 3), abs(result.throughput - result.limit) < 0.01
    (1.283, True)
    """
    running = first_of(Running, given)
    with showing_progress(1, running.progress):  # sounding a PHY takes a while
        jobs = link_jobs(given)
    return run_points(jobs, running)
