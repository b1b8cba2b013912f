"""Typed Numba decorators. Compiled code is cached on disk where that is possible, and checks no array bounds."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from ems_phy.support.compilers import HotPartCompiler, PartCompiler, WholeCompiler
from ems_phy.support.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])
INLINED = {
    "_nrt": False,
    "forceinline": True,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": PartCompiler,
}
"""Numba's options for a part of other functions. Wrappers for Python would take longer to compile than it does."""
HOT = INLINED | {"pipeline_class": HotPartCompiler}
"""The same for a part of a vector loop."""


def _cached(function: F, **options: bool) -> F:
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True, pipeline_class=WholeCompiler, **options)(function)
    with contextlib.suppress(RuntimeError):  # no folder can be written, so each process compiles for itself
        compiled._cache = KernelCache(function)
    return cast(F, compiled)


def jit(function: F) -> F:
    """Compile a function that may allocate."""
    return _cached(function)


def kernel(function: F) -> F:
    """Compile a hot function that allocates nothing.

    Its arrays need no reference counts, so a call, with `np.empty` for its output, costs half of one to `jit`.
    """
    return _cached(function, _nrt=False)


def plain_or_compiled(function: F) -> F:
    """Leave a function as it is for Python, and let compiled code call it too."""
    return cast(F, register_jitable(**INLINED)(function))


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
    return cast(F, numba.njit(**HOT)(function))


def subroutine(function: F) -> F:
    """As `inline`, for a large helper, which stays a function of its own and so has all the registers."""
    return cast(F, numba.njit(**HOT | {"forceinline": False})(function))
