"""How the decoder's posteriors and messages lie in memory.

Each column of posteriors is kept rotated as the last row to touch it saw it, followed by a copy of
its first vector. A cyclic shift is then one unaligned load, stores are aligned, and any lifting
works: lanes past the lifting hold junk, which the copy overwrites and the masks ignore.

`width` frames can be interleaved lane by lane. That is the same graph with lifting and shifts
multiplied by `width`. Nothing here checks bounds; `decoder.py` and `workspace.py` see to them.
"""

from typing import Any, NamedTuple

import numpy as np

from ems_phy.support import simd as v
from ems_phy.support.arrays import Array, Ints
from ems_phy.support.jit import inline


class Edges(NamedTuple):
    """The graph, before interleaving."""

    starts: Ints
    columns: Ints
    shifts: Ints
    lifting: int


class Memory(NamedTuple):
    """Working arrays, and the sizes that lay them out."""

    posteriors: Array
    messages: Array
    scratch: Array
    channel: Array  # the quantised input, laid out as `posteriors`
    rotation: Ints  # by column
    bases: Ints  # by edge of the current row: where its column starts
    offsets: Ints  # likewise: the rotation that is still to be applied
    width: int  # interleaved frames
    size: int  # lifting * width
    span: int  # size, rounded up to whole vectors
    stride: int  # from one column to the next


class Plan(NamedTuple):
    """How to quantise and when to stop."""

    steps: float  # for each unit of LLR; 0 for floating point
    channel_limit: float
    posterior_limit: float  # 0 where the element type's own range serves
    iterations: int
    patience: int  # iterations without progress before giving up; 0 for never
    early_stop: bool
    flooding: bool
    pause: int = 0  # iterations after which a single frame returns, to be resumed; 0 for never


@inline
def entry(array: Ints, index: int) -> Any:
    """array[index], without Numba's test for a negative index."""
    return array[np.uint64(index)]


@inline
def rotated(memory: Memory, i: int, z: int) -> Any:
    """The posteriors that the checks from z on see through edge i of the current row."""
    position = entry(memory.offsets, i) + z
    wrapped = position - memory.size if position >= memory.size else position
    return v.load(memory.posteriors, entry(memory.bases, i) + wrapped)


@inline
def aim(edges: Edges, memory: Memory, first: int, last: int) -> None:
    """Make a row the current one."""
    for i in range(last - first):
        column = entry(edges.columns, first + i)
        offset = entry(edges.shifts, first + i) * memory.width - entry(memory.rotation, column)
        memory.bases[np.uint64(i)] = column * memory.stride
        memory.offsets[np.uint64(i)] = offset + memory.size if offset < 0 else offset


@inline
def wrap(memory: Memory, base: int) -> None:
    v.store(memory.posteriors, base + memory.size, v.load(memory.posteriors, base))


@inline
def live(memory: Memory, z: int) -> int:
    """The mask of the lanes from z on that lie within the lifting."""
    count = memory.size - z
    return -1 if count >= 64 else (1 << count) - 1


@inline
def turn_columns(edges: Edges, memory: Memory, first: int, last: int) -> None:
    """Note that the columns of the current row now lie as it sees them."""
    if edges.lifting > 1:
        for i in range(last - first):
            column = np.uint64(entry(edges.columns, first + i))
            memory.rotation[column] = entry(edges.shifts, first + i) * memory.width
            wrap(memory, entry(memory.bases, i))
