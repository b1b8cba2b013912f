"""Formats that list where the ones are: by row, as pairs, and as the address tables of DVB-S2."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.matrices.cells import Row, check_plain
from ems_phy.ldpc.matrices.reading import NONBINARY, Fault, Reading, check_size
from ems_phy.ldpc.matrices.request import Request
from ems_phy.support.arrays import Ints

_DVB_GROUP = 360
_PADS = (0, -1)


def without_padding(values: list[int], pads: Sequence[int] = _PADS) -> list[int]:
    end = len(values)
    while end > 1 and values[end - 1] in pads:
        end -= 1
    return values[:end]


def _starts_with_a_count(values: list[int]) -> bool:
    return 1 <= values[0] < len(values) and all(value in _PADS for value in values[values[0] + 1 :])


def _counted(rows: Sequence[Row], request: Request) -> list[Row] | None:
    """The indices alone, if each line starts with their number, as the tables in source code do."""
    odd = [row for row in rows if not _starts_with_a_count(row.values)]
    if "uncounted" in request.flags or len(rows) == 1 or 2 * len(odd) >= len(rows):
        return None
    if odd:
        request.doubts.append(
            f"most lines start with the count of their indices, but line {odd[0].number} does not, so each first "
            "number is read as an index; if they are counts, correct that line"
        )
        return None
    request.doubts.append(
        "the first number of each line is read as the count of its indices; "
        "if it is an index, add :uncounted to --format"
    )
    return [replace(row, values=row.values[1 : row.values[0] + 1]) for row in rows]


def _without_padded_addresses(rows: Sequence[Row], request: Request) -> Sequence[Row]:
    """0 is an address too. It is padding where a line ends as no list of addresses can."""
    if len({len(row.values) for row in rows}) > 1:
        return rows
    if any(row.values[-1] == -1 for row in rows):
        return [replace(row, values=without_padding(row.values, (-1,))) for row in rows]
    if any(row.values[-2:] == [0, 0] for row in rows):
        request.doubts.append(
            "the zeros at the ends of its lines are read as padding; if one is an address, pad with -1"
        )
        return [replace(row, values=without_padding(row.values)) for row in rows]
    if line := next((row.number for row in rows if row.values[-1] == 0), None):
        request.doubts.append(f"the 0 that ends line {line} is read as an address; if it is padding, write -1")
    return rows


def _first_index(lowest: int, request: Request) -> int:
    """Whether the indices count from 0 or from 1."""
    if request.flags & {"from-0", "from-1"}:
        return int("from-1" in request.flags)
    first = int(lowest > 0)
    request.notes.append(f"its indices are taken to count from {first}; else give {request.name}:from-{1 - first}")
    return first


def _check_indices(row: Row, values: Sequence[int], first: int, count: int) -> None:
    for value in (min(values), max(values)):
        if not first <= value < first + count:
            raise Fault(row.number, f"index {value} is out of range {first} to {first + count - 1}")
    if len(set(values)) < len(values):
        raise Fault(row.number, "it lists an index twice")


def _graph(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Graph:
    from scipy import sparse

    return Graph.from_matrix(sparse.coo_matrix((np.ones(len(rows), np.int64), (rows, columns)), shape=shape))


def read_rows(rows: Sequence[Row], request: Request) -> Reading:
    """A line for each row, with the columns of its ones. Rows may be padded, and their sizes may come first."""
    check_plain(rows)
    stated = request.sizes[0] if request.sizes else None
    sizes, rest = sorted(rows[0].values), rows[1:]
    if len(sizes) == 2 and sizes[0] == len(rest) and sizes[1] >= max((max(row.values) for row in rest), default=0):
        request.notes.append(f"line {rows[0].number} is read as the numbers of rows and columns")
        stated, rows = stated or sizes[1], rest
    rows = _counted(rows, request) or rows
    first = _first_index(min(min(without_padding(row.values)) for row in rows), request)
    lists = [without_padding(row.values, _PADS if first else (-1,)) for row in rows]
    columns = stated or max(map(max, lists)) + 1 - first
    check_size(0, len(rows), columns, sum(map(len, lists)))
    for row, values in zip(rows, lists, strict=True):
        _check_indices(row, values, first, columns)
    return Reading(Graph.from_rows([sorted(value - first for value in values) for values in lists], columns), "rows")


def read_pairs(rows: Sequence[Row], request: Request) -> Reading:
    """A line for each one: its row, its column, and perhaps the 1 itself."""
    check_plain(rows)
    first = _first_index(min(min(row.values[:2]) for row in rows), request)
    seen = set()
    for row in rows:
        if len(row.values) not in (2, 3) or min(row.values[:2]) < first:
            raise Fault(row.number, f"expected a row and a column, counted from {first}")
        if row.values[2:] not in ([], [0], [1]):
            raise Fault(row.number, f"the matrix holds {row.values[2]}; {NONBINARY}")
        if (pair := (row.values[0], row.values[1])) in seen:
            raise Fault(row.number, "this row and column are listed twice")
        seen.add(pair)
    pairs = np.array([row.values[:2] for row in rows]) - first
    height, width = (pairs.max(axis=0) + 1).tolist()
    check_size(0, height, width, len(pairs))
    ones = pairs[[row.values[2:] != [0] for row in rows]]
    return Reading(_graph(ones[:, 0], ones[:, 1], (height, width)), "pairs")


def read_addresses(rows: Sequence[Row], request: Request) -> Reading:
    """A line for each group of 360 message bits, as in DVB-S2, -T2 and -C2.

    With m parity bits and q = m / 360, bit j of a group joins the checks (x + j q) mod m, for each x of
    its line. Check i also joins the parity bits i and i - 1.
    """
    check_plain(rows)
    rows = _counted(rows, request) or _without_padded_addresses(rows, request)
    length, group = (*request.sizes, _DVB_GROUP)[:2]
    k = group * len(rows)
    checks = length - k
    if not group or checks <= 0 or checks % group:
        raise Fault(0, f"its {len(rows)} lines of {group} bits leave no whole groups of parity in a length of {length}")
    check_size(0, checks, length, group * sum(len(row.values) for row in rows) + 2 * checks - 1)
    for row in rows:
        _check_indices(row, row.values, 0, checks)
    addresses = np.concatenate([row.values for row in rows])
    if 2 * addresses.max() < checks:
        request.doubts.append(f"its addresses reach only {addresses.max()} of {checks} checks; is the length right?")
    groups = np.repeat(np.arange(len(rows)), [len(row.values) for row in rows])
    lane, parity = np.arange(group), np.arange(checks)
    message_checks = (addresses[:, None] + lane * (checks // group)) % checks
    message_bits = groups[:, None] * group + lane
    all_checks = np.concatenate([message_checks.ravel(), parity, parity[1:]])
    all_bits = np.concatenate([message_bits.ravel(), k + parity, k + parity[:-1]])
    return Reading(_graph(all_checks, all_bits, (checks, length)), "dvb-s2", positions=np.arange(k))
