"""From pasted text to one line for each row: comments, LaTeX, and the printouts of MATLAB and R."""

import re

from ems_phy.ldpc.matrices.literals import Line, literal_rows, split_rows
from ems_phy.ldpc.matrices.reading import Fault
from ems_phy.support.files import ERROR_CELL

_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"
_BLANKS = "\u00a0\u2009\u202f" + "".join(map(chr, range(0x239B, 0x23AE)))  # and the pieces of tall brackets
_PLAIN = str.maketrans(dict.fromkeys(_DASHES, "-") | dict.fromkeys(_BLANKS, " ") | dict.fromkeys("\u200b\ufeff"))
_COMMENT = re.compile(r"/\*(?s:.*?)(?:\*/|\Z)|(?://|[#%]|```).*")
_ELISION = re.compile(r"\.\.\.? *[,\]\s]\s*[-\[0-9.]|[\u2026\u22ee\u22ef\u22f1]|\\[cvdl]?dots|omitted [0-9]+ row")
_CONTINUATION = re.compile(r"(?<=[0-9,;\[]) *\.\.\. *$", re.MULTILINE)
_LATEX = re.compile(r"\\begin\{|&.*\\\\")
_LATEX_MARKUP = re.compile(
    r"\\begin\{(array|tabular)\}.*?\{[^ ]*\}|\\(begin|end|label|cline|caption)\{.*?\}(\[\w+\])?"
    r"|\\(left|right)[][().|]|\\[][,;!]|\\[a-zA-Z]+|[${}]"
)
_R_LABEL = re.compile(r"^ *\[[0-9]+,\]", re.MULTILINE)
_NEXT_COLUMNS = re.compile(r"\s*(Columns? [0-9]+( (through|and) [0-9]+)?:?|(\[,[0-9]+\]\s*)+)\s*")
_RULE = re.compile(r"[-=_+|:\s]*")
_ASSIGNMENT = re.compile(r"^\s*[A-Za-z][\w()]* *=(?=(?:[\s,;]+[-0-9]+){3})")


def lines_of(text: str) -> list[Line]:
    """The lines of a text that hold anything, with a matrix's rows each on one of their own."""
    text = _COMMENT.sub(_blank_comment, text if text.isascii() else text.translate(_PLAIN)).replace("`", "")
    _refuse_elision(_CONTINUATION.sub("", text))
    if _LATEX.search(text):
        text = _LATEX_MARKUP.sub("", text.replace("\\\\", ";")).replace("&", ",")
    elif _R_LABEL.search(text):
        text = _R_LABEL.sub("", text)
    elif rows := literal_rows(text):
        return rows
    lines = [Line(number, _ASSIGNMENT.sub("", line)) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    lines = _side_by_side([line for line in lines if not _is_rule(line.text)])
    return [row for line in lines for row in split_rows(line)]


def _blank_comment(comment: re.Match[str]) -> str:
    if error := ERROR_CELL.match(comment[0]):
        start = comment.string.rfind("\n", 0, comment.start()) + 1
        beside = comment.string[start : comment.start()] + comment[0][error.end() :]
        if re.search(r"[0-9#]", beside):
            line = comment.string.count("\n", 0, start) + 1
            raise Fault(line, f"{error[0]!r} is a spreadsheet's error, not a number")
    return "\n" * comment[0].count("\n")


def _refuse_elision(text: str) -> None:
    for match in _ELISION.finditer(text):
        if not text[match.start() - 1 : match.start()].isalpha():  # as at the end of a title
            line = text.count("\n", 0, match.start()) + 1
            raise Fault(line, "this printout leaves entries out; save the whole matrix, as with numpy.savetxt")


def _is_rule(text: str) -> bool:
    """A line drawn across a table, unlike a row of zero blocks."""
    return bool(_RULE.fullmatch(text)) and bool(re.search(r"---|==|__|:-|-:", text))


def _side_by_side(lines: list[Line]) -> list[Line]:
    """MATLAB and R print a wide matrix as blocks of columns, one below the other."""
    starts = [index for index, line in enumerate(lines) if _NEXT_COLUMNS.fullmatch(line.text)]
    if not starts:
        return lines
    blocks = [lines[start + 1 : stop] for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True)]
    blocks = [[line for line in block if line.text.strip("> ")] for block in blocks]  # without the next prompt
    for start, block in zip(starts, blocks, strict=True):
        if len(block) != len(blocks[0]):
            raise Fault(lines[start].number, f"these columns have {len(block)} rows, and the first {len(blocks[0])}")
    return [Line(parts[0].number, " ".join(part.text for part in parts)) for parts in zip(*blocks, strict=True)]
