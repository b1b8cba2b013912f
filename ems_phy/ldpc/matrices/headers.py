"""The column numbers and row numbers that pandas, R and spreadsheets put round a table."""

import re
from collections.abc import Sequence

from ems_phy.ldpc.matrices.cells import Row, Sheet, words_of
from ems_phy.ldpc.matrices.request import Request

_LEAST_COUNT = 3  # 0, 1 could be anything
_INDEX_NAME = re.compile(r"\W*(unnamed|index|idx|rows?|id|i|checks?)\b", re.IGNORECASE)


def bare_rows(sheet: Sheet, request: Request) -> list[Row]:
    """The table without its header and index. Where the content cannot tell, the request gets a doubt."""
    rows, title = sheet.rows, sheet.title
    if len(rows) > 1 and not _is_header(title, rows) and ("header" in request.flags or _has_header(rows, request)):
        rows, title = rows[1:], rows[0].text
    if "index" in request.flags or _has_index(rows, title, request):
        return [row.without_first() for row in rows]
    return rows


def _counts(values: Sequence[int], least: int = _LEAST_COUNT) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) >= least and values[0] in (0, 1) and all(v == values[0] + i for i, v in enumerate(values))


def _names_columns(title: str, rows: Sequence[Row]) -> bool:
    return len(rows[0].values) - len(words_of(title)) in (0, 1)


def _are_bits(rows: Sequence[Row], request: Request) -> bool:
    """Whether all but the first column could be a dense matrix."""
    may_be_dense = request.name != "shifts" and request.lifting in (None, 1)
    return may_be_dense and all(set(row.values[1:]) <= {0, 1} for row in rows)


def _has_header(rows: Sequence[Row], request: Request) -> bool:
    first, rest = rows[0], rows[1:]
    if not _counts(first.values) or first.further:
        return False
    one_wider = all(len(row.values) == len(first.values) + 1 for row in rest)
    over_an_index = one_wider and _counts([row.values[0] for row in rest], 1)
    if over_an_index or _are_bits(rest, request):
        request.notes.append(f"line {first.number} is a header that numbers the columns, and is left out")
        return True
    if request.name or not request.lifting:
        return False
    beyond_the_shifts = first.values[-1] >= request.lifting > max(max(row.values, default=0) for row in rest)
    saved_as_csv = not first.in_brackets and re.search(r"[,;|\t]", first.text)
    if beyond_the_shifts or saved_as_csv:
        request.doubts.append(
            f"line {first.number} counts the columns, so it is left out as a header; "
            "if it is a row of shifts, give --format shifts"
        )
        return True
    if not first.in_brackets:
        request.doubts.append(
            f"line {first.number} is read as a row of shifts; if it is a header, give --format shifts:header"
        )
    return False


def _has_index(rows: Sequence[Row], title: str, request: Request) -> bool:
    column = [row.values[0] for row in rows if row.values]
    if not _counts(column, 1) or rows[0].in_brackets:
        return False
    unnamed = len(words_of(title)) == len(rows[0].values) - 1 and _is_header(title, rows)
    named = _INDEX_NAME.match(title) and _names_columns(title, rows) and len(rows) > 1
    beside_bits = column[-1] > 1 and _are_bits(rows, request)
    if unnamed or named or beside_bits:
        request.notes.append("the first column is an index that numbers the rows, and is left out")
        return True
    if not request.name and request.lifting and len(rows) >= _LEAST_COUNT:
        request.doubts.append(
            "the first column counts the rows, and is read as shifts; if it is an index, give --format shifts:index"
        )
    return False


def _is_header(title: str, rows: Sequence[Row]) -> bool:
    """Names such as V1 V2 V3, or any names after an empty corner; a sentence of that many words is none."""
    stems = {word.rstrip("0123456789") for word in words_of(title)}
    after_a_corner = re.match(r"(\| *\||(\"\")? *[,;\t])", title) is not None
    return _names_columns(title, rows) and (len(stems) == 1 or after_a_corner)
