"""Typed Numba decorators. Compiled code is cached on disk and checks no array bounds."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


def jit(function: F) -> F:
    """Compile a function that may allocate."""
    return cast(F, numba.njit(cache=True, error_model="numpy")(function))


def kernel(function: F) -> F:
    """Compile a hot function that allocates nothing.

    Its arrays need no reference counts, so a call, with `np.empty` for its output, costs half of one to `jit`.
    """
    return cast(F, numba.njit(cache=True, error_model="numpy", _nrt=False)(function))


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
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(function))


def inline(function: F) -> F:
    """Compile a small helper into its callers."""
    return cast(F, numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function))
