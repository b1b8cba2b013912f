"""The rule that picks a column, or a pair of them, for each sub-band."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from ems_phy.channel.traces import band_names, unnamed
from ems_phy.channel.traces.column_lists import described, places_of
from ems_phy.channel.traces.columns import SNR_NAME, snr_columns
from ems_phy.channel.traces.selection import FirstCells, OneColumn, Selection, has_one_unnamed_column
from ems_phy.support.errors import InputError, require

_HOW_TO_CHOOSE = "choose the bands with --snr-column, as a list, a range such as 3-6, or the names' common stem"


@dataclass(frozen=True)
class Bands:
    """The `count` columns that `column` lists, or else that the header or the content shows. Or a single SNR column."""

    column: str | None
    count: int

    @property
    def several_columns(self) -> bool:
        return self.column is not None and self.column.strip() != "1" and self.column.strip()[:1].isdecimal()

    def named_in(self, cells: Sequence[str]) -> list[int]:
        if self.column is None:
            return snr_columns(cells, None) or [place for series in _band_series(cells) for place in series]
        with suppress(InputError):
            return places_of(self.column, cells) if any(map(str.isalpha, self.column)) else []
        return []

    def header_of_numbers(self, rows: Sequence[list[str]]) -> tuple[int, list[str]]:
        return unnamed.header_of_numbers(rows)

    def of_table(self, names: Sequence[str], first_cells: FirstCells) -> Selection:
        if self.column is not None:
            places = places_of(self.column, names)
            return Selection(places) if len(places) == 1 else self._selection(places, names)
        if series := _band_series(names):
            return self._selection(self._best(series, names), names)
        if len(snr_columns(names, None)) == 1 or has_one_unnamed_column(names):
            self._refuse_commas(names, first_cells)
            return OneColumn(None).of_table(names, first_cells)
        return self._by_content(names, first_cells)

    def of_array(self, shape: tuple[int, ...], first_cells: FirstCells) -> Selection:
        rows, columns = shape
        require(
            self.column or rows != self.count or columns == self.count,
            f"its shape {shape} gives {rows} slots of {columns} bands, not of {self.count}; "
            "if each row is a band, save the transpose, which has a row for each slot",
        )
        return self.of_table([""] * columns, first_cells)

    def _best(self, series: list[list[int]], names: Sequence[str]) -> list[int]:
        """Among several series, one of the right length comes first, and then one of SNRs."""
        series = [places for places in series if len(places) == self.count] or series
        series = [places for places in series if SNR_NAME.search(names[places[0]])] or series
        firsts = [names[places[0]] for places in series]
        require(len(series) == 1, f"the series that start at {firsts} could each be the bands; {_HOW_TO_CHOOSE}")
        [places] = series
        require(
            not band_names.is_grid([names[place] for place in places]),
            f"the {len(places)} columns {described(places, names)} count two things, such as antennas and bands; "
            + _HOW_TO_CHOOSE,
        )
        pairs = band_names.imaginary_parts(names)
        return places + [pairs[place] for place in places if place in pairs]

    def _by_content(self, names: Sequence[str], first_cells: FirstCells) -> Selection:
        places = [place for place, name in enumerate(names) if band_names.is_default(name)]
        if len(places) < 2 or snr_columns(names, None):
            raise InputError(f"no numbered series of SNRs or coefficients is among {list(names)}; {_HOW_TO_CHOOSE}")
        kept = unnamed.without_margins(places, first_cells)
        require(kept, f"each column rises like a time, or holds no number; {_HOW_TO_CHOOSE}")
        skipped = places[: places.index(kept[0])]
        note = f", with {described(skipped, names)} taken for a time, an index or a label" if skipped else ""
        self._check_count(kept, names, note)
        for place in kept:
            counts = unnamed.counts(first_cells(place))
            require(not counts, f"column {described([place], names)} counts like an index; {_HOW_TO_CHOOSE}")
        return Selection(kept, note=note)

    def _selection(self, places: list[int], names: Sequence[str]) -> Selection:
        """Pairs real with imaginary parts, and drops the phases beside magnitudes."""
        pairs, chosen = band_names.imaginary_parts(names), set(places)
        real = [place for place in places if pairs.get(place) in chosen]
        imaginary = [pairs[place] for place in real]
        if not chosen.isdisjoint([*pairs, *pairs.values()]):
            odd = chosen - {*real, *imaginary}
            require(not odd, f"each band needs a real and an imaginary part; none goes with {described(odd, names)}")
            self._check_count(real, names, " with their imaginary parts")
            return Selection(real, imaginary)
        kept = [place for place in places if not band_names.is_phase(names[place])]
        magnitudes = any(band_names.is_magnitude(names[place]) for place in kept)
        require(magnitudes or kept == places, f"{described(chosen - set(kept), names)} are phases, which give no SNR")
        others = [place for place in kept if magnitudes and not band_names.is_magnitude(names[place])]
        require(not others, f"magnitudes cannot be mixed with {described(others, names)}; {_HOW_TO_CHOOSE}")
        self._check_count(kept, names)
        return Selection(kept, magnitudes=magnitudes)

    def _check_count(self, places: list[int], names: Sequence[str], note: str = "") -> None:
        found = len(places)
        if found == self.count:
            return
        remedy = f"give --subbands {found}, or {_HOW_TO_CHOOSE}" if found > 1 else _HOW_TO_CHOOSE
        if found == 2 * self.count and not any(names):
            remedy += "; real and imaginary parts need a header such as re_1,im_1,re_2,im_2"
        counted = f"{found} band column{'s' * (found > 1)} ({described(places, names)}{note})"
        raise InputError(f"{'--snr-column gives' if self.column else 'it has'} {counted}, not {self.count}; {remedy}")

    def _refuse_commas(self, names: Sequence[str], first_cells: FirstCells) -> None:
        cells = first_cells(0)
        if self.count == 2 and names == [""] and all("," in cell for cell in cells):
            raise InputError(f"{cells[0]!r} could be two bands or have a decimal comma; give --snr-column 1-2 or 1")


def _band_series(names: Sequence[str]) -> list[list[int]]:
    """The numbered series that hold SNRs, coefficients, real parts or magnitudes."""
    pairs = band_names.imaginary_parts(names)
    tests = (SNR_NAME.search, band_names.is_band, band_names.is_magnitude)
    return [
        places
        for places in band_names.series_in(names)
        if not pairs.keys().isdisjoint(places) or any(test(names[places[0]]) for test in tests)
    ]
