"""Finding the circulants in a plain matrix. Rows and edges keep their order, so the decoder gives the same bits."""

import math
from functools import lru_cache

import numpy as np

from ems_phy.ldpc.graph import Graph

_LEAST_LIFTING = 8


def folded(graph: Graph) -> Graph:
    """The same matrix with the largest lifting that it turns out to have."""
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
