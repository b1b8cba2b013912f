"""From pasted text or source code to rows of whole numbers. Nothing is evaluated."""

import re
from bisect import bisect
from functools import lru_cache
from typing import NamedTuple

from ems_phy.support.errors import LineError, require
from ems_phy.support.text import ERROR_CELL, line_at

_COMMENT = re.compile(rf"/\*(?s:.*?)(?:\*/|\Z)|(?://|%|```|(?!{ERROR_CELL})#).*|`|[\u239b-\u23ad]")
_AS_TEXT = "save the matrix as text, as numpy.savetxt, writematrix and write.csv do"
_ELISION = r"(?<![^\W\d])(\.\.\.(?= *[^ \n]|\n *\[)|[\u2026\u22ee\u22ef\u22f1])|\\[cvdl]?dots|omitted \d+ row"
_FLAT = r"\[,\d+\]|\bmatrix\(\s*c\(|\bcbind\(|\] *=\s*\{\s*-?\d|:\s*\n *- +(- +)?\S+ *\n *- "
_OPERATION = r"(?<=[\]}])[)\] ]*(\.?'|\.T\b|\.transpose|\.reshape|[-+*] *\d)"
_REFUSED = {
    ERROR_CELL: "is a spreadsheet's error, not a number",
    _ELISION: f"shows that this printout leaves entries out; {_AS_TEXT}",
    _FLAT: f"does not give the matrix row by row; put each row in brackets of its own, or {_AS_TEXT}",
    _OPERATION: "changes the matrix, and no code is run; save its result",
}
_NO_ROW = re.compile(
    r"(?m)^ *[A-Za-z][\w()]* *=(?=(?:[ \t,;]+[-0-9]+){3})|^(?=.*(---|==|__|:-|-:|-\|))[-=_+|: ]*$|^>>.*"
)
"""The name that a plain table is assigned to, a rule across it, and MATLAB's prompt."""
_LATEX = re.compile(
    r"\\begin\{(array|tabular)\}.*?\{[^ ]*\}|\\(begin|end|label|cline|caption)\{.*?\}(\[\w+\])?"
    r"|\\(left|right)[][().|]|\\[][,;!]|\\[a-zA-Z]+|[${}]"
)
_INNERMOST = re.compile(r"[\[{(]([^\[\]{}()]*)[\]})]")
_BETWEEN_ROWS = re.compile(r"[\s,;)]*(c|(np\.)?array\()?")
_SEVERAL_CELLS = re.compile(r"([-0-9.]|true|false)[\"']?[\s,;]+[\"']?[-0-9tf]", re.IGNORECASE)
_SEPARATORS = str.maketrans(dict.fromkeys(",;|", " ") | dict.fromkeys("\"'"))
# 1.000 is no whole number, since that is a thousand in much of the world.
_WHOLE = re.compile(r"[-+]?(\d{1,15}(\.(0{0,2}|0{4,}))?|0\.000|\d(\.\d+)?e\+?(0?\d|1[0-4]))", re.ASCII)
_NAMED = {"-": -1, "--": -1, "true": 1, "false": 0}
_NO_VALUE = re.compile(r"na|n/a|nan|none|null|-?inf|x|err:\d+", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    text: str
    values: list[int]
    """Of a sum of circulants, its first shift."""
    further: list[tuple[int, int]]
    """The later shifts of the sums, each with its place from the row's end, as a negative index."""


class Sheet(NamedTuple):
    rows: list[Row]
    title: str
    """The last line of words above the rows, which may name the columns."""
    in_brackets: bool


def words_of(text: str) -> list[str]:
    return text.replace(" + ", "+").translate(_SEPARATORS).split()


@lru_cache(maxsize=4096)
def _shifts(word: str) -> list[int] | None:
    """The one number of a cell, or those of a sum."""
    word = word.lower()
    if _WHOLE.fullmatch(word) and float(word).is_integer():
        return [int(float(word))]
    if re.fullmatch(r"[0-9]{1,15}(\+[0-9]{1,15})+", word):
        return list(map(int, word.split("+")))
    return [_NAMED[word]] if word in _NAMED else None


def _row(line: int, text: str) -> Row:
    words = words_of(text)
    if re.fullmatch(r"(?:[\s,;]*+-?[0-9]{1,15}+(?![^\s,;]))*+[\s,;]*+", text):
        return Row(line, text, list(map(int, words)), [])
    row = Row(line, text, [], [])
    for place, word in enumerate(words, -len(words)):
        if (shifts := _shifts(word)) is None:
            raise LineError(line, f"{word[:30]!r} is not a whole number; a row holds numbers alone, and no name")
        row.values.append(shifts[0])
        row.further.extend((place, shift) for shift in shifts[1:])
    return row


def _is_prose(text: str) -> bool:
    """Whether over a third of a line is words, and it does not end as a row does."""
    odd = [word for word in words_of(text) if _shifts(word) is None and not _NO_VALUE.fullmatch(word)]
    has_letters = any(map(str.isalpha, "".join(odd)))
    return has_letters and 3 * len(odd) > len(words_of(text)) and not set(odd).isdisjoint(words_of(text)[-3:])


def _bracketed(text: str) -> list[tuple[int, str]]:
    """The rows of the one matrix in brackets: one to a pair of them, or in a single pair one to a line or semicolon."""
    runs: list[list[re.Match[str]]] = []
    for group in _INNERMOST.finditer(text):
        if not (runs and _BETWEEN_ROWS.fullmatch(text, runs[-1][-1].end(), group.start())):
            runs.append([])
        runs[-1].append(group)
    newlines, found = [match.start() for match in re.finditer("\n", text)] if runs else [], []
    for run in runs:
        rows = [(bisect(newlines, group.start()) + 1, " ".join(group[1].split())) for group in run]
        if len(run) == 1:
            lines = enumerate(run[0][1].split("\n"), rows[0][0]) if run[0][0][0] != "(" else ()
            rows = [(number, part) for number, line in lines for part in line.split(";")]
        if any(_SEVERAL_CELLS.search(row) for _, row in rows):
            found.append([(number, row) for number, row in rows if words_of(row)])
    widths = {len(words_of(rows[0][1])) for rows in found if len(rows) > 1}  # a list of another length gives sizes
    first, *others = [rows for rows in found if len(words_of(rows[0][1])) in widths] or found or [[]]
    if not first or re.search(r"(?m)^[-+,;. \t]*+[0-9][-+0-9,;. \t]*+$", _INNERMOST.sub("()", text)):
        return []  # the brackets are those of a title over a plain table
    if others:
        raise LineError(others[0][0][0], f"a second matrix follows that of line {first[0][0]}; keep only one")
    return first


def _plain(text: str) -> tuple[list[tuple[int, str]], str]:
    """The rows of a plain table, and its title. MATLAB prints a wide one as blocks of columns, which are joined."""
    lines = [(number, line) for number, line in enumerate(_NO_ROW.sub("", text).split("\n"), 1) if words_of(line)]
    start = next((index for index, (_, line) in enumerate(lines) if not _is_prose(line)), len(lines))
    while len(lines) > start and _is_prose(lines[-1][1]):
        lines.pop()
    blocks: list[list[tuple[int, str]]] = [[]]
    for number, line in lines[start:]:
        parts = line.split(";") if ";" in line and any(map(_SEVERAL_CELLS.search, line.split(";"))) else [line]
        if re.match(r"\s*Columns? \d+", line):
            blocks.append([])
        else:
            blocks[-1] += [(number, part) for part in parts if words_of(part)]
    require(len(set(map(len, blocks))) == 1, "its blocks of columns differ in their number of rows")
    rows = [(parts[0][0], " ".join(line for _, line in parts)) for parts in zip(*blocks, strict=True)]
    return rows, lines[start - 1][1] if start else ""


def _without_markup(text: str) -> str:
    """The text without comments, LaTeX, continuations and decimal commas. What would hide entries is refused."""
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    if re.search(r"[;\t]", text) and not re.search(r'(?m)[0-9],(?!0+"? *([;\t]|$))', text):
        text = re.sub(r"(?<=[0-9]),0+", "", text)
    if not re.search(r"[^-+0-9\s,;.e]", text) and ".." not in text:
        return text
    text = re.sub(r"np\.\w+\(([-0-9.]+)\)", r"\1", re.sub(r"(?<=[0-9,;\[]) *\.\.\. *\n", " ", text))
    for pattern, fault in _REFUSED.items():
        if found := re.search(pattern, text):
            raise LineError(line_at(text, found.start()), f"{found[0].strip()[:20]!r} {fault}")
    if re.search(r"\\begin\{|&.*\\\\", text):
        return _LATEX.sub("", text.replace("\\\\", ";")).replace("&", ",")
    are_closed = sum(map(text.count, "[{")) <= sum(map(text.count, "]}"))
    require(are_closed, "a bracket is never closed; the file may be truncated")
    return text


def sheet_of(text: str, may_be_bits: bool) -> Sheet:
    """The rows between any titles and captions. With `may_be_bits`, 0110 can be four cells."""
    bracketed = _bracketed(text := _without_markup(text))
    lines, title = (bracketed, "") if bracketed else _plain(text)
    require(lines, "there are no numbers in it; expected a matrix, such as an alist or a table of shifts")
    if (
        may_be_bits
        and re.search("[01]{2}", lines[0][1])
        and all(re.fullmatch(r"[01\s,;|\"']*", row) for _, row in lines)
    ):
        lines = [(number, " ".join("".join(words_of(row)))) for number, row in lines]
    return Sheet([_row(*line) for line in lines], title, bool(bracketed))
