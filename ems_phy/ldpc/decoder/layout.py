"""How the decoder's posteriors and messages lie in memory.

A *vector* is a SIMD register, and its *lanes* are its elements. Each column of posteriors stays in the rotation of the
last row that updated it, and is followed by a copy of its first vector. A cyclic shift is then one unaligned load,
stores are aligned, and any lifting works: lanes past the lifting hold junk, which the copy overwrites and masks ignore.

Every iteration turns the columns alike and leaves them at *rest*, so the address of each load is known beforehand.

`width` frames can be interleaved lane by lane. That is the same graph with lifting and shifts
multiplied by `width`. Nothing here checks bounds; `native.py` and `workspace.py` see to them.
"""

from typing import Any, NamedTuple

from ems_phy.support import simd as v
from ems_phy.support.arrays import Array, Ints, entry
from ems_phy.support.jit import inline, kernel


class Routes(NamedTuple):
    """The graph as addresses. A row's messages lie vector by vector, and within that edge by edge."""

    starts: Ints  # by row: its first edge
    bases: Array  # by edge: where its column starts
    rest: Ints  # by column: its rotation
    moving: Array  # by vector of messages: where its posteriors are while the rows are taken in turn
    resting: Array  # likewise, between iterations
    lifting: int


class Memory(NamedTuple):
    """Working arrays, and the sizes that lay them out."""

    posteriors: Array
    messages: Array
    scratch: Array
    channel: Array  # the quantised input, laid out as `posteriors` but not rotated
    answers: Array  # where frames are interleaved: the posteriors of each as it ended
    stage: Array  # room to interleave frames: two tiles, each with a piece of every frame in its rows
    width: int  # interleaved frames
    size: int  # lifting * width
    span: int  # size, rounded up to whole vectors
    stride: int  # from one column to the next
    pitch: int  # from one row of a tile to the next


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


@kernel
def find_routes(routes: Routes, columns: Ints, shifts: Ints, size: int, lanes: int) -> None:
    """Work out each load's address: `moving`, `resting`, and `rest`, which starts as zeros. Shifts are in lanes."""
    for edge in range(len(columns)):
        routes.rest[columns[edge]] = shifts[edge]
    vectors = (size + lanes - 1) // lanes
    for turning in range(2):  # the second pass ends with each column at rest again
        table = routes.moving if turning else routes.resting
        for row in range(len(routes.starts) - 1):
            first, last = routes.starts[row], routes.starts[row + 1]
            for edge in range(first, last):
                offset = (shifts[edge] - routes.rest[columns[edge]]) % size
                for vector in range(vectors):
                    table[first * vectors + vector * (last - first) + edge - first] = routes.bases[edge] + offset
                    offset = offset + lanes if offset + lanes < size else offset + lanes - size
                if turning:
                    routes.rest[columns[edge]] = shifts[edge]


@inline
def seen(memory: Memory, table: Array, vector: int) -> Any:
    """The posteriors behind a vector of messages."""
    return v.load(memory.posteriors, entry(table, vector))


@inline
def copy_over(source: Array, start: int, count: int, target: Array, to: int) -> None:
    """Copy `count` entries in whole vectors, so that the copy may run over."""
    for i in range(0, count, v.lanes(source)):
        v.store(target, to + i, v.load(source, start + i))


@inline
def wrap(memory: Memory, base: int) -> None:
    v.store(memory.posteriors, base + memory.size, v.load(memory.posteriors, base))


@inline
def live(memory: Memory, z: int) -> int:
    """The 64-bit mask of the lanes from z on that lie within the lifting."""
    count = memory.size - z
    return -1 if count >= 64 else (1 << count) - 1


@inline
def wrap_row(routes: Routes, memory: Memory, first: int, last: int) -> None:
    """Renew the copy of the first vector behind each column that a row has written."""
    if routes.lifting > 1:
        for edge in range(first, last):
            wrap(memory, entry(routes.bases, edge))
