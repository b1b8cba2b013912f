"""The commands that turn options into jobs, and run them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from ems_phy.campaign.ber_jobs import ber_jobs
from ems_phy.campaign.experiment import read_experiment
from ems_phy.campaign.jobs import Job
from ems_phy.campaign.limit_jobs import limit_jobs
from ems_phy.campaign.link_jobs import DEFAULT_SLOTS, LinkJob, link_jobs
from ems_phy.campaign.runner import run_jobs
from ems_phy.campaign.settings import BerOptions, LimitsOptions, LinkOptions, Options, SimulateOptions
from ems_phy.campaign.slot_trace import slot_trace
from ems_phy.campaign.workers import open_workers
from ems_phy.link.setup import IdealLink, Link
from ems_phy.reporting.outputs import write_outputs
from ems_phy.results.records import BerResult, LimitResult, Result, SimulateResult
from ems_phy.results.store import open_store
from ems_phy.support.errors import require
from ems_phy.support.validation import validated

Folder = str | Path | None


def _jobs(options: Options) -> Sequence[Job]:
    if isinstance(options, SimulateOptions):
        return link_jobs(options)
    return ber_jobs(options) if isinstance(options, BerOptions) else limit_jobs(cast(LimitsOptions, options))


def _tasks(job: Job) -> float:
    """Roughly how many workers a job can keep busy for longer than they take to start."""
    if job.command == "limits":
        return 0.2 if job.settings["protocol"] in ("harq-inr-p", "ems") or job.settings["n"] else 0.02
    if isinstance(job, LinkJob) and not job.settings["precision"]:
        slots = float(job.settings["slots"] or DEFAULT_SLOTS)
        return slots / 200_000 if job.target.code == "ideal" else max(slots / 1000, 1)
    return float("inf")


def _run(
    sweeps: Sequence[Options], out: Folder, workers: int | None, scheduler: str | None, progress: bool, title: str = ""
) -> list[Any]:
    planned = [(job, getattr(options, "trace", 0)) for options in sweeps for job in _jobs(options)]
    jobs = [job for job, _ in planned]
    with open_store(out) as store:
        with open_workers(workers, scheduler, sum(map(_tasks, jobs))) as pool:
            results = run_jobs(jobs, pool, store, title, progress)
        for index, (job, slots) in enumerate(planned):
            if slots and isinstance(job, LinkJob):
                results[index] = replace(cast(SimulateResult, results[index]), trace=slot_trace(job, slots))
        if out is not None:
            write_outputs(results, Path(out))
    return results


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
    return _run([validated(SimulateOptions, options | {"protocol": protocol})], out, workers, scheduler, progress)


def limits(
    protocol: str | Sequence[str] | None = None,
    *,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> list[LimitResult]:
    """The best throughput with ideal codes at each point of a sweep. The options are those of `ems-phy limits`.

    >>> [round(result.throughput, 3) for result in limits("harq-inr,ems-3", snr_db=20, delay=2.5)]
    [2.359, 2.632]
    """
    return _run([validated(LimitsOptions, options | {"protocol": protocol})], out, workers, scheduler, progress)


def ber(
    code: Any,
    *,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> list[BerResult]:
    """Bit and frame error rates of a code. The options are those of `ems-phy ber`.

    >>> [result] = ber("uncoded", ebn0_db=0, frame_errors=1000, workers=1)
    >>> round(result.ber, 2), result.stopped_by
    (0.08, 'frame_errors')
    """
    return _run([validated(BerOptions, options | {"code": code})], out, workers, scheduler, progress)


def run(
    experiment: str | Path,
    *,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[Result]:
    """Run an experiment file, or a shipped experiment by name."""
    found = read_experiment(experiment)
    return _run(
        found.sweeps, out or found.out, found.workers if workers is None else workers, scheduler, progress, found.title
    )


def make_link(protocol: str, **options: Any) -> Link | IdealLink:
    """The tuned link that `simulate` would run at one point, for `measure` or for a loop of your own."""
    jobs = link_jobs(validated(LinkOptions, options | {"protocol": protocol}))
    require(len(jobs) == 1, "make_link takes one point, not a sweep")
    return jobs[0].link()
