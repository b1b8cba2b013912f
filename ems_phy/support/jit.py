"""Typed Numba decorators. Compiled code is cached on disk where that is possible, and checks no array bounds."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core import caching, registry
from numba.extending import register_jitable

from ems_phy.support.cache import engine_digest

F = TypeVar("F", bound=Callable[..., Any])
INLINED = {
    "_nrt": False,
    "forceinline": True,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
"""Numba's options for a part of other functions. Wrappers for Python would take longer to compile than it does."""


@cache
def _cpu_tag() -> str:
    """A short name for the CPU model and features that Numba compiles for."""
    target = registry.cpu_target.target_context.codegen().magic_tuple()
    return hashlib.sha256(repr(target).encode()).hexdigest()[:8]


class _FilesByCpu(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Numba numbers a function's files as they come, so two hosts that compile at once can take the same number.

    One of them then loads the other's instructions. With the CPU in the name they share no file.
    """

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{_cpu_tag()}"


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Files that cannot be read or written, as another user's or on a full disk, only cost a compilation."""

    _impl_class = _FilesByCpu

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(OSError):
            try:
                return super().load_overload(sig, target_context)
            except (AttributeError, ImportError):  # an index from another version names a class that is gone
                self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Under a lock, since two workers that compile other types at once could take the same file."""
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, NotImplementedError):
                stack.enter_context(FileLock(os.path.join(self.cache_path, "numba.lock"), timeout=10))
            super().save_overload(sig, data)


class _PackageCache(_Cache):
    """Numba watches only the function's own file. This watches all of the package."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), engine_digest()


def _cached(function: F, kind: type[_Cache] = _Cache, **options: bool) -> F:
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    with contextlib.suppress(RuntimeError):  # no folder can be written, so each process compiles for itself
        compiled._cache = kind(function)
    return cast(F, compiled)


def jit(function: F) -> F:
    """Compile a function that may allocate."""
    return _cached(function)


def kernel(function: F) -> F:
    """Compile a hot function that allocates nothing.

    Its arrays need no reference counts, so a call, with `np.empty` for its output, costs half of one to `jit`.
    """
    return _cached(function, _nrt=False)


def spanning_kernel(function: F) -> F:
    """As `kernel`, for one that takes in the rules of many files. It is compiled again if any has changed."""
    return _cached(function, _PackageCache, _nrt=False)


def plain_or_compiled(function: F) -> F:
    """Leave a function as it is for Python, and let compiled code call it too."""
    return cast(F, register_jitable(function))


def resolved(function: F, *arguments: Any) -> F:
    """The compiled body for the types of these arguments, which the caller must then keep to.

    An ordinary call works the types out every time, and for named tuples that takes a tenth as long as a decoding.
    """
    return cast(F, cast(Any, function).compile(tuple(map(numba.typeof, arguments))))


def long_kernel(function: F) -> F:
    """As `kernel`, and other threads may run meanwhile."""
    return _cached(function, nogil=True, _nrt=False)


def inline(function: F) -> F:
    """Compile a small helper into its callers. Python cannot call it."""
    return cast(F, numba.njit(**INLINED)(function))
