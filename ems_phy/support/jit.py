"""Typed Numba decorators. Compiled code is cached on disk and checks no array bounds."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def jit(function: F) -> F:
    """Compile a function that may allocate."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def kernel(function: F) -> F:
    """Compile a hot function that allocates nothing, so that its arrays need no reference counts."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(function))


def inline(function: F) -> F:
    """Compile a small helper into its callers."""
    return cast(F, numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function))
