"""The length of a Tanner graph's shortest cycle."""

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import Ints
from ems_phy.support.jit import jit


def girth(graph: Graph) -> int | None:
    """The length of the graph's shortest cycle, or None if it has none."""
    across, down = graph.matrix(), graph.matrix().tocsc()
    starts = np.append(down.indptr[:-1], across.indptr + down.nnz).astype(np.int64)
    neighbours = np.append(down.indices + graph.bits, across.indices).astype(np.int64)
    # All the bits of a block column lie on cycles of the same lengths.
    return _shortest(starts, neighbours, np.arange(0, graph.bits, graph.lifting)) or None


@jit
def _shortest(starts: Ints, neighbours: Ints, roots: Ints) -> int:
    nodes = len(starts) - 1
    seen_from, queue = np.full(nodes, -1), np.empty(nodes, np.int64)
    depth, parent = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    best, in_tree = nodes + 1, np.zeros(nodes, np.bool_)
    for root in roots:
        if in_tree[root]:
            continue
        seen_from[root], depth[root], parent[root], queue[0] = root, 0, -1, root
        head, tail, closed = 0, 1, False
        while head < tail and 2 * depth[queue[head]] + 2 < best:
            node = queue[head]
            head += 1
            for other in neighbours[starts[node] : starts[node + 1]]:
                if seen_from[other] != root:
                    seen_from[other], depth[other], parent[other], queue[tail] = root, depth[node] + 1, node, other
                    tail += 1
                elif other != parent[node]:
                    best, closed = min(best, depth[node] + depth[other] + 1), True
        if head == tail and not closed:
            in_tree[queue[:tail]] = True
    return best if best <= nodes else 0
