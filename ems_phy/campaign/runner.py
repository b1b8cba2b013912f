"""Running points: prepare each, hand out its batches until its tally has enough, and find its gap to the limit."""

import pickle
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, cast

import cloudpickle

from ems_phy.campaign.jobs import Job, Prepared
from ems_phy.campaign.progress import showing_progress
from ems_phy.campaign.workers import Workers, noticing_interrupts, on_same_engine
from ems_phy.results.gap import Curve, limit_near
from ems_phy.results.records import Json, Result, SimulateResult
from ems_phy.results.store import Store, link_file
from ems_phy.results.tallies import tally_of
from ems_phy.support.cache import digest, engine_digest
from ems_phy.support.files import write_atomically
from ems_phy.support.version import versions

_REFRESH = 0.25  # seconds
_ONLY_OUTPUT = ("show_slots", "save_failures")

Packed = bytes | Callable[[int], Json] | None
"""The function that computes a point's batches, as a pickle unless it has none."""
_Task = tuple[tuple[Any, ...], Callable[[Any], None]]
"""A function with its arguments, for a worker, and what takes its answer."""


def _prepare(job: Job) -> tuple[Prepared, Packed]:
    prepared = job.prepare()
    packed = prepared.batch if prepared.stays_here else cloudpickle.dumps(prepared.batch)
    return replace(prepared, batch=None, fields=prepared.fields | versions()), packed


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Any:
    """The pickled function. It is kept, with its link and the graphs that this has built, between batches."""
    return pickle.loads(packed)  # made by `_prepare`, never read from a file


def _batch(packed: Packed, index: int) -> Any:
    return (packed if callable(packed) else _unpacked(packed))(index)


def key_of(job: Job, prepared: Prepared) -> tuple[str, str]:
    """The key of a point under any seed, and its key under its own."""
    pool = digest([job.command, engine_digest(), prepared.identity])
    return pool, digest([pool, getattr(job.point, "seed", None)])


class _OpenPoint:
    """A prepared point: its record in the store, its tally, and the batches that it still needs."""

    def __init__(
        self, job: Job, prepared: Prepared, packed: Packed, store: Store, folder: Path | None, title: str
    ) -> None:
        pool, key = key_of(job, prepared)
        self.record: Json = {
            "type": "point",
            "key": key,
            "pool": pool,
            "seed": getattr(job.point, "seed", None),
            "command": job.command,
            "settings": {name: value for name, value in vars(job.point).items() if name not in _ONLY_OUTPUT},
            "stop": prepared.stop,
            "fields": prepared.fields | {"title": title},
        }
        if prepared.link_text is not None:
            self.record["fields"]["link_file"] = name = link_file(prepared.fields, pool)
            if folder:
                write_atomically(folder / name, prepared.link_text)
        for warning in prepared.warnings:
            warnings.warn(warning, stacklevel=2)
        store.add(self.record)
        self.packed, self._store, self._stored = packed, store, store.batches[self.record["key"]]
        self.tally, self.limit_at = tally_of(self.record), prepared.limit_at
        self._early: dict[int, Json] = {}
        self._counted = self._next = 0
        self._count()

    def next_index(self, speculate: bool) -> int | None:
        """The next batch to compute. One that may turn out not to be needed is given only on request."""
        while self._next in self._stored:
            self._next += 1
        if self.tally.stopped_by or (self._next > max(self._counted, self.tally.least - 1) and not speculate):
            return None
        self._next += 1
        return self._next - 1

    @property
    def open_ended(self) -> bool:
        return self._counted >= self.tally.least

    def finish(self, index: int, counts: Json) -> None:
        self._early[index] = counts
        if index < self.tally.least:
            self._keep(index)
        self._count()

    def close(self, limit_curve: Curve) -> None:
        """Store the point again, now with the part of its limit that its throughput called for."""
        self._store.add(record := self.record | {"limit_curve": limit_curve})
        self.tally = self._store.tally(record)

    def _keep(self, index: int) -> None:
        self._store.add({"type": "batch", "key": self.record["key"], "index": index, "counts": self._early.pop(index)})

    def _count(self) -> None:
        while not self.tally.stopped_by:
            if self._counted in self._early:
                self._keep(self._counted)
            if self._counted not in self._stored:
                return
            self.tally.add(self._stored[self._counted])
            self._counted += 1


def _in_order_of_preparing(jobs: Sequence[Job]) -> list[int]:
    """The first point of each protocol goes ahead. Each needs kernels of its own, which workers so share out."""
    firsts = {getattr(job.point, "protocol", None): number for number, job in reversed(list(enumerate(jobs)))}
    return list(dict.fromkeys([*sorted(firsts.values()), *range(len(jobs))]))


def run_jobs(
    jobs: Sequence[Job], workers: Workers, store: Store, folder: Path | None, title: str, progress: bool
) -> list[Result]:
    """The result of each job. Batches that the store already has are not computed again."""
    points: dict[int, _OpenPoint] = {}
    running: dict[Future[Any], Callable[[Any], None]] = {}
    unprepared, active, counted, closed = _in_order_of_preparing(jobs)[::-1], list[int](), list[int](), set[int]()

    def opening(number: int, found: tuple[Prepared, Packed]) -> None:
        points[number] = _OpenPoint(jobs[number], *found, store, folder, title)
        active.append(number)

    def closing(number: int, limit_curve: Curve) -> None:
        points[number].close(limit_curve)
        closed.add(number)

    def batch_of(number: int, speculate: bool) -> _Task | None:
        index = (point := points[number]).next_index(speculate)
        return None if index is None else ((_batch, point.packed, index), partial(point.finish, index))

    def next_task() -> _Task | None:
        if counted:
            point = points[number := counted.pop()]
            throughput = cast(SimulateResult, point.tally.result()).throughput
            return (limit_near, point.limit_at, throughput), partial(closing, number)
        if needed := next(filter(None, (batch_of(number, False) for number in active)), None):
            return needed
        if unprepared:
            return (_prepare, jobs[number := unprepared.pop()]), partial(opening, number)
        return next((batch_of(number, True) for number in active if points[number].open_ended), None)

    with showing_progress(len(jobs), progress) as bar, noticing_interrupts() as stop_if_interrupted:
        while len(closed) < len(jobs):
            stop_if_interrupted()
            capacity = workers.capacity()
            while len(running) < capacity and (task := next_task()):
                running[workers.executor.submit(on_same_engine, engine_digest(), *task[0])] = task[1]
            for future in wait(running, timeout=_REFRESH, return_when=FIRST_COMPLETED).done:
                running.pop(future)(future.result())
            for number in [number for number in active if points[number].tally.stopped_by]:
                active.remove(number)
                (counted.append if points[number].limit_at else closed.add)(number)
            for step in workers.steps():
                bar.hear(step)
            done = len(points) - len(active) + sum(points[number].tally.progress for number in active)
            bar.show(len(closed), done, preparing=len(points) < len(jobs))
    for future in running:
        future.cancel()
    return [points[number].tally.result() for number in range(len(jobs))]
