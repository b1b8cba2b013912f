"""MacKay's alist: the sizes, the degrees, the rows of each column, and the columns of each row."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.matrices.cells import Row, check_plain
from ems_phy.ldpc.matrices.reading import MAX_COLUMNS, NONBINARY, Fault, Reading, check_size
from ems_phy.ldpc.matrices.request import Request
from ems_phy.support.arrays import Ints


class _Lines:
    """The rows of a file, taken one after another."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rest, self.last = iter(rows[1:]), rows[0].number

    def take(self, what: str) -> Row:
        if (row := next(self.rest, None)) is None:
            raise Fault(self.last, f"the file ends before {what}; it may be truncated")
        self.last = row.number
        return row

    def numbers(self, count: int, what: str, most: int) -> list[int]:
        """They may be wrapped over several lines."""
        values: list[int] = []
        while len(values) < count:
            values += self.take(what).values
        if len(values) > count or not 0 <= min(values) <= max(values) <= most:
            raise Fault(self.last, f"expected {what}: {count} numbers from 0 to {most}")
        return values

    def lists(self, kind: str, degrees: list[int], most: int) -> dict[int, Row]:
        """The list of each row or column that has one, by its number and without its padding."""
        found = {}
        for number, degree in enumerate(degrees, 1):
            entries: list[int] = []
            while degree and not entries:
                row = self.take(f"the list of {kind} {number}")
                entries = [value for value in row.values if value]
            if entries:
                self._check_list(f"{kind} {number}", entries, degree, most)
                found[number] = replace(row, values=entries)
        return found

    def _check_list(self, name: str, entries: list[int], degree: int, most: int) -> None:
        if len(entries) == 2 * degree:
            raise Fault(
                self.last, f"{name} has degree {degree} but twice as many numbers, as a nonbinary code has; {NONBINARY}"
            )
        if not 1 <= min(entries) <= max(entries) <= most:
            worst = max(entries) if min(entries) > 0 else min(entries)
            raise Fault(self.last, f"index {worst} is out of range 1 to {most}")
        if len(set(entries)) != degree or len(entries) != degree:
            raise Fault(
                self.last,
                f"{name} has degree {degree} but lists {len(set(entries))} different indices (they count from 1)",
            )


def refuse_nonbinary(rows: Sequence[Row]) -> None:
    """An alist over GF(q) starts with its two sizes and q. The line of largest degrees is not always there."""
    if len(rows[0].values) != 3:
        return
    columns, checks, order = rows[0].values
    lengths = [len(row.values) for row in rows[1:4]]
    degrees_follow = lengths == [2, columns, checks] or (lengths[:2] == [columns, checks] and columns != checks)
    if order > 2 and degrees_follow and min(min(row.values) for row in rows[1:3]) > 0:
        raise Fault(rows[0].number, f"this is a nonbinary alist, of a code over GF({order}); {NONBINARY}")


def read_alist(rows: Sequence[Row], request: Request) -> Reading:
    check_plain(rows)
    if len(rows[0].values) != 2:
        raise Fault(rows[0].number, "an alist starts with its numbers of columns and rows")
    columns, checks = rows[0].values
    check_size(rows[0].number, checks, columns)
    lines = _Lines(rows)
    lines.numbers(2, "the largest column and row degrees", MAX_COLUMNS)
    column_degrees = lines.numbers(columns, "the column degrees", checks)
    row_degrees = lines.numbers(checks, "the row degrees", columns)
    check_size(lines.last, checks, columns, max(sum(column_degrees), sum(row_degrees)))
    by_column = lines.lists("column", column_degrees, checks)
    by_row = lines.lists("row", row_degrees, columns)
    _check_agreement(by_column, by_row)
    lists = [sorted(c - 1 for c in by_row[row].values) if row in by_row else [] for row in range(1, checks + 1)]
    graph = Graph.from_rows(lists, columns)
    if checks > columns and not request.name:
        request.doubts.append(
            f"its first line gives {columns} columns and {checks} rows, so it is read transposed, rows first; "
            "if the code does have more checks than bits, give --format alist"
        )
        graph = Graph.from_matrix(graph.matrix().T)
    bits = checks if "transposed" in request.flags else graph.bits
    return Reading(graph, "alist", positions=_information_bits(list(lines.rest), bits))


def _check_agreement(by_column: dict[int, Row], by_row: dict[int, Row]) -> None:
    down = {(row, column) for column, line in by_column.items() for row in line.values}
    across = {(row, column) for row, line in by_row.items() for column in line.values}
    if down == across:
        return
    row, column = min(across - down or down - across)
    if (row, column) in across:
        own, other = by_row[row], by_column.get(column)
    else:
        own, other = by_column[column], by_row.get(row)
    where = f" (see also line {other.number})" if other else ""
    raise Fault(own.number, f"the row and column lists disagree about row {row}, column {column}{where}")


def _information_bits(rest: list[Row], bits: int) -> Ints | None:
    """AFF3CT may append their number, and then their positions, counted from 0."""
    start = next((index for index, row in enumerate(rest) if any(row.values)), None)
    if start is None:
        return None
    head, positions = rest[start], [value for row in rest[start + 1 :] for value in row.values]
    if len(head.values) != 1 or not positions:
        raise Fault(head.number, "there are more lists than the header has rows and columns")
    count = head.values[0]
    if not len(set(positions)) == len(positions) == count or not 0 <= min(positions) <= max(positions) < bits:
        raise Fault(rest[-1].number, f"expected the information bits: {count} different positions from 0 to {bits - 1}")
    return np.array(positions, np.int64)
