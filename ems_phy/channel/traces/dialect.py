"""How the lines of a log split into cells."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from ems_phy.channel.traces.cells import DECIBELS, clean, is_absent, is_reading, without_colours
from ems_phy.support.characters import INNER_INVISIBLE, name_of
from ems_phy.support.errors import InputError
from ems_phy.support.files import ERROR_CELL

if TYPE_CHECKING:
    from _csv import Reader

_COMMENT_MARKS = ("#", "%", "//", "```")
_FIRST_CHARACTERS = "#%/` \t\ufeff"
_ONE_COLUMN = ";"  # any mark that is not there, and is not a decimal comma
_SPACE_BEFORE_A_UNIT = re.compile(rf"(?<=[0-9]) (?={DECIBELS}\b)", re.IGNORECASE)


class LineError(InputError):
    """A fault whose message starts with its line."""

    def __init__(self, line: int, text: str) -> None:
        super().__init__(f"line {line}: {text}")
        self.line = line


def is_comment(line: str) -> bool:
    text = line.lstrip(" \t\ufeff")
    return text.startswith(_COMMENT_MARKS) and not ERROR_CELL.match(text) and not text.upper().startswith("#N/A")


def reader_of(lines: Iterable[str], delimiter: str, strict: bool = True) -> "Reader":
    """The cells of each line. A comment has none, so that the reader's `line_num` stays true."""

    def uncommented() -> Iterator[str]:
        for line in lines:
            yield "" if line[:1] in _FIRST_CHARACTERS and is_comment(line) else line

    texts = map(_plainly_spaced, uncommented()) if delimiter == " " else uncommented()
    return csv.reader(texts, delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=strict)


def _plainly_spaced(line: str) -> str:
    """A web page aligns columns by no-break spaces beside the plain ones. One alone may be a part of its cell."""
    text = without_colours(line).strip()
    return text if text.isascii() else re.sub(r"\s{2,}", " ", text)


def delimiter_of(lines: Sequence[str], several_columns: bool) -> str:
    """From the first lines. `several_columns` settles that 1,12 is two cells."""
    texts = [re.sub(r'"[^"]*"', "0", line).strip("\n ") for line in lines if line.strip() and not is_comment(line)]
    late = texts[len(texts) // 2 :]  # past any title

    def in_most(mark: str) -> bool:
        return 2 * sum(mark in text for text in late) > len(late)

    for mark in "\t;|":
        if in_most(mark):
            return mark
    header = _header(lines, len(late))
    if in_most(",") and ("," in header or not all(map(_has_only_decimal_commas, late))):
        return ","
    if in_most(" ") and ("," not in header or is_comment(header)):
        return " "
    return "," if several_columns or "," in header else _ONE_COLUMN


def respacing(lines: Sequence[str]) -> Callable[[str], str] | None:
    """What makes plain columns of spaced ones with bars between their groups, or with a unit after each number.

    It is judged on the first lines, and is None unless most rows then fit a header as they did not before.
    """
    delimiter = delimiter_of(lines, several_columns=False)
    if delimiter not in " |":
        return None
    texts = [clean(line) for line in lines if line.strip() and not is_comment(line)]
    rows = [text for text in texts if any(map(is_reading, _respaced(text).split()))]
    widths = set()
    for words in (_respaced(text).split() for text in set(texts) - set(rows)):
        widths |= {len(words), sum(word[0] not in "([" for word in words)}

    def gains_by_it(row: str) -> bool:
        width = len(_respaced(row).split())
        if delimiter == "|":
            return width in widths and any(sum(map(is_reading, group.split())) > 1 for group in row.split("|"))
        return width in (1, *widths) and len(row.split()) not in (width, *widths)

    return _respaced if 2 * sum(map(gains_by_it, rows)) > len(rows) else None


def _respaced(line: str) -> str:
    return _SPACE_BEFORE_A_UNIT.sub("", line).replace("|", " ")


def check_spaces(lines: Sequence[str]) -> None:
    """Refuse the first line in which an invisible character stands between cells that no mark separates."""
    for number, line in enumerate(lines, 1):
        if not is_comment(line) and not re.search(r"[\t;|]|,\D|\D,", line):
            check_visible(line, number)


def check_visible(text: str, line: int) -> None:
    """Refuse an invisible character within a text that could not be read."""
    if found := INNER_INVISIBLE.search(text):
        raise LineError(line, f"it holds {name_of(found[1])}; remove that, or type a space if it separates cells")


def _header(lines: Sequence[str], late: int) -> str:
    """The last line above the data that starts with a word, or a comment there if it is a list of names."""
    header = ""
    for line in lines[: len(lines) - late]:
        text = clean(re.sub(r'"[^"]*"', "name", line) if re.search("[a-zA-Z]", line) else line)
        if is_comment(line):
            header = text if not header and re.fullmatch(r"\W*\S+(, ?\S+)+", text) else header
        elif re.match(r'"?[-+.]?[0-9]', text):
            break
        elif text and not is_absent(text):
            header = text
    return header


def _has_only_decimal_commas(text: str) -> bool:
    return all("," not in word or (is_reading(word) and word.strip(",") == word) for word in clean(text).split())
