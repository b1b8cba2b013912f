"""Array types, and the checks that stand between users' arrays and unchecked kernels."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ems_phy.support.errors import InputError

Array: TypeAlias = NDArray[Any]
Bits: TypeAlias = NDArray[np.uint8]
"""One bit, 0 or 1, in each byte."""
Llrs: TypeAlias = NDArray[np.float32]
"""Log-likelihood ratios, log P(0)/P(1)."""
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

CERTAIN = 1e4
"""The LLR of a bit that is known to be 0. Finite, so that sums of LLRs are never NaN."""


def as_bits(values: ArrayLike, name: str = "bits") -> Bits:
    """`values` as contiguous bytes, refusing anything but 0 and 1."""
    array = np.asarray(values)
    if array.size and (array.max() > 1 if array.dtype == np.uint8 else not np.isin(array, (0, 1)).all()):
        raise InputError(f"{name} must hold only 0 and 1")
    return np.ascontiguousarray(array, np.uint8)


def as_llrs(values: ArrayLike) -> Llrs:
    """A copy of `values` clipped to +-`CERTAIN`, refusing NaN."""
    llrs: Llrs = np.asarray(np.clip(values, -CERTAIN, CERTAIN), np.float32)
    if np.isnan(llrs.sum()):
        raise InputError("the LLRs contain NaN")
    return llrs


def certain(bits: Bits) -> Llrs:
    """The LLRs of bits that are known."""
    return np.float32(CERTAIN) - np.float32(2 * CERTAIN) * bits


def random_bits(rng: np.random.Generator, count: int) -> Bits:
    """`count` fair bits."""
    words = rng.bit_generator.random_raw(count // 64 + 1).astype("<u8", copy=False)
    return np.unpackbits(words.view(np.uint8), count=count)


def aligned(size: int, dtype: DTypeLike) -> Array:
    """An uninitialised array that starts on a cache line."""
    width = np.dtype(dtype).itemsize
    raw = np.empty(size * width + 64, np.uint8)
    start = -raw.__array_interface__["data"][0] % 64
    return raw[start : start + size * width].view(dtype)
