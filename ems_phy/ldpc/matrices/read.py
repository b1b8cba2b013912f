"""Reading a parity-check matrix from a file of any format, and telling the formats apart by their content."""

import re
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from ems_phy.ldpc.block import LdpcCode
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.matrices.alist import read_alist, refuse_nonbinary
from ems_phy.ldpc.matrices.arrays import LOADERS, read_array
from ems_phy.ldpc.matrices.formats import MAX_MB, Reading, Request
from ems_phy.ldpc.matrices.lists import read_addresses, read_pairs, read_rows, without_padding
from ems_phy.ldpc.matrices.tables import read_qc, read_table
from ems_phy.ldpc.matrices.text import Row, Sheet, sheet_of
from ems_phy.support.errors import LineError, Notice, blaming, require
from ems_phy.support.files import read_bytes
from ems_phy.support.text import naming_records, plain, refuse_foreign, text_of

_MARKS = {"npy": rb"\x93NUMPY", "npz": rb"PK[\x03\x05]", "mat": rb"MATLAB 5\.0 MAT-file"}
_LISTS = {"alist": read_alist, "rows": read_rows, "pairs": read_pairs, "dvb-s2": read_addresses}
_AS_A_TABLE = "write a table with the shift of each block, and -1 for a zero block, and give --lifting"
_LEAST_PAIRS = 6


def read_matrix(path: str | Path, lifting: int | None = None, format: str | None = None) -> LdpcCode:
    """The code of a file. A bare table of shifts needs `lifting`; `format` names a layout that content cannot tell."""
    path, request = Path(path), Request.parse(format, lifting)
    require(lifting is None or lifting >= 1, f"the lifting must be at least 1, not {lifting}")
    raw = read_bytes(path, MAX_MB)
    with blaming(path):
        code = _code(_reading(raw, path, request), request, path.name)
    for note in request.notes:
        warnings.warn(f"{path.name}: {note}", Notice, stacklevel=2)
    return code


def _reading(raw: bytes, path: Path, request: Request) -> Reading:
    refuse_foreign(raw)
    is_mat_4 = path.suffix.lower() == ".mat" and raw[:4].count(0) >= 3  # which has no mark
    kind = next((name for name, mark in _MARKS.items() if re.match(mark, raw)), "mat" * is_mat_4)
    text = "" if kind else plain(text_of(raw))
    if banner := re.search(r"(?im)^ *%%?MatrixMarket +matrix", text[:4096]):
        kind, raw = "mtx", text[banner.start() :].replace("```", "").encode()
    agrees = request.name in ("", kind) or not (kind or request.name in LOADERS)
    require(agrees, f"its format is {kind or 'a table of text'}, not {request.name}")
    if kind:
        return read_array(raw, kind, request)
    with naming_records(text, _AS_A_TABLE):
        sheet = sheet_of(text, may_be_bits=request.name in ("", "dense") and request.lifting in (None, 1))
    return _from_sheet(sheet, request)


def _from_sheet(sheet: Sheet, request: Request) -> Reading:
    (head, *rest), name = sheet.rows, request.name
    if name in ("", "alist", "qc"):
        refuse_nonbinary(sheet.rows)
    widths, sizes = {len(row.values) for row in rest}, head.values if min(head.values) >= 1 else []
    if name in ("", "dense", "shifts") and min(widths, default=0) > 2 and sorted(sizes) == sorted([len(rest), *widths]):
        return read_table(Sheet(rest, "", sheet.in_brackets), request)  # below its two sizes
    if not name:
        has_three_columns = sizes == [1, 1, 1] or (request.lifting and widths == {3} and sizes[:1] != [3])
        name = "alist" if len(sizes) == 2 else "qc" if len(sizes) == 3 and not has_three_columns else ""
        _refuse_lists(sheet.rows, request)
    if name not in _LISTS:
        return read_qc(sheet, request) if name == "qc" else read_table(sheet, request)
    for row in (row for row in sheet.rows if row.further):
        raise LineError(row.line, "only a table of shifts can hold a sum")
    return _LISTS[name](sheet.rows, request)


def _refuse_lists(rows: Sequence[Row], request: Request) -> None:
    """Refuse what may be lists of indices. Their content does not tell their layout, and as shifts they mean more."""
    lists, widths = [without_padding(row.values) for row in rows], [len(row.values) for row in rows]
    has_its_sizes = widths[0] in (2, 3) and rows[0].values[0] in set(widths[1:3]) - {widths[0]}
    if has_its_sizes or len(rows) < 2 or any(row.further for row in rows) or min(map(min, lists)) < 0:
        return
    pairs = len(rows) >= _LEAST_PAIRS and all(len(row.values) == 2 or row.values[2:] in ([0], [1]) for row in rows)
    require(not pairs or max(map(max, lists)) < 2, "if each line is the row and column of a one, give --format pairs")
    triples = set(widths) == {3} and len({tuple(row.values[:2]) for row in rows}) == len(rows) >= _LEAST_PAIRS
    fault = f"if each line is the row, column and shift of a block, {_AS_A_TABLE}; otherwise name its --format"
    require(not triples or not request.lifting, fault)
    are_distinct = all(len(set(values)) == len(values) for values in lists) and max(map(max, lists)) > 1
    require(
        not are_distinct or (len(set(widths)) == 1 and any(values != sorted(values) for values in lists)),
        "if each line lists the columns of a row's ones, give --format rows; if it is an address table of DVB-S2, "
        "give its length too, as in --format dvb-s2:64800" + "; for shifts, --format shifts" * bool(request.lifting),
    )


def _code(found: Reading, request: Request, name: str) -> LdpcCode:
    graph, positions, lifting = found.graph, found.positions, found.lifting or found.graph.lifting
    require(request.lifting in (None, lifting), f"it has lifting {lifting}, not {request.lifting}")
    require(len(graph.columns), "the matrix is all zeros")
    if "transposed" in request.flags:  # each shift stays as it is written
        require(not found.lifting, "a table with sums or a puncturing line cannot be read transposed")
        order, starts = np.argsort(graph.columns, kind="stable"), np.append(0, np.cumsum(graph.column_degrees))
        graph = Graph(starts, graph.edge_rows[order], graph.shifts[order], graph.block_rows, graph.lifting)
    require(
        request.name or graph.checks <= graph.bits,
        f"it has {graph.checks} checks on {graph.bits} bits; if it is transposed, as some converters write it, give "
        f"--format {found.format}:transposed, and otherwise --format {found.format}",
    )
    if positions is not None and len(positions) == graph.checks and not request.name:
        require(
            graph.checks >= graph.bits - graph.checks and (graph.column_degrees[positions] > 1).any(),
            "it has a row for each of its information bits, as a generator matrix has; give the parity-check matrix, "
            "or if this is it, --format alist",
        )
    with blaming("its list of information bits") if positions is not None else nullcontext():
        return LdpcCode(graph, found.buffer, name, positions=positions)
