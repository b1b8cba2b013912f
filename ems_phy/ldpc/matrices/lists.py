"""Formats that list where the ones are: by row, as pairs, and as the address tables of DVB-S2."""

from collections.abc import Sequence

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.matrices.formats import NONBINARY, Reading, Request, check_size, graph_of
from ems_phy.ldpc.matrices.text import Row
from ems_phy.support.errors import LineError, require

_DVB_GROUP = 360
_LEAST_ADDRESSES = 30  # fewer may all lie in the lower half by chance, or be those of a toy


def without_padding(values: list[int], pads: Sequence[int] = (0, -1)) -> list[int]:
    end = len(values)
    while end > 1 and values[end - 1] in pads:
        end -= 1
    return values[:end]


def check_indices(line: int, values: Sequence[int], first: int, count: int) -> None:
    for value in (min(values, default=first), max(values, default=first)):
        if not first <= value < first + count:
            raise LineError(line, f"index {value} is out of range {first} to {first + count - 1}")
    if len(set(values)) < len(values):
        raise LineError(line, "it lists an index twice")


def _lists(rows: Sequence[Row], request: Request) -> list[list[int]]:
    """The indices of each line, without any -1 that pads them, and without their count if that comes first."""
    lists = [without_padding(row.values, (-1,)) for row in rows]
    counted = [len(without_padding(values)) <= values[0] + 1 <= len(values) and values[0] > 0 for values in lists]
    if "counted" not in request.flags:
        fault = "its lines seem to start with the count of their indices; add :counted to --format, or else :uncounted"
        require("uncounted" in request.flags or len(rows) == 1 or 2 * sum(counted) <= len(rows), fault)
        return lists
    if not all(counted):
        raise LineError(rows[counted.index(False)].line, "its first number is not the count of its indices")
    return [values[1 : values[0] + 1] for values in lists]


def _first_index(lists: Sequence[list[int]], request: Request) -> int:
    """Whether the indices count from 0 or from 1. Zeros that only end lines of rising indices are padding."""
    if request.flags & {"from-0", "from-1"}:
        return int("from-1" in request.flags)
    bare = list(map(without_padding, lists)) if request.name == "rows" else lists
    first = int(min(map(min, bare)) > 0)
    is_padded = len(set(map(len, lists))) == 1 and all(values == sorted(values) for values in bare)
    fault = "a 0 ends some lines; if it is an index, add :from-0 to --format, and if it is padding, :from-1"
    require(not first or bare == lists or is_padded, fault)
    request.notes.append(f"its indices count from {first}")
    return first


def read_rows(rows: Sequence[Row], request: Request) -> Reading:
    """A line for each row, with the columns of its ones. Rows may be padded, and their sizes may come first."""
    stated, sizes, rest = [*request.sizes], sorted(rows[0].values), rows[1:]
    if len(sizes) == 2 and sizes[0] == len(rest) and sizes[1] >= max((max(row.values) for row in rest), default=0):
        request.notes.append(f"line {rows[0].line} is read as the numbers of rows and columns")
        stated, rows = [*stated, sizes[1]], rest
    first = _first_index(lists := _lists(rows, request), request)
    lists = list(map(without_padding, lists)) if first else lists
    columns = stated[0] if stated else max(map(max, lists)) + 1 - first
    check_size(len(rows), columns, sum(map(len, lists)))
    for row, values in zip(rows, lists, strict=True):
        check_indices(row.line, values, first, columns)
    return Reading(Graph.from_rows([sorted(value - first for value in values) for values in lists], columns), "rows")


def read_pairs(rows: Sequence[Row], request: Request) -> Reading:
    """A line for each one: its row, its column, and perhaps the 1 itself."""
    first, seen = _first_index([row.values[:2] for row in rows], request), set()
    for row in rows:
        if len(row.values) not in (2, 3) or min(row.values[:2]) < first or (pair := tuple(row.values[:2])) in seen:
            raise LineError(row.line, f"expected a row and a column, counted from {first}, that no other line has")
        if row.values[2:] not in ([], [0], [1]):
            raise LineError(row.line, f"the matrix holds {row.values[2]}; {NONBINARY}")
        seen.add(pair)
    pairs = np.array([row.values[:2] for row in rows]) - first
    height, width = (pairs.max(axis=0) + 1).tolist()
    check_size(height, width, len(pairs))
    ones = pairs[[row.values[2:] != [0] for row in rows]]
    return Reading(graph_of(ones[:, 0], ones[:, 1], (height, width)), "pairs")


def read_addresses(rows: Sequence[Row], request: Request) -> Reading:
    """A line for each group of 360 message bits, as in DVB-S2, -T2 and -C2.

    With m parity bits and q = m / 360, bit j of a group joins the checks (x + j q) mod m, for each x of
    its line. Check i also joins the parity bits i and i - 1.
    """
    lists = _lists(rows, request)
    if "padded" in request.flags:
        lists = list(map(without_padding, lists))
    elif len(set(map(len, lists))) == 1 and "counted" not in request.flags:
        fault = "a 0 ends some lines; if it is padding, add :padded to --format, and if an address, write it first"
        require(all(values[-1] or len(values) == 1 for values in lists), fault)
    length, group = (*request.sizes, _DVB_GROUP)[:2]
    k, checks, addresses = group * len(rows), length - group * len(rows), np.concatenate(lists)
    fits = group and checks > 0 and not checks % group
    require(fits, f"its {len(rows)} lines of {group} bits leave no whole groups of parity in a length of {length}")
    check_size(checks, length, group * len(addresses) + 2 * checks - 1)
    for row, values in zip(rows, lists, strict=True):
        check_indices(row.line, values, 0, checks)
    fault = f"its addresses reach only {addresses.max()} of {checks} checks, so the length {length} is too great"
    require(len(addresses) < _LEAST_ADDRESSES or 2 * addresses.max() >= checks, fault)
    groups, lane, parity = np.repeat(np.arange(len(rows)), list(map(len, lists))), np.arange(group), np.arange(checks)
    message_checks, message_bits = (
        (addresses[:, None] + lane * (checks // group)) % checks,
        groups[:, None] * group + lane,
    )
    all_checks = np.concatenate([message_checks.ravel(), parity, parity[1:]])
    all_bits = np.concatenate([message_bits.ravel(), k + parity, k + parity[:-1]])
    return Reading(graph_of(all_checks, all_bits, (checks, length)), "dvb-s2", positions=np.arange(k))
