"""The samples of a text log, which pandas parses a block of rows at a time."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ems_phy.channel.traces.cells import ABSENT, is_reading, unit_of, value_of
from ems_phy.channel.traces.layout import NO_SAMPLE, Layout, cells_of, respaced, separator_of
from ems_phy.channel.traces.rows import check_one_stream, chosen_rows
from ems_phy.support.arrays import Array
from ems_phy.support.errors import InputError, LineError
from ems_phy.support.text import line_at

_BLOCK_CELLS = 1 << 19
_SPARE = 4  # columns past the header's, which catch the cells of a row that is too long
_SUMMARY = r"(?:grand |sub)?(?:total|sum|average|avg|mean|median|std|min|max|count)(?:imum)?\b"
_THOUSANDS = r"-?[1-9][0-9]{0,2},[0-9]{3}"
_USUAL_GAPS = ["", "-", "NA", "NaN", "nan", "N/A"]
_NEARBY = 1 << 14  # characters


class Table:
    """Some columns of the rows that meet the conditions `where`. Joined logs may repeat their header."""

    def __init__(self, text: str, layout: Layout, places: Sequence[int], where: dict[int, list[str]]) -> None:
        self._layout, self._places, self._where, self._last = layout, places, where, max([*places, *where])
        *above, body = text.split("\n", layout.start)
        again = "".join(f"|{re.escape(line)}$" for line in above if line.strip() and not is_reading(line))
        body = re.sub(rf"(?m)\n(?:{NO_SAMPLE}{again})", "\n", f"\n{body}")
        self._body = "\n" * layout.start + (respaced(body) if layout.separator == " " else body)[1:]
        self.units: set[str] = set()
        """The units that stood in the cells."""

    def values(self) -> Array:
        """A row for each sample, with NaN for no reading."""
        self._check_summaries()
        blocks, ending = list[Array](), np.full((int(self._cut_off_the_end()), len(self._places)), np.nan)
        for block in self._blocks():
            self._check_widths(block)
            if len(rows := chosen_rows(block, self._where)):
                blocks.append(np.column_stack([self._numbers(rows[place], place) for place in self._places]))
                if len(blocks) == 1:
                    check_one_stream(rows, blocks[0][:, 0], self._layout.names, [*self._places, *self._where])
        if self._where and not blocks:
            typical = enumerate(zip(self._layout.names, self._layout.typical, strict=False))
            seen = [f"{name or place + 1}={cell}" for place, (name, cell) in typical if place in self._where]
            raise InputError(f"no row meets --where; a typical one has {','.join(seen)}")
        return np.concatenate([*blocks, ending])

    def _blocks(self) -> Iterator[pd.DataFrame]:
        """The rows that are not blank. The index of each is the number of lines above it."""
        width, separator = len(self._layout.names), self._layout.separator
        gaps: Any = {
            place: _USUAL_GAPS if place in self._places and width > 1 else [""] for place in range(width + _SPARE)
        }
        try:
            with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
                for block in pd.read_csv(
                    io.BytesIO(self._body.encode()),
                    sep=separator.replace(" ", r"\s+"),
                    decimal="," if separator == ";" and "," in self._body[:_NEARBY] else ".",
                    names=range(width + _SPARE),
                    index_col=False,
                    dtype=dict.fromkeys(self._where, str),
                    skipinitialspace=True,
                    skip_blank_lines=False,
                    keep_default_na=False,
                    na_values=gaps,
                    chunksize=_BLOCK_CELLS // (width + _SPARE) + 1,
                    low_memory=False,
                ):
                    yield block.dropna(how="all")
        except (ValueError, pd.errors.ParserWarning) as error:
            raise InputError(f"this is not a table of {width} columns ({str(error).strip()})") from None

    def _check_summaries(self) -> None:
        """Refuse a row with a reading that starts with a word such as Total, or with any where samples have a time."""
        separator, place = self._layout.separator, self._places[0]
        label = r"[^\W\d_]" if self._layout.typical[0][:1].isdigit() else _SUMMARY
        pattern = re.compile(rf'\n[ "]*+({label}[^0-9\n{separator}]*+){re.escape(separator)}.*', re.IGNORECASE)
        for row in pattern.finditer(self._body, self._layout.start) if place else ():
            word, cells = row[1].strip('" '), cells_of(row[0][1:], separator)
            is_a_device = word.lower() in ("min", "max") and self._body.count(f"\n{row[1]}", 0, _NEARBY) > 2
            if word.lower() not in ABSENT and not is_a_device and any(map(is_reading, cells[place : place + 1])):
                line = line_at(self._body, row.end())
                raise LineError(line, f"{word!r} starts a summary row or a setting, not a sample; remove it")

    def _cut_off_the_end(self) -> bool:
        """Leave out half a last row, as a logger that is stopped leaves it, and tell whether there was one.

        One that only lacks its line end and some of the fixed decimals may be whole, so it is refused.
        """
        *earlier, last = self._body[-_NEARBY:].rstrip("\n ").split("\n")
        count, full = len(cells_of(last, self._layout.separator)), len(self._layout.typical)
        if earlier and count < min(full, len(self._layout.names)) and self._may_be_cut(count):
            self._body = self._body[: self._body.rindex(last)]
            return bool(last.strip(self._layout.separator))
        if count == full == self._last + 1 and self._body[-1:].isdigit():
            ends = [cells_of(line, self._layout.separator)[-1] for line in [*earlier[1:], last] if line[-1:].isdigit()]
            *usual, decimals = (len(cell.replace(",", ".").partition(".")[2]) for cell in ends)
            if any(cell.endswith("0") for cell in ends[:-1]) and decimals < min(usual) == max(usual):
                raise LineError(line_at(self._body, len(self._body)), "it may be cut off; end the line, or remove it")
        return False

    def _may_be_cut(self, count: int) -> bool:
        """Whether a row of too few cells may have lost part of a reading. Between blanks, any cell may be lacking."""
        return count == self._last + 1 or self._layout.separator == " "

    @cached_property
    def _lines(self) -> list[str]:
        return self._body.split("\n")

    def _check_widths(self, rows: pd.DataFrame) -> None:
        """Refuse a row with too many or too few cells, unless that leaves no doubt about those that are read."""
        separator, width, last = self._layout.separator, len(self._layout.names), self._last
        for index in rows.index[rows.iloc[:, width:].notna().any(axis=1)]:
            cells = cells_of(self._lines[index], separator)
            split_by_a_comma = separator == "," and "." not in "".join(cells[last : last + 1])
            if sum(map(bool, cells[last + 1 :])) >= width - last or split_by_a_comma:
                raise LineError(index + 1, f"it has more cells than the {width} of the table")
        full = min(len(self._layout.typical), width)
        is_plain = separator != " " and last >= full - 1 and rows[0].dtype.kind in "fiu"
        for index in () if is_plain else rows.index[rows[full - 1].isna()]:
            count = len((line := self._lines[index]).split(separator.strip(" ") or None))
            is_another_dialect = count == 1 and len(cells_of(line, separator_of(line) or separator)) == full
            if count < full and (self._may_be_cut(count) or is_another_dialect):
                raise LineError(index + 1, f"it has fewer cells than the {full} of the table; mend it, or remove it")

    def _numbers(self, column: pd.Series, place: int) -> Array:
        """pandas reads the plain numbers of a column, and each other spelling is looked at once."""
        if column.dtype.kind in "fiu":
            return column.to_numpy(np.float64)
        cells = column.dropna().astype(str)
        if isinstance(value_of("".join(cells.iloc[:1])), complex):
            with suppress(ValueError):
                return np.array([complex(cell.replace("i", "j")) for cell in column.fillna("nan").tolist()])
        commas = cells[cells.str.contains(",", regex=False)]
        grouped = self._layout.separator != ";" and len(commas) and commas.str.fullmatch(_THOUSANDS).all()
        if grouped and len(commas) < cells.str.contains("[0-9]").sum():
            fault = f"the comma in {commas.iloc[0]!r} could mark decimals or thousands; write it with a point"
            raise LineError(commas.index[0] + 1, fault)
        numbers = pd.to_numeric(cells.str.replace(",", ".") if len(commas) else cells, errors="coerce")
        odd = cells[numbers.isna()]
        spelt = {cell: value_of(cell) for cell in odd.unique()}
        for cell in (cell for cell, value in spelt.items() if value is None):
            name = self._layout.names[place] or place + 1
            fault = f"{cell[:30]!r} in column {name!r} is not a number; if it marks no reading, write NaN in its place"
            raise LineError(odd.index[odd == cell][0] + 1, fault)
        self.units |= set(map(unit_of, spelt)) - {""}
        others = pd.Series([spelt[cell] for cell in odd.tolist()], odd.index, None if len(odd) else float)
        return np.asarray(pd.concat([numbers.dropna(), others]).reindex(column.index))
