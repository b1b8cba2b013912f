"""Running the jobs of `simulate`, `ber`, `limits` and `run`, and keeping their output."""

import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from ems_phy.campaign.ber_job import BerJob, failures_of
from ems_phy.campaign.jobs import Job
from ems_phy.campaign.limit_job import LimitJob
from ems_phy.campaign.link_job import LinkJob
from ems_phy.campaign.runner import run_jobs
from ems_phy.campaign.slot_trace import slot_trace
from ems_phy.campaign.workers import Workers, open_workers
from ems_phy.ldpc.decoder.native import Decoder
from ems_phy.ldpc.nr.code import NrCode
from ems_phy.options.commands import Running
from ems_phy.options.defaults import USUAL_SLOTS
from ems_phy.reporting.outputs import write_outputs
from ems_phy.results.failures import write_failures
from ems_phy.results.records import SimulateResult
from ems_phy.results.store import Store, open_store
from ems_phy.simulation.phy.sounding import seeds_pythons_random
from ems_phy.support.errors import Notice, require


def _tasks(job: Job) -> float:
    """Roughly how many workers a job can keep busy for longer than they take to start."""
    if isinstance(job, LimitJob):
        return 0.2 if job.point.protocol in ("harq-inr-p", "ems") or job.point.n else 0.02
    if not isinstance(job, LinkJob) or job.point.precision:
        return math.inf
    if job.in_one_piece:
        return 1
    soon_precise = job.target.scheme.block_per_slot and job.target.channel.independent and not job.target.traffic
    slots = job.point.slots or (1 if soon_precise else USUAL_SLOTS)
    return slots / 2_000_000 if job.target.code == "ideal" else 0.5 if job.calibrated else max(slots / 1000, 1)


def _workers_for(jobs: Sequence[Job], workers: int | None, scheduler: str | None) -> int | None:
    """The number of workers to use. A PHY that cannot be pickled keeps its run in this process."""
    why = next((job.unpicklable for job in jobs if isinstance(job, LinkJob) and job.unpicklable), "")
    if not why or (workers == 1 and not scheduler):
        return workers
    cause = f"the PHY cannot be pickled ({why}); a __reduce__ method would let workers build their own"
    require(workers is None and not scheduler, f"workers: {cause}")
    warnings.warn(f"running on one core, since {cause}", Notice, stacklevel=2)
    return 1


def _check_repeatable_on_dask(jobs: Sequence[Job]) -> None:
    """Refuse a PHY that seeds Python's `random`. A Dask worker draws from that too, so no lock of ours protects it."""
    real = (job.target for job in jobs if isinstance(job, LinkJob) and job.target.code != "ideal")
    for phy, n in {target.sounded.phy: target.n for target in real if target.sounded}.items():
        cause = f"the PHY {phy.name} seeds Python's module random, so its run on Dask could not be repeated"
        require(not seeds_pythons_random(phy, n), f"scheduler: {cause}; draw from rng, or from a random.Random(seed)")


def _decode_once(decoder: Decoder) -> None:
    decoder.decode(*NrCode(40, 120).recover(np.ones((1, 120))).needed())


def _compile_ahead(jobs: Sequence[Job], workers: Workers) -> None:
    """Let one worker compile the decoder, which is the largest kernel, while another begins to tune."""
    real = [job for job in jobs if isinstance(job, LinkJob) and job.target.code != "ideal" and not job.calibrated]
    if real and isinstance(real[0].decoder, Decoder) and workers.capacity() > 1:
        workers.executor.submit(_decode_once, real[0].decoder)


def _save_failures(jobs: Sequence[Job], results: Sequence[Any], store: Store) -> None:
    by_file = defaultdict(list)
    for job, result in zip(jobs, results, strict=True):
        if isinstance(job, BerJob) and job.point.save_failures:
            by_file[Path(job.point.save_failures)].append((job, result))
    for path, points in by_file.items():
        write_failures(failures_of([job for job, _ in points], [result for _, result in points], store), path)


def run_points(jobs: Sequence[Job], running: Running, title: str = "") -> list[Any]:
    """The result of each job. With `out`, the counts are kept there, with tables and plots of all its points."""
    out = None if running.out is None else Path(running.out)
    workers = _workers_for(jobs, running.workers, running.scheduler)
    if running.scheduler:
        _check_repeatable_on_dask(jobs)
    jobs = [replace(job, keeps_link=True) if isinstance(job, LinkJob) and out is not None else job for job in jobs]
    with open_store(out) as store:
        with open_workers(workers, running.scheduler, sum(map(_tasks, jobs))) as pool:
            _compile_ahead(jobs, pool)
            results = run_jobs(jobs, pool, store, out, title, running.progress)
        for index, job in enumerate(jobs):
            if isinstance(job, LinkJob) and job.point.show_slots:
                results[index] = replace(cast(SimulateResult, results[index]), trace=slot_trace(job))
        _save_failures(jobs, results, store)
        if out is not None:
            write_outputs(store.results(), out, running.complex, traced=results)
    return results
