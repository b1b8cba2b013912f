"""The numbers in a log's selected columns, and how they become one value for each row and band."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ems_phy.channel.traces import band_names, units
from ems_phy.channel.traces.column_lists import described, text_of
from ems_phy.channel.traces.selection import Selection
from ems_phy.support.arrays import Array
from ems_phy.support.errors import InputError, require

_LEAST_ZEROS = 3  # fewer rows may hold 0 dB by chance


@dataclass(frozen=True)
class Readings:
    values: Array
    """A column for each band. Real or complex; NaN where there is no reading."""
    selection: Selection
    names: list[str]
    """Of all columns in the file; empty where there is no header."""
    name: str
    """The selected columns' name with its unit, which tells what they all hold."""
    label: str
    doubts: list[str] = field(default_factory=list)


def band_values(cells: Array, selection: Selection, missing: Sequence[float]) -> Array:
    """From the numbers in `selection.columns`, with NaN in place of those in `missing`."""
    gaps = np.isin(cells, missing)
    if selection.imaginary:
        require(not np.iscomplexobj(cells), "its columns of real and imaginary parts hold complex numbers")
        bands = len(selection.places)
        real, imaginary = cells[:, :bands], cells[:, bands:]
        cells = real.astype(np.complex128)
        cells.imag = imaginary
        gaps = np.isin(cells, missing) | (gaps[:, :bands] & gaps[:, bands:])  # one part alone may well be 0 or -1
    cells[gaps] = np.nan
    return cells


def label_of(selection: Selection, names: Sequence[str]) -> str:
    columns = described(selection.columns, names)
    if len(selection.columns) == 1:
        return f"column {columns}" if any(names) or len(names) > 1 else "its only column"
    label = f"columns {columns}{selection.note}"
    return label + " in pairs of real and imaginary parts" * bool(selection.imaginary)


def complete_rows(found: Readings) -> Array:
    """The rows in which every band has a reading."""
    gaps = np.isnan(found.values)
    if not gaps.all():
        empty = np.ravel(gaps.all(axis=0))
        if empty.any():
            raise InputError(_leave_out(empty, found, "no reading"))
        require(not gaps.any(axis=1).all(), f"every row of {found.label} lacks a band")
    rows: Array = found.values[~gaps.any(axis=1)]
    return rows


def doubts_about_bands(known: Array, found: Readings, listed: bool) -> Iterator[str]:
    """Columns that may be no bands. Those of zeros are refused, unless the user has `listed` them."""
    places = np.array(found.selection.places)
    zero = np.count_nonzero(known, axis=0) == 0
    if zero.any() and not zero.all() and len(known) >= _LEAST_ZEROS:
        message = _leave_out(zero, found, "nothing but 0, as for a null subcarrier,")
        require(listed, f"{message}; to keep all, give --snr-column {text_of(found.selection.columns, found.names)}")
        yield message
    real = ~known.imag.any(axis=0) & ~zero
    if real.any() and known.imag.any():
        odd = described(places[real].tolist(), found.names)
        yield f"there are only real numbers in {odd}, which are read as coefficients like the complex ones beside them"
    says_nothing = band_names.is_band(found.names[places[0]]) and not units.says_what_it_holds(found.name)
    if len(places) > 1 and says_nothing and not np.iscomplexobj(known):
        yield f"{found.label} are read as SNRs; if they hold magnitudes |h|, call them amp_1, amp_2 and so on"


def _leave_out(unusable: Array, found: Readings, content: str) -> str:
    selection = found.selection
    kept = np.reshape(selection.columns, (-1, len(unusable)))[:, ~unusable]
    return (
        f"there is {content} in column {described(np.array(selection.places)[unusable].tolist(), found.names)}; to "
        f"leave that out, give --snr-column {text_of(kept.ravel().tolist(), found.names)} --subbands {kept.shape[1]}"
    )
