"""Tables with a cell for each bit or block: dense matrices, tables of shifts, and AFF3CT's .qc."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.matrices.cells import ZERO_BLOCK, Row, check_no_gaps, check_plain
from ems_phy.ldpc.matrices.reading import NONBINARY, Fault, Reading, check_size
from ems_phy.ldpc.matrices.request import Request
from ems_phy.support.arrays import Array, Ints

NEEDS_LIFTING = "this is a table of shifts, which does not say its lifting; give it with --lifting"


def table_of(rows: Sequence[Row], columns: int | None = None) -> Ints:
    """The rows as an array. Unless `columns` says how long they are, most of them do."""
    check_no_gaps(rows)
    if columns is None:
        columns = Counter(len(row.values) for row in rows).most_common(1)[0][0]
    for row in rows:
        if len(row.values) != columns:
            raise Fault(row.number, f"expected {columns} entries, found {len(row.values)}")
    check_size(rows[0].number, len(rows), columns)
    return np.array([row.values for row in rows], np.int64)


def read_dense(rows: Sequence[Row]) -> Reading:
    check_plain(rows)
    table = table_of(rows)
    for row in rows:
        if odd := set(row.values) - {0, 1}:
            raise Fault(row.number, f"a dense matrix holds only 0 and 1, not {max(odd)}; {NONBINARY}")
    return from_bits(table)


def from_bits(table: Array) -> Reading:
    check_size(0, len(table), table.shape[1], int(np.count_nonzero(table)))
    return Reading(Graph.from_matrix(table.astype(np.bool_)), "dense")


def read_shifts(rows: Sequence[Row], lifting: int, request: Request, columns: int | None = None) -> Reading:
    table = table_of(rows, columns)
    further = []
    for index, row in enumerate(rows):
        if min(row.values) < ZERO_BLOCK:
            raise Fault(row.number, f"shift {min(row.values)} is out of range; only -1, for a zero block, is negative")
        for column, rest in row.further.items():
            if len({shift % lifting for shift in (row.values[column], *rest)}) <= len(rest):
                raise Fault(row.number, f"the sum in column {column + 1} has one shift twice, at lifting {lifting}")
            further += [(index, column, shift) for shift in rest]
    return from_shifts(table, lifting, request, further)


def from_shifts(table: Ints, lifting: int, request: Request, further: Sequence[tuple[int, int, int]] = ()) -> Reading:
    """`further` has the row, column and shift of each later term of a sum."""
    blocks = int((table >= 0).sum()) + len(further)
    check_size(0, len(table) * lifting, table.shape[1] * lifting, blocks * lifting)
    largest = max([int(table.max()), *(shift for _, _, shift in further)])
    if largest >= lifting:
        request.notes.append(f"its shifts go up to {largest}, and are taken modulo the lifting, {lifting}")
    graph = Graph.from_shifts(table, lifting)
    if not further:
        return Reading(graph, "shifts")
    request.notes.append("it has sums of circulants, so it is expanded to lifting 1")
    # As rows of their own the terms name no column twice. Each is then added to the row that it belongs to.
    rows, columns, shifts = np.array(further).T
    terms = Graph(np.arange(len(rows) + 1), columns, shifts % lifting, graph.block_columns, lifting)
    owners = Graph(np.arange(len(rows) + 1), rows, np.zeros_like(rows), graph.block_rows, lifting)
    matrix: Any = graph.matrix() + owners.matrix().T @ terms.matrix()
    return Reading(Graph.from_matrix(matrix), "shifts", lifting=lifting)


def read_qc(head: Row, rest: Sequence[Row], request: Request) -> Reading:
    """`columns rows lifting`, the shifts, and perhaps a line that says which columns are sent."""
    if len(head.values) != 3 or min(head.values) < 1:
        raise Fault(head.number, "a .qc file starts with its columns, rows and lifting")
    columns, rows, lifting = head.values
    if len(rest) == columns < rows and all(len(row.values) == rows for row in rest):
        request.notes.append(f"line {head.number} gives the rows before the columns")
        columns, rows = rows, columns
    check_size(head.number, rows * lifting, columns * lifting)
    if len(rest) < rows:
        last = rest[-1] if rest else head
        raise Fault(last.number, f"the file ends after {len(rest)} of {rows} rows; it may be truncated")
    reading = read_shifts(rest[:rows], lifting, request, columns)
    if len(rest) == rows:
        return replace(reading, format="qc")
    sent = rest[rows].values
    if len(sent) != columns or not set(sent) <= {0, 1} or not any(sent):
        raise Fault(
            rest[rows].number,
            f"after the {rows} rows, a puncturing line has {columns} entries: 1 for sent, 0 for unsent",
        )
    if len(rest) > rows + 1:
        raise Fault(rest[rows + 1].number, "nothing may follow the puncturing line")
    return Reading(reading.graph, "qc", np.flatnonzero(np.repeat(sent, lifting)), lifting=lifting)
