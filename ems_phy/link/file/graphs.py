"""Graphs and lists of places, as a link file holds them."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.runs import runs_to
from ems_phy.link.file.records import MAX_BITS, Edges, Runs
from ems_phy.support.arrays import Ints
from ems_phy.support.errors import InputError, require


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """Put the name of a field before any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{field}: {error}") from None


def edges_of(graph: Graph) -> Edges:
    pairs = list(zip(graph.columns.tolist(), graph.shifts.tolist(), strict=True))
    return [pairs[first:last] for first, last in pairwise(graph.starts.tolist())]


def graph_from(rows: Edges, block_columns: int, lifting: int) -> Graph:
    columns, shifts = np.array([edge for row in rows for edge in row], np.int64).reshape(-1, 2).T
    require(max(len(columns), block_columns) * lifting <= 10 * MAX_BITS, "the graph is too large")
    return Graph(np.cumsum([0, *map(len, rows)]), columns, shifts, block_columns, lifting)


def runs_of(places: Ints) -> Runs:
    return [(first, length) for _, first, length in runs_to(places).tolist()] if len(places) else []


def places_from(runs: Runs) -> Ints:
    require(sum(length for _, length in runs) <= 10 * MAX_BITS, "there are too many places")
    return np.concatenate([np.zeros(0, np.int64), *(np.arange(first, first + length) for first, length in runs)])
