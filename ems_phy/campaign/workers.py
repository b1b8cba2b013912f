"""Where tasks run: in this process, in local processes, or on a Dask cluster."""

import gc
import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ems_phy.support.cache import engine_digest
from ems_phy.support.errors import InputError, Notice, require
from ems_phy.support.progress import listening

_KEPT = "finished batches are kept where an output folder was given"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_DASK_LOGGERS = (
    *(f"distributed.{part}" for part in ("batched", "client", "comm", "comm.core", "comm.tcp", "core", "utils")),
    "tornado.application",
    "asyncio",
)
_local = threading.local()
"""What a local worker keeps: the queue on which it announces its `steps`."""


@dataclass(frozen=True)
class Workers:
    executor: Executor
    capacity: Callable[[], int]
    """How many tasks to keep under way."""
    steps: Callable[[], Iterable[str]] = tuple
    """What workers in other processes have announced since the last call."""


class _Here(Executor):
    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future = Future[Any]()
        future.set_result(function(*args, **kwargs))
        return future


def _serve(parent: int, steps: Any) -> None:
    """Set up a local worker, which leaves Ctrl-C to its parent and does not outlive it."""
    _local.steps = steps
    gc.set_threshold(100_000)  # or collecting among the objects of the libraries and the compiler takes a tenth
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _cores() -> int:
    """The number of cores that this process may use, as within a container."""
    import loky

    return int(loky.cpu_count())


@contextmanager
def open_workers(count: int | None, scheduler: str | None = None, tasks: float = float("inf")) -> Iterator[Workers]:
    """`count` local workers (by default one for each core, but no more than `tasks`), or a Dask scheduler's."""
    if scheduler:
        with _cluster(scheduler) as workers:
            yield workers
        return
    if tasks < 2 or (size := int(min(count or _cores(), tasks))) < 2:
        yield Workers(_Here(), lambda: 1)
        return
    import loky

    steps = loky.backend.get_context().SimpleQueue()

    def announced() -> Iterator[str]:
        while not steps.empty():
            yield steps.get()

    executor = loky.ProcessPoolExecutor(size, initializer=_serve, initargs=(os.getpid(), steps), env=_ONE_THREAD)
    try:
        yield Workers(executor, lambda: 2 * size, announced)
    except loky.BrokenProcessPool as error:
        raise OSError(f"a worker process died; {_KEPT}") from error
    finally:
        executor.shutdown(kill_workers=True)


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Dask's client and its event loop, which log a traceback for each try at a scheduler that is gone."""
    before = {logger: logger.disabled for logger in map(logging.getLogger, _DASK_LOGGERS)}
    for logger in before:
        logger.disabled = True
    try:
        yield
    finally:
        for logger, disabled in before.items():
            logger.disabled = disabled


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
        from distributed.client import ClosedClientError
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError("a scheduler needs Dask, which the cluster extra brings: pip install distributed") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the scheduler {address}: {error}") from None
    warned = False

    def capacity() -> int:
        nonlocal warned
        threads = sum(client.nthreads().values())
        if not threads and not warned:
            warnings.warn(f"the scheduler {address} has no workers; waiting for one to join", Notice, stacklevel=2)
        warned = not threads
        return 2 * int(threads) + 1

    try:
        with _quiet(), client:
            yield Workers(client.get_executor(pure=False), capacity)
    except KilledWorker as error:
        raise OSError(f"a task killed several workers of {address}, as when memory runs out; {_KEPT}") from error
    except (CancelledError, CommClosedError, ClosedClientError) as error:
        raise OSError(f"the scheduler {address} is gone; {_KEPT}") from error


def on_same_engine(expected: str, function: Callable[..., Any], *args: Any) -> Any:
    """Run a task, unless this worker's code could give other counts than the caller's."""
    require(
        engine_digest() == expected,
        "a worker has another version of ems-phy than this program; install the same everywhere",
    )
    if not hasattr(_local, "steps"):
        return function(*args)
    with listening(lru_cache(maxsize=1)(_local.steps.put)):  # a step that is announced again at once is sent once
        return function(*args)


@contextmanager
def noticing_interrupts() -> Iterator[Callable[[], None]]:
    """Make sure of Ctrl-C, which a library's compiled code may swallow, or turn into an error of another kind.

    After one, any error becomes `KeyboardInterrupt`, and the function that this gives raises it too.
    """
    pressed = threading.Event()

    def check() -> None:
        if pressed.is_set():
            raise KeyboardInterrupt

    def press(*_: object) -> None:
        pressed.set()
        check()

    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    ours = usual and threading.current_thread() is threading.main_thread()
    if ours:
        signal.signal(signal.SIGINT, press)
    try:
        yield check
    except Exception:
        check()
        raise
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
