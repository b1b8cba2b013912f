"""From a block of lines to the cells of some columns: by NumPy's parser if the lines are plain, else one by one."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ems_phy.channel.traces.cells import clean
from ems_phy.channel.traces.dialect import LineError, check_visible, reader_of
from ems_phy.channel.traces.layout import Layout
from ems_phy.support.arrays import Array, Ints

_SUMMARY = re.compile(r"(?i)\W*(grand |sub)?(total|sum|average|avg|mean|median|std|min|max|count)(imum)?\b\D*")
_COMMENT = re.compile(r"\n[ \t\ufeff]*+[#%`/]")
_NO_DIGIT = re.compile(r"\n([^0-9\n]*+)(?=\n)")


class Block(NamedTuple):
    lines: Ints
    """The number of each row's line."""
    columns: dict[int, Array]
    """By place: the text of each row's cell. The SNRs' may be numbers already."""


class Splitter:
    """Gives the rows that hold samples, as wide as the header."""

    def __init__(self, layout: Layout, as_text: Sequence[int]) -> None:
        """Besides the selected columns, it gives those at the places `as_text`."""
        self._layout, self._width = layout, len(layout.names)
        selected = set(layout.selection.columns)
        self._last = max(selected)
        self._places = sorted({0, *selected, *as_text})
        self._textual = ["O" if place in self._places else "U1" for place in range(self._width)]
        numeric = ["f8" if place in selected else kind for place, kind in enumerate(self._textual)]
        self._numeric = numeric if selected.isdisjoint(as_text) else None
        self._never_first = {"", *(cells[0] for cells in layout.preamble)}
        self._numbered_names = [name for name in self._never_first if re.match(r"[^\W\d].*\d", name)]
        self.cut_lines: list[int] = []
        """Rows that end in the last SNR's cell, though the header goes on."""
        labels = [row.cells[0] for row in layout.sample]
        # A device may be called Max. A summary does not come first, or over and over.
        self._labels = {label for label in labels if label.lower()[:3] in ("min", "max") and labels.count(label) > 2}
        self._labels |= set(labels[:1])

    def split(self, lines: list[str], first_line: int) -> Block:
        return self._plain(lines, first_line) or self._one_by_one(lines, first_line)

    def _plain(self, lines: list[str], first_line: int) -> Block | None:
        """None unless each line is a sample with as many cells as the header."""
        records = self._parse(lines, self._numeric) if self._numeric else None
        if records is None and (records := self._parse(lines, self._textual)) is not None:
            self._numeric = None  # the log has other spellings, so trying again would waste time
        if records is None or len(records) != len(lines) or lines[-1].count('"') % 2:
            return None
        columns = {place: records[f"f{place}"] for place in self._places}
        for place, cells in columns.items():
            text = "\n".join(["", *cells.tolist(), ""]) if cells.dtype == object else ""
            if '"' in text or (place == 0 and self._has_odd_start(text)):  # NumPy keeps a quote after a space
                return None
        return Block(first_line + np.arange(len(lines)), columns)

    def _parse(self, lines: list[str], kinds: list[str]) -> Array | None:
        delimiter = None if self._layout.delimiter == " " else self._layout.delimiter
        record = np.dtype([("", kind) for kind in kinds])
        if not any(map(str.strip, lines)):
            return None
        try:
            return np.loadtxt(lines, record, comments=None, delimiter=delimiter, quotechar='"', ndmin=1)
        except ValueError:
            return None

    def _has_odd_start(self, first_cells: str) -> bool:
        """Whether any of these, a line each, could start a comment, a blank row, a header or a summary."""
        wordy = {*_NO_DIGIT.findall(first_cells), *(name for name in self._numbered_names if name in first_cells)}
        odd_word = any(clean(cell) in self._never_first or self._is_summary(cell) for cell in wordy)
        return odd_word or _COMMENT.search(first_cells) is not None

    def _is_sample(self, cells: list[str]) -> bool:
        """Not blank, and not the header again, as where logs were joined."""
        if cells[0][:1].isdigit() or clean(cells[0]) not in self._never_first:
            return True
        cleaned = list(map(clean, cells))
        return any(cleaned) and cleaned not in self._layout.preamble

    def _one_by_one(self, lines: list[str], first_line: int) -> Block:
        reader, numbers, rows = reader_of(lines, self._layout.delimiter), [], []
        try:
            for cells in reader:
                if cells and self._is_sample(cells):
                    numbers.append(first_line - 1 + reader.line_num)
                    rows.append(self._checked(cells, numbers[-1]))
        except csv.Error as error:
            raise LineError(first_line - 1 + reader.line_num, str(error)) from None
        columns = {place: np.array([cells[place] for cells in rows], object) for place in self._places}
        return Block(np.array(numbers, np.int64), columns)

    def _is_summary(self, first_cell: str) -> bool:
        return _SUMMARY.fullmatch(first_cell) is not None and clean(first_cell) not in self._labels

    def _checked(self, cells: list[str], line: int) -> list[str]:
        if self._is_summary(cells[0]):
            raise LineError(line, f"{clean(cells[0])!r} starts a summary row, not a sample; remove it")
        if len(cells) > self._width and clean("".join(cells[self._width :])):
            cells = self._without_blanks(cells, line)
        place, spaced = self._last, self._layout.delimiter == " "
        if spaced and len(cells) < self._width == len(" ".join(cells).split()):
            check_visible(" ".join(cells), line)
        if place < len(cells) < self._width and (spaced or len(cells) == place + 1):
            self.cut_lines.append(line)
        return cells + [""] * (self._width - len(cells))

    def _without_blanks(self, cells: list[str], line: int) -> list[str]:
        """A row that is too long by its blank cells after the SNRs, which are the same with them or without."""
        stop = self._last + 1
        kept = cells[:stop] + [cell for cell in cells[stop:] if clean(cell)]
        without_a_point = any("." not in cells[place] for place in self._layout.selection.columns)
        may_be_split = self._layout.delimiter == "," and without_a_point  # by a decimal comma
        if len(kept) != self._width or may_be_split:
            raise LineError(line, "there are more cells than the header has")
        return kept
