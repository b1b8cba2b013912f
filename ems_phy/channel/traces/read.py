"""Reading a measured SNR log from a table of text or an .npy file. `docs/input-files.md` describes them."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ems_phy.channel.traces.bands import Selection, selection_of
from ems_phy.channel.traces.cells import value_of
from ems_phy.channel.traces.columns import SNR_NAME, listed, place_of
from ems_phy.channel.traces.layout import cells_of, is_sample, layout_of
from ems_phy.channel.traces.markers import are_among, check_markers
from ems_phy.channel.traces.units import Unit, unit_for
from ems_phy.support.arrays import Array, Floats
from ems_phy.support.errors import InputError, blaming, flag, require
from ems_phy.support.files import read_bytes
from ems_phy.support.text import naming_records, plain, refuse_foreign, text_of

MAX_MB, _MOST_DB = 200, 400
_FIRST_LINES, _FIRST_ROWS, _FIRST_CHARACTERS = 400, 40, 10**6
_COEFFICIENTS = Unit("amplitude", relative="complex coefficients")
_AS_CSV = "save it as CSV with a row for each record, as pandas.DataFrame(records).to_csv('trace.csv') does"


@dataclass(frozen=True)
class SnrLog:
    """The SNRs of a log as ratios, and how they were read."""

    snrs: Floats
    """One for each row, or of the shape (rows, bands) if the file has a column for each sub-band."""
    column: str
    unit: str
    missing: int
    relative: str = ""
    """What the column holds, if that is only proportional to the SNR."""

    def __str__(self) -> str:
        samples = f"{len(self.snrs)} samples" + (f" of {self.snrs.shape[1]} sub-bands" if self.snrs.ndim > 1 else "")
        return f"{samples} from {self.column}, read as {self.unit}; {self.missing} missing rows left out"


class _Columns(NamedTuple):
    cells: Array
    """The numbers of the selected columns, with the imaginary parts last. NaN stands for no reading."""
    selection: Selection
    names: list[str]
    """Of all columns in the file; empty where there is no header."""
    units: list[str]
    """What the file says of each column's unit, beside its name."""


def read_trace(
    path: str | Path,
    column: str | int | None = None,
    unit: str | None = None,
    missing: Sequence[float] = (),
    where: Sequence[str] = (),
    bands: int = 1,
    keep: Sequence[float] = (),
) -> SnrLog:
    """Read a log's SNRs, or refuse it if it has two readings. The arguments are the options of a trace.

    With several `bands` it reads a column for each. A log with a single SNR column still gives that alone.
    """
    raw, column = read_bytes(Path(path), MAX_MB), None if column is None else str(column)
    with blaming(Path(path)):
        refuse_foreign(raw)
        advice = "save the trace as CSV, in MATLAB by writematrix(x(:), 'trace.csv'), or with numpy.save"
        require(not re.match(rb"PK[\x03\x05]|MATLAB 5", raw), f"this is a zip, .npz or .mat file; {advice}")
        if raw.startswith(b"\x93NUMPY"):
            require(not where, "--where only applies to a table of text")
            found = _from_array(raw, column, bands)
        else:
            with naming_records(text := plain(text_of(raw)), _AS_CSV):
                del raw
                found = _from_text(text, column, bands, where)
        return _log(found, unit or "", missing, keep, f" where {' and '.join(where)}" * bool(where))


def _from_array(raw: bytes, column: str | None, bands: int) -> _Columns:
    try:
        stored = np.load(io.BytesIO(raw), allow_pickle=False)
    except Exception as error:  # a damaged header raises many kinds
        raise InputError(f"this is not a readable array of numbers ({error})") from None
    array = stored.squeeze()
    fault = f"expected a table of numbers, not {array.dtype} {array.shape}"
    require(array.dtype.kind in "fiuc" and array.size, fault)
    require(array.ndim <= 2, f"{fault}; save the shape (slots, bands), for one pair of antennas or for their sum")
    is_one_slot = stored.ndim > 1 and stored.size == stored.shape[-1] == bands
    array = array.reshape((1, -1) if is_one_slot else (len(array) if array.ndim else 1, -1))
    rows, width = array.shape
    fault = f"its shape {array.shape} gives {rows} slots of {width} bands; if each row is a band, save the transpose"
    require(column or rows != bands or width in (1, bands), fault)
    kind, names = np.complex128 if array.dtype.kind == "c" else np.float64, [""] * width
    selection = selection_of(names, array[:_FIRST_ROWS].astype(kind), column, bands)
    return _Columns(array[:, selection.places].astype(kind), selection, names, names)


