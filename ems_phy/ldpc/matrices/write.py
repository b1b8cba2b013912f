"""Writing parity-check matrices."""

import io
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ems_phy.ldpc.graph import Graph
from ems_phy.support.errors import require, unknown
from ems_phy.support.files import write_atomically


def write_matrix(graph: Graph, path: str | Path, sent_columns: NDArray[np.bool_] | None = None) -> None:
    """Write `.alist`, `.qc` or `.npz`, by the suffix. Only `.qc` can say which block columns are sent."""
    suffix = Path(path).suffix.lower()
    if suffix == ".alist":
        content: str | bytes = _alist(graph)
    elif suffix == ".qc":
        content = _quasi_cyclic(graph, sent_columns)
    elif suffix == ".npz":
        from scipy import sparse

        sparse.save_npz(stream := io.BytesIO(), graph.matrix())
        content = stream.getvalue()
    else:
        raise unknown("matrix format", suffix, (".alist", ".qc", ".npz"))
    write_atomically(Path(path), content)


def _text(lines: Iterable[Iterable[object]]) -> str:
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def _alist(graph: Graph) -> str:
    sides = (graph.matrix().tocsc(), graph.matrix())
    degrees = [np.diff(side.indptr) for side in sides]
    lists = [
        [*sorted(entries + 1), *[0] * (widest - len(entries))]
        for side, widest in zip(sides, (int(found.max()) for found in degrees), strict=True)
        for entries in np.split(side.indices, side.indptr[1:-1])
    ]
    return _text([(graph.bits, graph.checks), [found.max() for found in degrees], *degrees, *lists])


def _quasi_cyclic(graph: Graph, sent_columns: NDArray[np.bool_] | None) -> str:
    require(
        graph.block_rows * graph.block_columns <= 10**7,
        "this matrix is too large for a shift table; write .alist or .npz",
    )
    table = np.full((graph.block_rows, graph.block_columns), -1)
    table[graph.edge_rows, graph.columns] = graph.shifts
    puncturing: list[list[int]] = []
    if sent_columns is not None and not sent_columns.all():
        puncturing = [[], sent_columns.astype(int).tolist()]
    return _text([(graph.block_columns, graph.block_rows, graph.lifting), (), *table.tolist(), *puncturing])
