"""Which columns of a log are read, and the rule that picks a single one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

from ems_phy.channel.traces.band_names import series_in
from ems_phy.channel.traces.columns import place_of, snr_columns
from ems_phy.support.errors import InputError, require

FirstCells: TypeAlias = Callable[[int], list[str]]
"""Gives the first cells of the column at a place."""
_OR_BANDS = ", or read a column for each of S sub-bands with --subbands S"


@dataclass(frozen=True)
class Selection:
    places: list[int]
    """Of the column for each band, counted from 0."""
    imaginary: list[int] = field(default_factory=list)
    """Of each band's imaginary part, if `places` hold the real parts."""
    magnitudes: bool = False
    """Whether they hold |h|."""
    note: str = ""
    """On the columns that were passed over without a name to go by."""

    @property
    def columns(self) -> list[int]:
        return self.places + self.imaginary


class Choice(Protocol):
    """A rule for picking the columns to read."""

    @property
    def several_columns(self) -> bool:
        """Whether the user's options show that 1,12 is two cells."""

    def named_in(self, cells: Sequence[str]) -> list[int]:
        """The places of the cells that name a wanted column, as a header's do."""

    def header_of_numbers(self, rows: Sequence[list[str]]) -> tuple[int, list[str]]:
        """For a table with no header of words: where its samples start, and the numbers that name its columns."""

    def of_table(self, names: Sequence[str], first_cells: FirstCells) -> Selection:
        """`names` are empty where there is no header."""

    def of_array(self, shape: tuple[int, ...], first_cells: FirstCells) -> Selection:
        """`shape` is that of an array with several rows and columns."""


@dataclass(frozen=True)
class OneColumn:
    """The column with this name or number, or else the one with SNR in its name."""

    column: str | None

    @property
    def several_columns(self) -> bool:
        return self.column is not None and self.column.strip().isdecimal() and int(self.column) > 1

    def named_in(self, cells: Sequence[str]) -> list[int]:
        return snr_columns(cells, self.column)

    def header_of_numbers(self, rows: Sequence[list[str]]) -> tuple[int, list[str]]:
        return 0, []

    def of_table(self, names: Sequence[str], first_cells: FirstCells) -> Selection:
        return Selection([_snr_place(names) if self.column is None else place_of(self.column, names)])

    def of_array(self, shape: tuple[int, ...], first_cells: FirstCells) -> Selection:
        require(self.column, f"it has {shape[1]} columns; give the SNR's number with --snr-column{_OR_BANDS}")
        return self.of_table([""] * shape[1], first_cells)


def has_one_unnamed_column(names: Sequence[str]) -> bool:
    """pandas calls it 0, and may write an index before it."""
    return names in ([""], ["0"], ["", "0"])


def _snr_place(names: Sequence[str]) -> int:
    places = snr_columns(names, None)
    if len(places) > 1:
        found = [names[place] for place in places]
        raise InputError(f"the columns {found} could all be the SNR; name one with --snr-column{_OR_BANDS}")
    if places or has_one_unnamed_column(names):
        return places[0] if places else len(names) - 1
    require(
        any(names), f"it has {len(names)} columns and no header; give the SNR's number with --snr-column{_OR_BANDS}"
    )
    remedy = "name or number one with --snr-column" + _OR_BANDS * bool(series_in(names))
    raise InputError(f"no column among {list(names)} has SNR in its name; {remedy}")