def _from_text(text: str, column: str | None, bands: int, where: Sequence[str]) -> _Columns:
    from ems_phy.channel.traces.table import Table  # pandas takes a third of a second to import

    def is_wanted(name: str) -> bool:
        by_name = column is not None and not column.isdecimal() and column.lower() in name.lower()
        return by_name or bool(SNR_NAME.search(name))

    lines = text[: text.find("\n", _FIRST_CHARACTERS) + 1 or None].split("\n")[:_FIRST_LINES]
    fault = f"a line is longer than the limit of {_FIRST_CHARACTERS // 2:,} characters; give each sample a row"
    require(max(map(len, lines)) <= _FIRST_CHARACTERS // 2, fault)
    try:
        layout = layout_of(lines, is_wanted, column)
        first = np.full((_FIRST_ROWS, len(layout.names)), np.nan, np.complex128)
        for row, line in zip(first, filter(is_sample, lines[layout.start :]), strict=False):
            values = list(map(value_of, cells_of(line, layout.separator)))[: len(row)]
            row[: len(values)] = values
        selection = selection_of(layout.names, first[~np.isnan(first).all(axis=1)], column, bands)
        conditions = defaultdict(list)
        for name, _, value in (condition.partition("=") for condition in where):
            conditions[place_of(name, layout.names)].append(value.removeprefix("=").strip())
        table = Table(text, layout, [*selection.places, *selection.imaginary], conditions)
        cells = table.values()
    except csv.Error as error:
        raise InputError(f"this is not a table with a line for each sample ({error})") from None
    require(len(table.units) <= 1, f"its cells are in {' and in '.join(sorted(table.units))}; give all in one unit")
    return _Columns(cells, selection, layout.names, [" ".join([unit, *table.units]) for unit in layout.units])


def _complete_rows(found: _Columns, missing: Sequence[float], keep: Sequence[float]) -> Array:
    """A value for each band, from the rows that lack none. A band that holds nothing is refused."""
    cells, (places, imaginary) = found.cells, found.selection
    gaps = are_among(cells, missing)
    if imaginary:
        require(not np.iscomplexobj(cells), "its columns of real and imaginary parts hold complex numbers")
        cells = np.stack(np.split(cells, 2, axis=1), axis=-1).view(np.complex128)[..., 0]
        gaps = are_among(cells, missing) | np.logical_and(*np.split(gaps, 2, axis=1))  # one part may well be 0 or -1
    gaps |= np.isnan(cells)
    empty = (gaps | ((cells == 0) & (0 not in keep) & (len(cells) > 2))).all(axis=0)
    if empty.any() and not empty.all():
        kept = np.reshape([*places, *imaginary], (-1, len(places)))[:, ~empty]
        choice = flag("snr-column", listed(kept.ravel().tolist(), found.names, briefly=False))
        or_keep = "" if gaps[:, empty].all() else ", and if its zeros are readings --keep 0"
        raise InputError(
            f"column {listed(np.array(places)[empty].tolist(), found.names)} holds no reading, or only 0 as a null "
            f"subcarrier does; to leave it out give {choice} --subbands {kept.shape[1]}{or_keep}"
        )
    rows: Array = cells[~gaps.any(axis=1)]
    return rows


def _log(found: _Columns, option: str, missing: Sequence[float], keep: Sequence[float], where: str) -> SnrLog:
    places, imaginary = found.selection
    label = f"column{'s' * (len(places) > 1)} {listed(places + imaginary, found.names)}{where}"
    is_a_row = not any(found.names) and len(found.cells) <= 2 < len(found.names) - len(places)
    require(not is_a_row, "its samples seem to run along its rows; save the transpose, with a row for each sample")
    values = _complete_rows(found, missing, keep)
    require(len(values), f"{label} holds no number" if len(places) == 1 else f"every row of {label} lacks a band")
    if len(infinite := values[np.isinf(values)]):
        raise InputError(f"{label} holds an infinite value; to leave such rows out, give --missing={infinite[0]}")
    if is_complex := np.iscomplexobj(values):
        require(not option.endswith("db"), f"{label} holds complex coefficients, which are never in dB")
        are_complex = {band.imag.any() for band in values.T if band.any()}
        require(len(are_complex) < 2, f"of {label}, some are real and some complex; choose with --snr-column")
        values = np.abs(values)
    levels, counts = np.unique(values, return_counts=True)
    names = [f"{found.names[place]} {found.units[place]}".strip() for place in places]
    unit = _COEFFICIENTS if is_complex else unit_for(levels, counts, names, label, option)
    check_markers(levels, counts, unit, label, keep)
    require(unit.decibels(levels[-1:]) <= _MOST_DB, f"{label} holds values over {_MOST_DB} dB")
    snrs = unit.ratios(values[:, 0] if len(places) == 1 else values)
    return SnrLog(snrs, label, str(unit), len(found.cells) - len(snrs), unit.relative)
