"""Reading parity-check matrices: alist, AFF3CT's .qc, bare tables and SciPy's .npz, told apart by content."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ems_phy.ldpc.block import LdpcCode
from ems_phy.ldpc.graph import Graph
from ems_phy.support.errors import InputError, require
from ems_phy.support.files import decode_text, read_bytes

MAX_COLUMNS = 1_000_000
MAX_EDGES = 10_000_000
MAX_MB = 200
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?[0-9]{1,18}\.(0{1,2}|0{4,}|[0-9]+[eE][-+]?[0-9]{1,2})?")


class _Line(NamedTuple):
    number: int
    values: list[int]


class _Fault(Exception):
    """What is wrong, and on which line."""


def read_matrix(path: str | Path, lifting: int | None = None) -> LdpcCode:
    """The code of a file. Only a bare table of shifts needs `lifting`."""
    path = Path(path)
    raw = read_bytes(path, MAX_MB)
    try:
        if raw.startswith(b"PK"):
            graph, sent = _npz(raw), None
        else:
            graph, sent = _text(_lines(decode_text(raw, path, lenient=True)), lifting)
    except _Fault as fault:
        line, text = fault.args
        raise InputError(f"{path}, line {line}: {text}" if line else f"{path}: {text}") from None
    require(lifting in (None, graph.lifting), f"{path} has lifting {graph.lifting}, not {lifting}")
    require(len(graph.columns), f"{path}: the matrix is all zeros")
    buffer = None if sent is None else np.flatnonzero(np.repeat(sent, graph.lifting))
    return LdpcCode(graph, buffer, path.name)


def _lines(text: str) -> Iterator[_Line]:
    """The lines that hold numbers. Comments, and titles before the first number, are passed over."""
    started = False
    for match_number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
        line = re.sub(r"[#%`].*|[\"']", "", match[0].replace("\u2212", "-")).strip().strip(",; \t")
        words = line.replace(",", " ").replace(";", " ").split()
        odd = [word for word in words if not _WHOLE.fullmatch(word)]
        bad = [word for word in odd if not (_FLOAT.fullmatch(word) and float(word).is_integer())]
        if not words or (not started and sum(any(map(str.isalpha, word)) for word in bad) * 3 > len(words)):
            continue
        if bad:
            raise _Fault(match_number, f"{bad[0][:30]!r} is not a whole number")
        if re.search(r"[,;]\s*[,;]", line):
            raise _Fault(match_number, "a cell is empty; write -1 for an all-zero block")
        started = True
        yield _Line(match_number, [int(float(word)) for word in words] if odd else list(map(int, words)))


def _check_size(line: int, rows: int, columns: int, edges: int = 0) -> None:
    if not (1 <= columns <= MAX_COLUMNS and 1 <= rows <= MAX_COLUMNS):
        raise _Fault(
            line, f"a matrix has 1 to {MAX_COLUMNS:,} rows and columns, not {rows:,} rows and {columns:,} columns"
        )
    if edges > MAX_EDGES:
        raise _Fault(line, f"a matrix has at most {MAX_EDGES:,} ones, not {edges:,}")


def _text(lines: Iterator[_Line], lifting: int | None) -> tuple[Graph, list[int] | None]:
    head = next(lines, None)
    if head is None:
        raise _Fault(0, "there are no numbers in it; expected an alist, a .qc file, a table of shifts or an .npz")
    if len(head.values) == 2 and min(head.values) >= 1:
        return _alist(head, lines), None
    rest = list(lines)
    if (
        len(head.values) == 3
        and min(head.values) >= 1
        and (lifting is None or not rest or len(rest[0].values) != 3 or head.values[0] == 3)
    ):
        return _quasi_cyclic(head, rest)
    table = [head, *rest]
    if lifting in (None, 1) and all(set(line.values) <= {0, 1} for line in table):
        return _shifts(
            [_Line(line.number, [value - 1 for value in line.values]) for line in table], len(head.values), 1
        ), None
    if lifting is None:
        raise _Fault(
            0, "this looks like a bare table of shifts, which does not say its lifting; give it with --lifting"
        )
    return _shifts(table, len(head.values), lifting), None


def _shifts(table: list[_Line], columns: int, lifting: int) -> Graph:
    for number, values in table:
        if len(values) != columns:
            raise _Fault(number, f"expected {columns} entries, found {len(values)}")
        if not -1 <= min(values) <= max(values) < lifting:
            worst = max(values) if min(values) >= -1 else min(values)
            raise _Fault(number, f"shift {worst} is out of range; lifting {lifting} allows -1 to {lifting - 1}")
    shifts = np.array([line.values for line in table])
    _check_size(table[0].number, len(table) * lifting, columns * lifting, int((shifts >= 0).sum()) * lifting)
    return Graph.from_shifts(shifts, lifting)


def _quasi_cyclic(head: _Line, rest: list[_Line]) -> tuple[Graph, list[int] | None]:
    columns, rows, lifting = head.values
    _check_size(head.number, rows * lifting, columns * lifting)
    if len(rest) < rows:
        raise _Fault(
            (rest or [head])[-1].number, f"the file ends after {len(rest)} of {rows} rows; it may be truncated"
        )
    graph = _shifts(rest[:rows], columns, lifting)
    if len(rest) == rows:
        return graph, None
    number, sent = rest[rows]
    if len(sent) != columns or not set(sent) <= {0, 1} or not any(sent):
        raise _Fault(
            number, f"after the {rows} rows, a puncturing line has {columns} entries: 1 for sent, 0 for unsent"
        )
    if len(rest) > rows + 1:
        raise _Fault(rest[rows + 1].number, "nothing may follow the puncturing line")
    return graph, sent


def _alist(head: _Line, lines: Iterator[_Line]) -> Graph:
    (columns, rows), last = head.values, head.number
    _check_size(head.number, rows, columns)

    def take(what: str) -> _Line:
        nonlocal last
        if (line := next(lines, None)) is None:
            raise _Fault(last, f"the file ends before {what}; it may be truncated")
        last = line.number
        return line

    def numbers(count: int, what: str, most: int) -> list[int]:
        values: list[int] = []
        while len(values) < count:
            values += take(what).values
        if len(values) > count or not 0 <= min(values) <= max(values) <= most:
            raise _Fault(last, f"expected {what}: {count} numbers from 0 to {most}")
        return values

    def lists(kind: str, degrees: list[int], most: int) -> dict[int, _Line]:
        found = {}
        for index in np.flatnonzero(degrees).tolist():
            while not (entries := [value for value in take(f"the list of {kind} {index + 1}").values if value]):
                pass
            if not 1 <= min(entries) <= max(entries) <= most:
                raise _Fault(
                    last, f"index {max(entries) if min(entries) > 0 else min(entries)} is out of range 1 to {most}"
                )
            if len(set(entries)) != degrees[index] or len(entries) != degrees[index]:
                raise _Fault(
                    last,
                    f"{kind} {index + 1} has degree {degrees[index]} but lists {len(set(entries))} "
                    "different indices (they count from 1)",
                )
            found[index + 1] = _Line(last, entries)
        return found

    numbers(2, "the largest column and row degrees", MAX_COLUMNS)
    column_degrees, row_degrees = (
        numbers(columns, "the column degrees", rows),
        numbers(rows, "the row degrees", columns),
    )
    _check_size(last, rows, columns, max(sum(column_degrees), sum(row_degrees)))
    by_column, by_row = lists("column", column_degrees, rows), lists("row", row_degrees, columns)
    if extra := next((line for line in lines if any(line.values)), None):
        raise _Fault(extra.number, "there are more lists than the header has rows and columns")
    down = {(row, column) for column, line in by_column.items() for row in line.values}
    across = {(row, column) for row, line in by_row.items() for column in line.values}
    if down != across:
        row, column = min(across - down or down - across)
        own, other = (
            (by_row[row], by_column.get(column)) if (row, column) in across else (by_column[column], by_row.get(row))
        )
        where = f" (see also line {other.number})" if other else ""
        raise _Fault(own.number, f"the row and column lists disagree about row {row}, column {column}{where}")
    return Graph.from_rows(
        [sorted(c - 1 for c in by_row[row].values) if row in by_row else [] for row in range(1, rows + 1)], columns
    )


def _npz(raw: bytes) -> Graph:
    from scipy import sparse

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > 30 * MAX_EDGES:
                raise _Fault(0, f"it unpacks to more than a matrix of {MAX_EDGES:,} ones would")
        loaded = sparse.load_npz(io.BytesIO(raw))  # never unpickles
        _check_size(0, loaded.shape[0], loaded.shape[1], loaded.nnz)
        if hasattr(loaded, "check_format"):
            loaded.check_format(full_check=True)
        matrix = sparse.csr_matrix(loaded)
    except _Fault:
        raise
    except Exception as error:  # NumPy, SciPy and zipfile raise many kinds for a damaged archive
        raise _Fault(0, f"this is not a sparse matrix saved by scipy.sparse.save_npz ({error})") from None
    try:
        return Graph.from_matrix(matrix)
    except InputError as error:
        raise _Fault(0, str(error)) from None
