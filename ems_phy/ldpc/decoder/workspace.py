"""The decoder's working memory."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ems_phy.ldpc.decoder import kernel
from ems_phy.ldpc.decoder.layout import Edges, Memory, Plan
from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import Array, Floats, Llrs, aligned
from ems_phy.support.errors import InputError
from ems_phy.support.jit import resolved
from ems_phy.support.simd import VECTOR_BYTES

_MOST_LAYOUTS = 512
_MOST_FRAMES = 64  # one bit of a mask for each


class Workspace(threading.local):
    """One block of memory for each thread, laid out anew for each graph.

    Reusing the block saves a page fault for every 4 kB of every frame, and keeps it in the CPU's cache.
    """

    def __init__(self) -> None:
        self._block = aligned(0, np.uint8)
        self._layouts: dict[tuple[Graph, int, np.dtype[Any]], tuple[Edges, Memory]] = {}
        self._bodies: dict[tuple[type, np.dtype[Any]], Callable[..., bool]] = {}
        self._unbroken = np.zeros(3)

    def decode(
        self, graph: Graph, rule: Any, plan: Plan, dtype: np.dtype[Any], frames: Llrs, run: Floats | None = None
    ) -> tuple[Array, ...]:
        """Posteriors, iterations and success. `frames` must be contiguous float32, and fit the graph.

        A plan that pauses needs the kernel's `run`, and nothing else may be decoded until that has ended.
        """
        count = len(frames)
        edges, memory = self._layouts.get((graph, count, dtype)) or self._lay_out(graph, count, dtype)
        results = np.empty(frames.shape, dtype), np.empty(count, np.int64), np.empty(count, np.bool_)
        arguments = (rule, edges, memory, plan, frames, *results, self._unbroken if run is None else run)
        if (body := self._bodies.get((type(rule), dtype))) is None:
            body = self._bodies[type(rule), dtype] = resolved(kernel.decode, *arguments)
        if not body(*arguments):
            raise InputError("the LLRs contain NaN")
        return results

    def _lay_out(self, graph: Graph, frames: int, dtype: np.dtype[Any]) -> tuple[Edges, Memory]:
        if len(self._layouts) >= _MOST_LAYOUTS:
            self._layouts.clear()
        layout = Edges(graph.starts, graph.columns, graph.shifts, graph.lifting), self._memory(graph, frames, dtype)
        self._layouts[graph, frames, dtype] = layout
        return layout

    def _memory(self, graph: Graph, frames: int, dtype: np.dtype[Any]) -> Memory:
        lanes, width = VECTOR_BYTES // dtype.itemsize, 1
        while width < min(frames, _MOST_FRAMES) and graph.lifting * width < 3 * lanes:
            width *= 2
        size = graph.lifting * width
        span = -(-size // lanes) * lanes
        stride = span + (lanes if graph.lifting > 1 else 0)
        degree, table = graph.largest_row_degree, graph.block_columns * stride
        ends = np.cumsum(
            [table, max(3, 2 * degree * (dtype.kind == "f")) * span, table, len(graph.columns) * span]
        ).tolist()
        if len(self._block) < ends[-1] * dtype.itemsize:
            self._layouts.clear()
            self._block = aligned(ends[-1] * dtype.itemsize, np.uint8)
        posteriors, scratch, channel, messages = np.split(
            self._block[: ends[-1] * dtype.itemsize].view(dtype), ends[:-1]
        )
        rotation, bases, offsets = (np.empty(count, np.int64) for count in (graph.block_columns, degree, degree))
        return Memory(posteriors, messages, scratch, channel, rotation, bases, offsets, width, size, span, stride)
