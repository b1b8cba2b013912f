"""One run at a time in a results folder."""

import errno
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ems_phy.support.errors import Notice

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)


@contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    """Wait for any other run. On a file system without locks, as some network ones are, warn and go on."""
    lock = FileLock(folder / ".results.lock")
    try:
        _acquire(lock, folder)
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        reason = os.strerror(getattr(error, "errno", errno.ENOSYS))
        warnings.warn(
            f"the file system of {folder} has no locks ({reason}), so nothing keeps a second run out; "
            "give each run a folder of its own, and merge them",
            stacklevel=2,
        )
    try:
        yield
    finally:
        lock.release()


def _acquire(lock: FileLock, folder: Path) -> None:
    try:
        lock.acquire(timeout=0)
    except Timeout:
        advice = f"if there is none, delete {lock.lock_file}"
        warnings.warn(f"another run is using {folder}; waiting for it to end; {advice}", Notice, stacklevel=2)
        lock.acquire()
