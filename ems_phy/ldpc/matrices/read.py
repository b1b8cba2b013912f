"""Reading a parity-check matrix from a file of any format. `docs/input-files.md` lists them."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from ems_phy.ldpc.block import LdpcCode
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.matrices.arrays import read_market, read_npy, read_npz
from ems_phy.ldpc.matrices.matlab import read_mat
from ems_phy.ldpc.matrices.reading import MAX_MB, Fault, Reading
from ems_phy.ldpc.matrices.request import Request
from ems_phy.ldpc.matrices.text import read_text
from ems_phy.support.errors import InputError, Notice, require
from ems_phy.support.files import decode_text, read_bytes, read_head

_BINARY = {"npy": read_npy, "npz": read_npz, "mat": read_mat}
_MARKS = {"npy": rb"\x93NUMPY", "npz": rb"PK[\x03\x05]", "mat": rb"MATLAB 5\.0 MAT-file"}


def binary_format(head: bytes, path: Path) -> str | None:
    """The format of a file that starts so, or None for text."""
    marked = next((name for name, mark in _MARKS.items() if re.match(mark, head)), None)
    version_4 = path.suffix.lower() == ".mat" and head[:4].count(0) >= 3  # it has no mark
    return marked or ("mat" if version_4 else None)


def read_matrix(path: str | Path, lifting: int | None = None, format: str | None = None) -> LdpcCode:
    """The code of a file. A bare table of shifts needs `lifting`; `format` names a layout that content cannot tell."""
    path, request = Path(path), Request.parse(format, lifting)
    require(lifting is None or lifting >= 1, f"the lifting must be at least 1, not {lifting}")
    try:
        reading = _oriented(_reading(path, request), request)
    except Fault as fault:
        raise InputError(
            f"{path}, line {fault.line}: {fault.text}" if fault.line else f"{path}: {fault.text}"
        ) from None
    own = reading.lifting or reading.graph.lifting
    require(lifting in (None, own), f"{path} has lifting {own}, not {lifting}")
    require(len(reading.graph.columns), f"{path}: the matrix is all zeros")
    code = _code(reading, path, request)
    for note in request.notes:
        warnings.warn(f"{path.name}: {note}", Notice, stacklevel=2)
    for doubt in request.doubts:
        warnings.warn(f"{path.name}: {doubt}", stacklevel=2)
    return code


def _reading(path: Path, request: Request) -> Reading:
    name = binary_format(read_head(path, MAX_MB), path)
    raw = read_bytes(path, MAX_MB)
    text = "" if name else decode_text(raw, path, lenient=True)
    if re.match(r"\s*%%?MatrixMarket", text, re.IGNORECASE):
        name = "mtx"
    if name is None and request.name not in (*_BINARY, "mtx"):
        return read_text(text, request)
    if request.name not in (None, name):
        raise Fault(0, f"its format is {name or 'a table of text'}, not {request.name}")
    reading = _BINARY[name](raw, request) if name in _BINARY else read_market(text, request)
    return replace(reading, format=str(name))


def _oriented(reading: Reading, request: Request) -> Reading:
    graph = reading.graph
    if "transposed" in request.flags:
        if reading.lifting:
            raise Fault(0, "a table with sums or a puncturing line cannot be read transposed")
        return replace(reading, graph=_transposed(graph))
    if graph.checks > graph.bits and not request.name:
        request.doubts.append(
            f"it is read as it stands, with {graph.checks} checks on {graph.bits} bits; "
            f"if it is transposed, give --format {reading.format}:transposed"
        )
    return reading


def _transposed(graph: Graph) -> Graph:
    """Rows and columns of the table swap, and each shift stays as it is written."""
    order = np.argsort(graph.columns, kind="stable")
    starts = np.append(0, np.cumsum(graph.column_degrees))
    return Graph(starts, graph.edge_rows[order], graph.shifts[order], graph.block_rows, graph.lifting)


def _code(reading: Reading, path: Path, request: Request) -> LdpcCode:
    graph, positions = reading.graph, reading.positions
    if positions is None:
        return LdpcCode(graph, reading.buffer, path.name)
    identity = len(positions) == graph.checks and (graph.column_degrees[positions] == 1).all()
    generator = identity or len(positions) == graph.checks < graph.bits - graph.checks
    require(
        not generator or request.name,
        f"{path} has a row for each of its information bits, as a generator matrix has; give the parity-check "
        "matrix, or if this is it, --format alist",
    )
    try:
        return LdpcCode(graph, reading.buffer, path.name, positions=positions)
    except InputError as error:
        request.doubts.append(f"its list of information bits is not used: {error}")
        return LdpcCode(graph, reading.buffer, path.name)
