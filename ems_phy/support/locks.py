"""Keeping other processes from a file, and other threads from the global random generators."""

import errno
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

GLOBAL_GENERATORS = threading.RLock()
"""Held by whoever may seed a library's global generator and draw from it, as Sionna and a user's PHY do."""
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)


@contextmanager
def locked(path: Path, on_waiting: Callable[[], object] = tuple) -> Iterator[bool]:
    """Hold the system's lock on a file, which ends with the process. Gives False if the file system has no locks.

    A marker file is no substitute, since one that a killed process leaves would hold up every later one.
    """
    lock = FileLock(path, fallback_to_soft=False)
    try:
        try:
            lock.acquire(timeout=0)
        except Timeout:
            on_waiting()
            lock.acquire()
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
    try:
        yield lock.is_locked
    finally:
        lock.release()
