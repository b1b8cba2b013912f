"""Array types, and the checks that stand between users' arrays and unchecked kernels."""

import reprlib
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ems_phy.support.errors import InputError
from ems_phy.support.jit import inline, kernel

Array: TypeAlias = NDArray[Any]
Bits: TypeAlias = NDArray[np.uint8]
"""An array with one bit, 0 or 1, in each byte."""
Llrs: TypeAlias = NDArray[np.float32]
"""Log-likelihood ratios, log P(0)/P(1)."""
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
_Row = TypeVar("_Row", bound=Array)

_WHOLE_LIMIT = np.float64(2**63)
NO_BITS: Bits = np.zeros(0, np.uint8)
CERTAIN = 1e4
"""The LLR of a bit that is known to be 0. Finite, so that sums of LLRs are never NaN."""


def as_numbers(values: ArrayLike | None, name: str) -> Array:
    """`values` as an array of real numbers or truth values, refusing text, complex numbers, ragged rows and masks."""
    if type(values) is np.ndarray and values.dtype.kind in "fuib":
        return values
    refuse_masked(values, name)
    try:
        array = np.asarray(values)
        if array.dtype == object:  # as pandas may give
            array = np.array(array.tolist())
    except (ValueError, TypeError):
        raise InputError(f"{name} must be an array of numbers, with rows of one length") from None
    if array.dtype.kind not in "fuib":
        raise InputError(f"{name} must hold real numbers, not {reprlib.repr(values)}")
    return array


def refuse_masked(values: object, name: str) -> None:
    """Refuse an array with masked entries. NumPy would drop the mask, and use the values under it."""
    if isinstance(values, np.ndarray) and type(values) is not np.ndarray and np.ma.is_masked(values):
        raise InputError(f"{name} must have no masked entries; leave them out with compressed(), or use filled()")


def as_row(array: _Row, name: str) -> _Row:
    """A single row or column with one axis. Several rows are refused, since joining them changes their meaning."""
    if array.ndim > 1 and array.size not in (0, *array.shape):
        raise InputError(f"{name} must be one row or one column, not of the shape {array.shape}")
    return cast(_Row, array.ravel())


def entries_of(values: ArrayLike, name: str) -> list[Any]:
    """One row or column of any type, as Python's own values."""
    refuse_masked(values, name)
    return list(as_row(np.asarray(values), name).tolist())


def as_floats(values: ArrayLike | None, name: str) -> Floats:
    """`values` as float64. It may be the same array."""
    return as_numbers(values, name).astype(np.float64, copy=False)


def as_bits(values: ArrayLike, name: str = "bits") -> Bits:
    """`values` as contiguous bytes, refusing anything but 0 and 1."""
    array = np.ascontiguousarray(as_numbers(values, name))
    if array.dtype == np.uint8:
        if _only_bits(array):
            return array
    elif array.dtype == np.bool_:
        return array.view(np.uint8)
    elif ((bits := array == 1) == array).all():
        return bits.view(np.uint8)  # type: ignore[no-any-return]
    raise InputError(f"{name} must hold only 0 and 1")


@kernel
def _only_bits(array: Bits) -> bool:
    values, seen = array.reshape(array.size), np.uint8(0)
    for i in range(len(values)):
        seen = np.uint8(seen | values[i])
    return bool(seen <= 1)


def as_ints(values: ArrayLike, name: str) -> Ints:
    """`values` as contiguous int64, refusing fractions and masks."""
    array = as_numbers(values, name)
    whole_floats = array.dtype.kind == "f" and (np.abs(array) < _WHOLE_LIMIT).all() and (array == np.rint(array)).all()
    if array.dtype.kind not in "iu" and not whole_floats:
        raise InputError(f"{name} must hold whole numbers" + ", not a mask" * (array.dtype.kind == "b"))
    return np.asarray(array, np.int64, order="C")


def as_llrs(values: ArrayLike, limit: float = CERTAIN) -> Llrs:
    """`values` as contiguous float32 within +-`limit`, refusing NaN and unsigned types. It may be the same array."""
    array = as_numbers(values, "the LLRs")
    if array.dtype.kind in "ub":
        raise InputError(
            f"the LLRs have the unsigned type {array.dtype}, so none can be negative; "
            "on unsigned bits, 1 - 2 * bits wraps round, so write 1.0 - 2.0 * bits"
        )
    if array.dtype == np.float32 and array.flags.c_contiguous and _moderate(array.ravel()):
        return array
    llrs: Llrs = np.ascontiguousarray(np.clip(array.astype(np.float64), -limit, limit), np.float32)
    if np.isnan(llrs).any():
        raise InputError("the LLRs contain NaN")
    return llrs


@kernel
def _moderate(llrs: Llrs) -> bool:
    fine = True
    for i in range(len(llrs)):
        fine &= abs(llrs[i]) <= np.float32(CERTAIN)
    return fine


@inline
def entry(array: Array, index: int) -> Any:
    """array[index], without Numba's test for a negative index."""
    return array[np.uint64(index)]


def aligned(size: int, dtype: DTypeLike) -> Array:
    """An uninitialised array that starts on a cache line."""
    width = np.dtype(dtype).itemsize
    raw = np.empty(size * width + 64, np.uint8)
    start = -raw.__array_interface__["data"][0] % 64
    return raw[start : start + size * width].view(dtype)
