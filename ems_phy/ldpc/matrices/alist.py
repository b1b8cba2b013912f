"""MacKay's alist: the sizes, the degrees, the rows of each column, and the columns of each row."""

from collections.abc import Sequence
from itertools import dropwhile

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.matrices.formats import MAX_COLUMNS, NONBINARY, Reading, Request, check_size
from ems_phy.ldpc.matrices.lists import check_indices
from ems_phy.ldpc.matrices.text import Row
from ems_phy.support.arrays import Ints
from ems_phy.support.errors import LineError


class _Lines:
    """The rows of a file, taken one after another."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rest, self.last = iter(rows[1:]), rows[0]

    def take(self, what: str) -> list[int]:
        if (row := next(self.rest, None)) is None:
            raise LineError(self.last.line, f"the file ends before {what}; it may be truncated")
        self.last = row
        return row.values

    def numbers(self, count: int, what: str, most: int) -> list[int]:
        """That many numbers, which may be wrapped over several lines."""
        values: list[int] = []
        while len(values) < count:
            values += self.take(what)
        if len(values) > count or not 0 <= min(values) <= max(values) <= most:
            raise LineError(self.last.line, f"expected {what}: {count} numbers from 0 to {most}")
        return values

    def indices(self, name: str, degree: int, most: int) -> Row:
        """The list of a row or a column, counted from 0 and without its padding."""
        entries: list[int] = []
        while degree and not entries:
            entries = list(filter(None, self.take(f"the list of {name}")))
        if len(entries) != degree:
            remedy = f", as a nonbinary code has; {NONBINARY}" if len(entries) == 2 * degree else " (they count from 1)"
            raise LineError(self.last.line, f"{name} has degree {degree} but {len(entries)} indices{remedy}")
        check_indices(self.last.line, entries, 1, most)
        return self.last._replace(values=sorted(entry - 1 for entry in entries))


def refuse_nonbinary(rows: Sequence[Row]) -> None:
    """An alist over GF(q) starts with its two sizes and q. The line of largest degrees is not always there."""
    sizes, order, lengths = rows[0].values[:2], rows[0].values[2:], [len(row.values) for row in rows[1:4]]
    degrees_follow = lengths == [2, *sizes] or (lengths[:2] == sizes and sizes[0] != sizes[-1])
    if len(order) == 1 and order[0] > 2 and degrees_follow and min(min(row.values) for row in rows[1:3]) > 0:
        raise LineError(rows[0].line, f"this is a nonbinary alist, of a code over GF({order[0]}); {NONBINARY}")


def read_alist(rows: Sequence[Row], request: Request) -> Reading:
    if len(rows[0].values) != 2:
        raise LineError(rows[0].line, "an alist starts with its numbers of columns and rows")
    (columns, checks), lines = rows[0].values, _Lines(rows)
    check_size(checks, columns)
    lines.numbers(2, "the largest column and row degrees", MAX_COLUMNS)
    down, across = (
        lines.numbers(columns, "the column degrees", checks),
        lines.numbers(checks, "the row degrees", columns),
    )
    check_size(checks, columns, max(sum(down), sum(across)))
    by_column = [lines.indices(f"column {number}", degree, checks) for number, degree in enumerate(down, 1)]
    by_row = [lines.indices(f"row {number}", degree, columns) for number, degree in enumerate(across, 1)]
    graph = Graph.from_rows([row.values for row in by_row], columns)
    transposed = Graph.from_rows([column.values for column in by_column], checks)
    if (differences := np.transpose((graph.matrix() - transposed.matrix().T).nonzero())).size:
        row, column = differences[0]
        fault = f"the row and column lists disagree about row {row + 1}, column {column + 1}"
        raise LineError(by_row[row].line, f"{fault} (see also line {by_column[column].line})")
    bits = checks if "transposed" in request.flags else columns
    return Reading(graph, "alist", positions=_information_bits(list(lines.rest), bits))


def _information_bits(rest: list[Row], bits: int) -> Ints | None:
    """AFF3CT may append their number, and then their positions, counted from 0."""
    if not (rest := list(dropwhile(lambda row: not any(row.values), rest))):
        return None
    positions = [value for row in rest[1:] for value in row.values]
    if rest[0].values != [len(positions)]:
        raise LineError(rest[0].line, "there are more lists than rows and columns, or too few information bits")
    check_indices(rest[-1].line, positions, 0, bits)
    return np.array(positions, np.int64)
