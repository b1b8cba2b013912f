"""Where tasks run: in this process, in local processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ems_phy.support.cache import engine_digest
from ems_phy.support.errors import InputError, require

MAX_WORKERS = 1024
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Workers:
    executor: Executor
    capacity: Callable[[], int]
    """How many tasks to keep under way."""


class _Here(Executor):
    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future = Future[Any]()
        future.set_result(function(*args, **kwargs))
        return future


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def open_workers(count: int | None, scheduler: str | None = None, tasks: float = float("inf")) -> Iterator[Workers]:
    """`count` local workers (by default one for each core, but no more than `tasks`), or a Dask scheduler's."""
    valid = count is None or (isinstance(count, int) and 1 <= count <= MAX_WORKERS)
    require(valid, f"workers must be a whole number from 1 to {MAX_WORKERS}, not {count!r}")
    if scheduler:
        with _cluster(scheduler) as workers:
            yield workers
        return
    if min(count or tasks, tasks) < 2:
        yield Workers(_Here(), lambda: 1)
        return
    import loky

    size = int(min(count or loky.cpu_count(), tasks))
    executor = loky.ProcessPoolExecutor(size, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)
    try:
        yield Workers(executor, lambda: 2 * size)
    except loky.BrokenProcessPool as error:
        raise OSError("a worker process died; finished batches are kept where an output folder was given") from error
    finally:
        executor.shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs the cluster extra: pip install ".[cluster]" in the ems-phy folder'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the scheduler {address}: {error}") from None
    with client:
        yield Workers(client.get_executor(pure=False), lambda: 2 * sum(client.nthreads().values()) + 1)


def on_same_engine(expected: str, function: Callable[..., Any], *args: Any) -> Any:
    """Run a task, unless this worker's code could give other counts than the caller's."""
    require(
        engine_digest() == expected,
        "a worker has another version of ems-phy than this program; install the same everywhere",
    )
    return function(*args)
