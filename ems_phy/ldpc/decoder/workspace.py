"""The decoder's working memory, and how a graph is laid out in it."""

import math
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ems_phy.ldpc.decoder import kernel
from ems_phy.ldpc.decoder.layout import Memory, Plan, Routes, find_routes
from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import Array, Llrs, aligned
from ems_phy.support.errors import InputError, require
from ems_phy.support.jit import resolved
from ems_phy.support.simd import VECTOR_BYTES

_LEAST_LIFTING = 8
_MOST_LAYOUTS, _MOST_ADDRESSES = 512, 1 << 22
_LONG_COLUMN, _INTERLEAVED_COLUMN = 192, 768  # bytes; the work on a row has a fixed cost, which a long column spreads
_TILE, _PLAIN_TILE = 128, 256  # the bits of a frame that are interleaved at once; the second for a lifting of 1
_MOST_FRAMES = 64  # one bit of a mask for each


def folded(graph: Graph) -> Graph:
    """The graph with the largest lifting that its matrix turns out to have. Rows and edges keep their order."""
    return graph if graph.lifting > 1 or not len(graph.columns) else _folded(graph)


@lru_cache(maxsize=64)
def _folded(graph: Graph) -> Graph:
    common = math.gcd(graph.checks, graph.bits)
    liftings = (lifting for lifting in range(common, _LEAST_LIFTING - 1, -1) if common % lifting == 0)
    return next(filter(None, (_as_circulants(graph, lifting) for lifting in liftings)), graph)


def _as_circulants(graph: Graph, lifting: int) -> Graph | None:
    degrees = np.diff(graph.starts).reshape(-1, lifting)
    if (degrees != degrees[:, :1]).any():
        return None
    block_rows, lanes = np.divmod(graph.edge_rows, lifting)
    starts, (blocks, places) = np.append(0, np.cumsum(degrees[:, 0])), np.divmod(graph.columns, lifting)
    circulants = starts[block_rows] + np.arange(len(lanes)) - graph.starts[graph.edge_rows]
    columns, shifts = blocks[lanes == 0], places[lanes == 0]
    if (blocks != columns[circulants]).any() or (places != (lanes + shifts[circulants]) % lifting).any():
        return None
    sums = len(np.unique(block_rows[lanes == 0] * graph.bits + columns)) < len(columns)  # of two in one block
    return None if sums else Graph(starts, columns, shifts, graph.bits // lifting, lifting)


def _width(lifting: int, word_bytes: int, frames: int) -> int:
    """How many frames to interleave. It decides where `patience` holds, so it must not depend on the CPU."""
    column_bytes, width, full = lifting * word_bytes, 1, VECTOR_BYTES if lifting == 1 else _INTERLEAVED_COLUMN
    while width < min(frames, _MOST_FRAMES) and column_bytes < _LONG_COLUMN and column_bytes * width < full:
        width *= 2
    return width


def _routes(graph: Graph, memory: Memory) -> Routes:
    lanes = VECTOR_BYTES // memory.messages.itemsize
    require(len(memory.posteriors) < 1 << 32, "the graph is too large for the decoder")
    tables, bases = np.empty((2, len(memory.messages) // lanes), np.uint32), graph.columns * memory.stride
    rest = np.zeros(graph.block_columns, np.int64)
    routes = Routes(graph.starts, bases.astype(np.uint32), rest, tables[0], tables[1], graph.lifting)
    find_routes(routes, graph.columns, graph.shifts * memory.width, memory.size, lanes)
    return routes


class Workspace(threading.local):
    """One block of memory for each thread, laid out anew for each graph.

    Reusing the block saves a page fault for every 4 kB of every frame, and keeps it in the CPU's cache.
    """

    def __init__(self) -> None:
        self._block = aligned(0, np.uint8)
        self._layouts: dict[tuple[Graph, int, np.dtype[Any]], tuple[Routes, Memory]] = {}
        self._bodies: dict[tuple[type, np.dtype[Any]], Callable[..., int]] = {}
        self._addresses = 0

    def decode(
        self,
        graph: Graph,
        rule: Any,
        plan: Plan,
        dtype: np.dtype[Any],
        frames: Llrs,
        passes_for: Callable[[Array], list[Callable[[], None]]] | None = None,
    ) -> tuple[Array, ...]:
        """Posteriors, iterations and success. `frames` must be contiguous float32, and fit the graph.

        A plan that pauses needs `passes_for`, which gives the calls of each pause for a frame's posteriors.
        """
        count = len(frames)
        routes, memory = self._layouts.get((graph, count, dtype)) or self._lay_out(graph, count, dtype)
        results = np.empty(frames.shape, dtype), np.empty(count, np.int64), np.empty(count, np.bool_)
        arguments = (rule, routes, memory, plan, frames.ravel(), *results, np.zeros(3))
        if (body := self._bodies.get((type(rule), dtype))) is None:
            body = self._bodies[type(rule), dtype] = resolved(kernel.decode, *arguments)
        passes: list[Callable[[], None]] = []
        while (end := body(*arguments)) == kernel.PAUSED and passes_for:
            passes = passes or passes_for(results[0][0])
            for step in passes:
                step()
        if end == kernel.NOT_A_NUMBER:
            raise InputError("the LLRs contain NaN")
        return results

    def _lay_out(self, graph: Graph, frames: int, dtype: np.dtype[Any]) -> tuple[Routes, Memory]:
        if len(self._layouts) >= _MOST_LAYOUTS or self._addresses > _MOST_ADDRESSES:
            self._layouts.clear()
        memory = self._memory(circulants := folded(graph), frames, dtype)
        routes = _routes(circulants, memory)
        self._addresses = len(routes.moving) + (self._addresses if self._layouts else 0)
        self._layouts[graph, frames, dtype] = routes, memory
        return routes, memory

    def _memory(self, graph: Graph, frames: int, dtype: np.dtype[Any]) -> Memory:
        lanes, width = VECTOR_BYTES // dtype.itemsize, _width(graph.lifting, dtype.itemsize, frames)
        size = graph.lifting * width
        span = -(-size // lanes) * lanes
        stride = span + (lanes if graph.lifting > 1 else 0)
        degree, table = graph.largest_row_degree, graph.block_columns * stride
        pitch = -(-graph.lifting // _TILE) * _TILE if graph.lifting > 1 else _PLAIN_TILE
        scratch = max(3, 2 * degree * (dtype.kind == "f")) * span
        answers, stage = (table + lanes, 2 * (width * pitch + lanes)) if width > 1 else (0, 0)
        ends = np.cumsum([table, len(graph.columns) * span, scratch, table + lanes, answers, stage]).tolist()
        if len(self._block) < ends[-1] * dtype.itemsize:
            self._layouts.clear()
            self._block = aligned(ends[-1] * dtype.itemsize, np.uint8)
        arrays = np.split(self._block[: ends[-1] * dtype.itemsize].view(dtype), ends[:-1])
        return Memory(*arrays, width, size, span, stride, pitch)  # type: ignore[call-arg, arg-type]
