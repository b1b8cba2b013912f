"""Telling the layouts of a text file apart."""

from collections.abc import Sequence
from itertools import pairwise

from ems_phy.ldpc.matrices.alist import read_alist, refuse_nonbinary
from ems_phy.ldpc.matrices.cells import Row, Sheet, sheet_of
from ems_phy.ldpc.matrices.headers import bare_rows
from ems_phy.ldpc.matrices.lists import read_addresses, read_pairs, read_rows, without_padding
from ems_phy.ldpc.matrices.markup import lines_of
from ems_phy.ldpc.matrices.reading import NONBINARY, Fault, Reading
from ems_phy.ldpc.matrices.request import Request
from ems_phy.ldpc.matrices.tables import NEEDS_LIFTING, read_dense, read_qc, read_shifts, table_of

_LISTS = {"alist": read_alist, "rows": read_rows, "pairs": read_pairs, "dvb-s2": read_addresses}
_AS_LISTS = (
    "if each line lists the columns of a row's ones, give --format rows; "
    "if it is an address table of DVB-S2, give its length too, as in --format dvb-s2:64800"
)
_AS_PAIRS = "if each line is the row and column of a one, give --format pairs"
_LEAST_PAIRS = 6


def read_text(text: str, request: Request) -> Reading:
    may_be_bits = request.name in (None, "dense") and request.lifting in (None, 1)
    sheet = sheet_of(lines_of(text), may_be_bits)
    rows = sheet.rows
    if request.name in (None, "alist", "qc"):
        refuse_nonbinary(rows)
    if request.name in _LISTS:
        return _LISTS[request.name](rows, request)
    if request.name == "qc":
        return read_qc(rows[0], rows[1:], request)
    if request.name:
        return _table(sheet, request)
    try:
        return _guess(sheet, request)
    except Fault as fault:
        advice = _advice(rows)
        raise Fault(fault.line, f"{fault.text}; {advice}" if advice else fault.text) from None


def _guess(sheet: Sheet, request: Request) -> Reading:
    head, rest = sheet.rows[0], sheet.rows[1:]
    sizes = head.values if min(head.values) >= 1 and not head.further else []
    if len(sizes) == 2 and not _is_size_line(head, rest):
        return read_alist(sheet.rows, request)
    three_columns = request.lifting and rest and len(rest[0].values) == 3 and head.values[0] != 3
    three_bits = sizes == [1, 1, 1]
    if len(sizes) == 3 and not three_columns and not three_bits:
        return read_qc(head, rest, request)
    return _table(sheet, request)


def _is_size_line(head: Row, rest: Sequence[Row]) -> bool:
    """Whether a line gives just the shape of the table below it."""
    widths = {len(row.values) for row in rest}
    return len(widths) == 1 and min(widths) > 2 and sorted(head.values) == sorted([len(rest), *widths])


def _table(sheet: Sheet, request: Request) -> Reading:
    if _is_size_line(sheet.rows[0], sheet.rows[1:]):
        sheet = Sheet(sheet.rows[1:], "")
    rows, lifting = bare_rows(sheet, request), request.lifting
    only_bits = all(set(row.values) <= {0, 1} and not row.further for row in rows)
    if len(rows) == 1 and not request.name:
        request.doubts.append("it is read as one row; if it has more, put each on a line of its own")
    if request.name == "dense" or (not request.name and only_bits and lifting in (None, 1)):
        return read_dense(rows)
    if lifting is None:
        raise _no_lifting(rows, request)
    reading = read_shifts(rows, lifting, request)
    if not request.name:
        _doubt_shifts(rows, only_bits, request)
    return reading


def _has_zero_blocks_or_sums(rows: Sequence[Row]) -> bool:
    return any(row.further or min(row.values, default=0) < 0 for row in rows)


def _every_line_rises(rows: Sequence[Row]) -> bool:
    return all(a < b for row in rows for a, b in pairwise(without_padding(row.values)))


def _no_lifting(rows: Sequence[Row], request: Request) -> Fault:
    """A lifting is advised outright only for what must be shifts. With it, anything else would be another code."""
    may_be_lists = not request.name and _advice(rows)
    if may_be_lists and (_every_line_rises(rows) or len({len(row.values) for row in rows}) > 1):
        return Fault(0, "it looks like lists of indices, whose content does not tell their layout")
    table_of(rows)  # refuses rows of different lengths
    if request.name or (_has_zero_blocks_or_sums(rows) and not may_be_lists):
        return Fault(0, NEEDS_LIFTING)
    return Fault(
        next((row.number for row in rows if max(row.values) > 1), 0),
        "it holds not only 0 and 1, and its layout is unclear; only if these are shifts, give --format shifts with "
        f"--lifting; if they are elements of a field, {NONBINARY}",
    )


def _doubt_shifts(rows: Sequence[Row], only_bits: bool, request: Request) -> None:
    cells = [value for row in rows for value in row.values]
    if only_bits:
        request.doubts.append("its 0s and 1s are read as shifts; if they are bits, give --format dense and no lifting")
    elif _has_zero_blocks_or_sums(rows):
        return
    elif 2 * cells.count(0) > len(cells):
        request.doubts.append("each 0 is read as an identity block; if it stands for a zero block, write -1")
    elif _every_line_rises(rows):
        request.doubts.append(f"it is read as shifts, though every line rises; {_AS_LISTS}")


def _advice(rows: Sequence[Row]) -> str | None:
    """The formats that list indices, if the rows could be such lists."""
    pairs = all(len(row.values) == 2 or row.values[2:] in ([0], [1]) for row in rows)
    if pairs and len(rows) >= _LEAST_PAIRS and not _has_zero_blocks_or_sums(rows):
        return _AS_PAIRS
    lists = [without_padding(row.values) for row in rows]
    distinct = all(values and min(values) >= 0 and len(set(values)) == len(values) for values in lists)
    return _AS_LISTS if distinct and len(rows) > 1 and not any(row.further for row in rows) else None
