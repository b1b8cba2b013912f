"""Tables with a cell for each bit or block: dense matrices, tables of shifts, and AFF3CT's .qc."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.matrices.formats import NONBINARY, Reading, Request, check_size, graph_of
from ems_phy.ldpc.matrices.text import Row, Sheet, words_of
from ems_phy.support.arrays import Array, Ints
from ems_phy.support.errors import InputError, LineError, require

_LEAST_COUNT = 3  # 0, 1 could be anything


def _table(rows: Sequence[Row], columns: int | None = None) -> Ints:
    """The rows as an array. Unless `columns` says how long they are, most of them do."""
    tabbed = len({row.text.count("\t") for row in rows}) == 1  # otherwise tabs only align the numbers
    split = [re.split(r"[,;|]\t?" + r"|\t" * tabbed, row.text.rstrip(",;|\"' \t")) for row in rows]
    gaps = [{place for place, cell in enumerate(cells) if not cell.strip("\"' \t")} for cells in split]
    margins = set.intersection(*gaps) if "\t" in rows[0].text else set.intersection({0}, *gaps)
    columns = columns or Counter(len(row.values) for row in rows).most_common(1)[0][0]
    for row, places in zip(rows, gaps, strict=True):
        if places - margins:
            raise LineError(row.line, "a cell is empty; write -1 for an all-zero block of shifts, or 0 among bits")
    for row in rows:
        if len(row.values) != columns:
            raise LineError(row.line, f"expected {columns} entries, found {len(row.values)}")
        if (least := min(row.values, default=0)) < -1:
            raise LineError(row.line, f"shift {least} is out of range; only -1, for a zero block, is negative")
    check_size(len(rows), columns)
    return np.array([row.values for row in rows], np.int64)


def from_table(table: Array, request: Request, rows: Sequence[Row] = ()) -> Reading:
    """A table of bits, or with a lifting one of shifts. Its `rows`, if it is text, have the later terms of any sums."""
    sums = [(index, place % table.shape[1], shift) for index, row in enumerate(rows) for place, shift in row.further]
    only_bits, lifting = not sums and np.count_nonzero(table) == np.count_nonzero(table == 1), request.lifting
    if request.name == "dense" or (only_bits and lifting in (None, 1) and request.name not in ("shifts", "qc")):
        require(only_bits, f"a dense matrix holds only 0 and 1; {NONBINARY}")
        check_size(len(table), table.shape[1], int(np.count_nonzero(table)))
        return Reading(Graph.from_matrix(table.astype(np.bool_)), "dense")
    whole = table.min() >= -1 and table.max() < 2.0**53 and not np.any(table % 1)
    require(whole, f"a parity-check matrix holds only 0 and 1; {NONBINARY}")
    if lifting is None:
        if request.name == "shifts" or sums or table.min() < 0:
            raise InputError("this is a table of shifts, which does not say its lifting; give it with --lifting")
        raise InputError(f"it holds not only 0 and 1; only if these are shifts, give their --lifting; {NONBINARY}")
    check_size(len(table) * lifting, table.shape[1] * lifting, (int((table >= 0).sum()) + len(sums)) * lifting)
    if (largest := max([int(table.max()), *(shift for *_, shift in sums)])) >= lifting:
        request.notes.append(f"its shifts go up to {largest}, and are taken modulo the lifting, {lifting}")
    graph = Graph.from_shifts(table.astype(np.int64), lifting)
    return _with_sums(graph, sums, rows, request) if sums else Reading(graph, "shifts")


def _with_sums(graph: Graph, sums: list[tuple[int, int, int]], rows: Sequence[Row], request: Request) -> Reading:
    """The graph expanded to lifting 1, with a further circulant for each row, column and shift in `sums`."""
    request.notes.append("it has sums of circulants, so it is expanded to lifting 1")
    lifting, terms = graph.lifting, set(zip(graph.edge_rows, graph.columns, graph.shifts, strict=True))
    for row, column, shift in sums:
        if (row, column, shift % lifting) in terms:
            raise LineError(rows[row].line, f"the sum in column {column + 1} has one shift twice, at lifting {lifting}")
        terms.add((row, column, shift % lifting))
    (down, across, shifts), lane = np.array([*terms]).T[..., None], np.arange(lifting)
    places = down * lifting + lane, across * lifting + (lane + shifts) % lifting
    return Reading(graph_of(*places, (graph.checks, graph.bits)), "shifts", lifting=lifting)


def _counts(values: Sequence[int], least: int) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) >= least and values[0] in (0, 1) and all(v == values[0] + i for i, v in enumerate(values))


def _bare_rows(sheet: Sheet, request: Request) -> list[Row]:
    """The table without the header and the index that number its columns and rows, as pandas and R write them."""
    rows, title, may_guess = sheet.rows, sheet.title, not (request.name or sheet.in_brackets)

    def are_bits(rows: Sequence[Row]) -> bool:
        may_be_dense = request.name != "shifts" and request.lifting in (None, 1)
        return may_be_dense and all(set(row.values[1:]) <= {0, 1} for row in rows)

    def is_indexed(rows: Sequence[Row], least: int) -> bool:
        return not sheet.in_brackets and _counts([row.values[0] for row in rows if row.values], least)

    head, *rest = rows
    numbered = bool(rest) and _counts(head.values, _LEAST_COUNT)
    over_an_index = numbered and len(rest[0].values) == len(head.values) + 1 and is_indexed(rest, 1)
    if (
        over_an_index
        or (numbered and are_bits(rest))
        or (rest and "header" in request.flags and (numbered or not title))
    ):
        request.notes.append(f"line {head.line} is a header that numbers the columns, and is left out")
        rows, title = rest, head.text
    elif numbered and may_guess and request.lifting:
        fault = "it counts the columns; if it is a header, give --format shifts:header, and else --format shifts"
        raise LineError(head.line, fault)
    names = words_of(title)
    is_header = len({name.rstrip("0123456789") for name in names}) == 1 or re.match(r'\| *\||("")? *[,;\t]', title)
    is_unnamed = is_header and len(names) == len(rows[0].values) - 1
    is_sure = is_indexed(rows, 1) and (is_unnamed or (rows[-1].values[0] > 1 and are_bits(rows)))
    if is_sure or "index" in request.flags:
        request.notes.append("the first column is an index that numbers the rows, and is left out")
        return [row._replace(values=row.values[1:]) for row in rows]
    least = 2 if len(names) == len(rows[0].values) else _LEAST_COUNT
    fault = "its first column counts; if it is an index, give --format shifts:index, and else --format shifts"
    require(not (may_guess and request.lifting and is_indexed(rows, least)), fault)
    return rows


def check_one_reading(table: Array, request: Request, format: str) -> None:
    """Refuse a table whose format was not named, if it may mean another code than it seems to."""
    as_shifts = request.lifting not in (None, 1)
    is_flattened = len(table) == 1 and (table == (-1 if as_shifts else 0)).any()
    require(not is_flattened, "it has a single row; give each row a line of its own, or name its --format")
    if as_shifts and table.min() >= 0:
        require(table.max() != 1, f"it holds only 0 and 1; for bits give no lifting, and for shifts --format {format}")
        fault = f"if each 0 stands for a zero block, write -1 there, and if for an identity, give --format {format}"
        require(2 * np.count_nonzero(table[1:, 1:]) >= table[1:, 1:].size, fault)
        largest = table.max()
        fault = f"if each {largest:g} stands for a zero block, write -1 there, and otherwise give --format {format}"
        require(largest < request.lifting or 4 * np.count_nonzero(table == largest) < max(table.size, 9), fault)


def read_table(sheet: Sheet, request: Request) -> Reading:
    table = _table(rows := _bare_rows(sheet, request))
    if not (request.name or any(row.further for row in rows)):
        check_one_reading(table, request, "shifts")
    return from_table(table, request, rows)


def read_qc(sheet: Sheet, request: Request) -> Reading:
    """`columns rows lifting`, the shifts, and perhaps a line that says which columns are sent."""
    head, *rest = sheet.rows
    if len(head.values) != 3 or min(head.values) < 1:
        raise LineError(head.line, "a .qc file starts with its columns, rows and lifting")
    columns, rows, lifting = head.values
    if len(rest) == columns < rows and all(len(row.values) == rows for row in rest):
        request.notes.append(f"line {head.line} gives the rows before the columns")
        columns, rows = rows, columns
    check_size(rows * lifting, columns * lifting)
    if len(rest) < rows:
        raise LineError(sheet.rows[-1].line, f"the file ends after {len(rest)} of {rows} rows; it may be truncated")
    as_shifts = Request(lifting, "qc", notes=request.notes)
    reading = from_table(_table(rest[:rows], columns), as_shifts, rest[:rows])._replace(format="qc")
    if len(rest) == rows:
        return reading
    sent = rest[rows].values
    if len(sent) != columns or not set(sent) <= {0, 1} or not any(sent) or len(rest) > rows + 1:
        fault = f"after the {rows} rows, only a puncturing line of {columns} entries may follow: 1 for sent, else 0"
        raise LineError(rest[rows].line, fault)
    return reading._replace(buffer=np.flatnonzero(np.repeat(sent, lifting)), lifting=lifting)
