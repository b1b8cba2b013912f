"""The disk cache of compiled functions, in the folders that Numba chooses for its own.

A compiled function holds the code of all that it calls, and Numba watches only the function's own file. Here a file's
name has a hash of all the source that can be compiled, so an upgrade or an edit leaves none that could be mistaken.
"""

import contextlib
import pickle
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, serialize
from numba.core.compiler_lock import global_compiler_lock

from ems_phy.support.cache import digest, read_checked, source_digest, write_checked
from ems_phy.support.locks import locked
from ems_phy.support.progress import COMPILING, announce

NEVER_COMPILED = ("tuning", "results", "reporting", "campaign", "commands", "cli", "data")
"""The packages that have nothing for Numba to compile."""
_ENDING = f".{source_digest(leaving_out=NEVER_COMPILED)}.kernel"


class _Files:
    """A function's cache files: one for each signature and CPU, and no index, so that reading needs no lock.

    A file that is damaged or cannot be read or written, as another user's or on a full disk, only costs a compilation.
    """

    def __init__(self, folder: Path, function: str) -> None:
        self._folder, self._function = folder, function

    def path(self, key: Any) -> Path:
        return self._folder / f"{self._function}.{digest([numba.__version__, llvmlite.__version__, str(key)])}{_ENDING}"

    def load(self, key: Any) -> Any:
        if (content := read_checked(self.path(key))) is None:
            return None
        stored_key, compiled = pickle.loads(content)
        return compiled if stored_key == key else None  # two types may have one name

    def save(self, key: Any, compiled: Any) -> None:
        """Write a compiled function, and delete the files of other source, which are of no more use."""
        write_checked(self.path(key), serialize.dumps((key, compiled)))
        for path in [*self._folder.glob("*.kernel"), *self._folder.glob("*.kernel.lock")]:
            if _ENDING not in path.name:
                path.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._function}.*.kernel"):
            path.unlink(missing_ok=True)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(self.cache_path), self._impl.filename_base)

    @contextlib.contextmanager
    def in_turn(self, signature: Any, context: Any) -> Iterator[None]:
        """Keep other processes from compiling a function that has no file yet. They wait, and then read it.

        Numba's own lock comes first, so that two threads never each hold one of the two.
        """
        path = self._cache_file.path(self._index_key(signature, context.codegen()))
        with global_compiler_lock, contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError):
                if not path.exists():
                    stack.enter_context(locked(path.with_suffix(".kernel.lock"), partial(announce, COMPILING)))
            yield

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)
