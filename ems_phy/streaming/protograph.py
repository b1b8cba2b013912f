"""Protographs as patterns of edges, and their lifting.

Block protographs keep the shape of an NR base graph: message columns, of which the first two
are never sent; four core parity columns; then one column of degree one for each further row.
"""

import numpy as np
from numpy.typing import NDArray

from ems_phy.ldpc.block import LdpcCode
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.lifting import FREE, lift
from ems_phy.ldpc.nr.code import MESSAGE_COLUMNS, nr_graph
from ems_phy.support.jit import jit

Pattern = NDArray[np.bool_]
"""Which blocks of a protograph hold a circulant."""

CORE = 4
_MOST_ROW_DEGREE = 19


def pattern_of(graph: Graph) -> Pattern:
    pattern = np.zeros((graph.block_rows, graph.block_columns), np.bool_)
    pattern[graph.edge_rows, graph.columns] = True
    return pattern


def graph_of(pattern: Pattern) -> Graph:
    return Graph.from_shifts(np.where(pattern, 0, -1), 1)


def nr_pattern(base_graph: int, rows: int) -> Pattern:
    """The first rows of an NR base graph. Past its end, its last twenty rows come round again."""
    whole, shared = pattern_of(nr_graph(base_graph, 2)), MESSAGE_COLUMNS[base_graph] + CORE
    index = np.arange(rows)
    index = np.where(index < len(whole), index, len(whole) - 20 + (index - len(whole)) % 20)
    return np.hstack([whole[index, :shared], np.eye(rows, rows - CORE, -CORE, np.bool_)])


def lifted(pattern: Pattern, lifting: int) -> Graph:
    """The pattern with shifts that avoid short cycles and leave the core easy to encode."""
    graph = graph_of(pattern)
    parity = graph.block_columns - graph.block_rows
    shifts = np.where(graph.columns < parity, FREE, 0)
    shifts[(graph.columns >= parity) & (graph.columns < parity + CORE) & (graph.edge_rows >= CORE)] = FREE
    shifts[np.flatnonzero(graph.columns == parity)[[0, 2]]] = 1
    return lift(graph, shifts, lifting, seed=0)


def shortened(graph: Graph, k: int) -> LdpcCode:
    """The code of a graph of this shape with k message bits; fillers take the rest."""
    full = graph.bits - graph.checks
    buffer = np.concatenate([np.arange(2 * graph.lifting, k), np.arange(full, graph.bits)])
    return LdpcCode(graph, buffer, "designed", fillers=full - k)


@jit
def mutate(row: Pattern, kind: float, which: float, column: int) -> None:
    """Drop an edge, add one on `column`, or both. `kind` and `which` are uniform draws."""
    edges = np.flatnonzero(row)
    if kind < 2 / 3 and len(edges) > (kind < 1 / 3):
        row[edges[int(which * len(edges))]] = False
    if kind >= 1 / 3 and row.sum() < _MOST_ROW_DEGREE:
        row[column] = True
