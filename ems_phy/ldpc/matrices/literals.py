"""Finding the matrix in source code: MATLAB, Python, C, R and JSON. Nothing is evaluated."""

import re
from bisect import bisect
from typing import NamedTuple

from ems_phy.ldpc.matrices.reading import Fault

_INNERMOST = re.compile(r"[\[{(]([^\[\]{}()]*)[\]})]")
_BETWEEN_ROWS = re.compile(r"[\s,;]*(c|(np\.)?array\(|\)[\s,]*(np\.)?array\()?")
_WRAPPED_NUMBER = re.compile(r"np\.\w+\(([-0-9.]+)\)")
_SEVERAL_CELLS = re.compile(r"([-0-9.]|True|False|TRUE|FALSE)[\"']?[\s,;]+[\"']?[-+0-9TF]")
_ONLY_NUMBERS = re.compile(r"^[-+,;. \t]*[0-9][-+0-9,;. \t]*$", re.MULTILINE)
_OPERATION = re.compile(r"[\])} ]*(\.?'|\.T\b|\.transpose|\.reshape|[-+*] *[0-9])")
_DECLARED_SHAPE = re.compile(r"\[ *([0-9]{1,7}) *(?:\] *\[|\*) *([0-9]{1,7}) *\] *=\s*$")
_DECIMAL_COMMA = re.compile(r"\s*\"?-?[0-9]+(,0+)?\"?\s*")
_NEARBY = 80  # characters


class Line(NamedTuple):
    number: int
    text: str
    in_brackets: bool = False


def split_rows(line: Line) -> list[Line]:
    """Semicolons end rows, as in MATLAB, if something else separates the cells."""
    if ";" not in line.text:
        return [line]
    parts = [part for part in line.text.split(";") if part.strip()]
    if all(map(_DECIMAL_COMMA.fullmatch, parts)):
        return [Line(line.number, re.sub(r",0+", "", line.text))]
    if not any(_SEVERAL_CELLS.search(part.replace(" + ", "+")) for part in parts):
        return [line]
    return [Line(line.number, part) for part in parts]


def literal_rows(text: str) -> list[Line]:
    """The rows of the one matrix that stands in brackets. None of them if the text is a plain table."""
    if not any(bracket in text for bracket in "[{("):
        return []
    text = _WRAPPED_NUMBER.sub(r"\1", text)
    newlines = [match.start() for match in re.finditer("\n", text)]
    _check_closed(text, newlines)
    found = [(run, _rows(run, newlines)) for run in _runs(text)]
    matrices = [(run, rows) for run, rows in found if len(rows) > 1 and not _is_one_column(rows)] or found
    if not matrices or _ONLY_NUMBERS.search(_INNERMOST.sub("()", text)):
        return []
    run, rows = matrices[0]
    if len(matrices) > 1:
        raise Fault(matrices[1][1][0].number, f"a second matrix follows that of line {rows[0].number}; keep only one")
    before, after = text[: run[0].start()][-_NEARBY:], text[run[-1].end() :]
    if operation := _OPERATION.match(after):
        raise Fault(rows[-1].number, f"{operation[1]!r} changes the matrix, and no code is run; save its result")
    if re.search(r"matrix\(\s*c$", before) and not re.search(r"byrow *= *T", after[:_NEARBY]):
        raise Fault(rows[0].number, "R fills this matrix by columns, and no code is run; save it with write.csv")
    if len(run) == 1 and (shape := _DECLARED_SHAPE.search(before)):
        rows = _reshaped(rows, int(shape[1]), int(shape[2]))
    return [row._replace(in_brackets=True) for row in rows]


def _is_one_column(rows: list[Line]) -> bool:
    return not any(_SEVERAL_CELLS.search(row.text) for row in rows)


def _check_closed(text: str, newlines: list[int]) -> None:
    opened = []
    for bracket in re.finditer(r"[\[\]{}]", text):
        if bracket[0] in "[{":
            opened.append(bracket.start())
        elif opened:
            opened.pop()
    if opened:
        raise Fault(bisect(newlines, opened[-1]) + 1, "a bracket is never closed; the file may be truncated")


def _runs(text: str) -> list[list[re.Match[str]]]:
    """Innermost brackets that follow one another and hold numbers. A lone (3, 6) is a size, not a matrix."""
    runs: list[list[re.Match[str]]] = []
    for group in _INNERMOST.finditer(text):
        if runs and _BETWEEN_ROWS.fullmatch(text, runs[-1][-1].end(), group.start()):
            runs[-1].append(group)
        else:
            runs.append([group])
    runs = [run for run in runs if any(_SEVERAL_CELLS.search(group[1]) for group in run)]
    return [run for run in runs if len(run) > 1 or run[0][0][0] != "(" or "\n" in run[0][1]]


def _rows(run: list[re.Match[str]], newlines: list[int]) -> list[Line]:
    """Each pair of brackets is a row, however it is wrapped. Within a single pair, each line is one."""
    lines = [Line(bisect(newlines, group.start()) + 1, group[1]) for group in run]
    if len(run) > 1:
        return [Line(line.number, " ".join(line.text.replace("...", " ").split())) for line in lines]
    rows, carried = [], ""
    for number, text in enumerate(lines[0].text.split("\n"), lines[0].number):
        carried += " " + text.strip()
        if carried.endswith("..."):
            carried = carried.removesuffix("...")
        else:
            rows += [Line(number, part) for part in carried.split(";") if part.strip()]
            carried = ""
    return rows


def _reshaped(lines: list[Line], rows: int, columns: int) -> list[Line]:
    """C lets a two-dimensional array be written flat."""
    cells = [Line(line.number, word) for line in lines for word in line.text.replace(",", " ").split()]
    if len(cells) != rows * columns:
        raise Fault(lines[0].number, f"the array is declared as {rows} by {columns}, but has {len(cells)} entries")
    starts = range(0, len(cells), columns)
    return [Line(cells[at].number, " ".join(cell.text for cell in cells[at : at + columns])) for at in starts]
