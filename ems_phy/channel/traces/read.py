"""Reading a measured SNR log from a table of text or an .npy file. `docs/input-files.md` describes them."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ems_phy.channel.traces import doubts, units
from ems_phy.channel.traces.bands import Bands
from ems_phy.channel.traces.columns import Condition, conditions_of
from ems_phy.channel.traces.dialect import LineError, respacing
from ems_phy.channel.traces.layout import Layout, layout_of
from ems_phy.channel.traces.readings import Readings, band_values, complete_rows, doubts_about_bands, label_of
from ems_phy.channel.traces.selection import Choice, OneColumn, Selection
from ems_phy.channel.traces.table import Samples, read_samples
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import InputError, require
from ems_phy.support.files import check_text, open_text, read_head, read_unended_line

MAX_MB = 200
_FIRST_LINES = 400
_MOST_SHOWN = 8
_HOW_TO_SAVE = "save the trace as CSV, in MATLAB by writematrix(x(:), 'trace.csv'), or with numpy.save"
_ONE_ANTENNA = "; save the shape (slots, bands), for one pair of antennas as in h[:, :, 0], or for their combined SNR"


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


def read_trace(
    path: str | Path,
    column: str | int | None = None,
    unit: str | None = None,
    missing: Sequence[float] = (),
    where: Sequence[str] = (),
    bands: int = 1,
) -> SnrLog:
    """Read the column with SNR in its name, or the one with this name or number (from 1).

    `unit` is `db` or `linear`. It may be left out where the header names it, or a value is negative. Values in
    `missing` are left out, and so are rows that fail a condition `COLUMN=VALUE` in `where`. Complex coefficients h
    give |h|^2.

    With several `bands`, it reads a column for each, and `column` may be a list, a range or a stem. A row that lacks
    a band is left out. A log with a single SNR column, or a `column` that names one, still gives that alone.
    """
    require(bands >= 1, f"a trace has at least one band, not {bands}")
    path, wanted = Path(path), None if column is None else str(column)
    choice = OneColumn(wanted) if bands == 1 else Bands(wanted, bands)
    head = read_head(path, MAX_MB)
    is_array = head.startswith(b"\x93NUMPY")
    is_other_array = re.match(rb"PK[\x03\x05]|MATLAB 5", head)
    require(not is_other_array, f"{path} is a zip, .npz or .mat file; {_HOW_TO_SAVE}")
    if not is_array:
        check_text(head, path)
    try:
        if is_array:
            require(not where, "--where only applies to a table of text")
            found = _from_array(path, choice, missing, bands)
        else:
            found = _from_text(path, head, choice, missing, where)
        known = complete_rows(found)
        doubted = [*found.doubts, *doubts_about_bands(known, found, listed=column is not None)]
        relative = "received powers" if units.is_power(found.name) else ""
        if squared := np.iscomplexobj(known):
            require((unit or "").lower() != "db", f"{found.label} holds complex coefficients, which are never in dB")
            known, unit, relative = np.abs(known) ** 2, "linear", "complex coefficients"
        in_db = units.is_in_db(known, found.name, found.label, unit)
        if found.selection.magnitudes and not squared:
            known, squared, relative = known if in_db else known**2, not in_db, "magnitudes of coefficients"
    except InputError as error:
        separator = "," if isinstance(error, LineError) else ":"
        raise InputError(f"{path}{separator} {error}") from None
    for doubt in (*doubted, *doubts.about_values(known, in_db, bool(relative))):
        warnings.warn(f"{path}: {doubt}", stacklevel=2)
    snrs = 10 ** (known / 10) if in_db else known
    read_as = "|h|^2" if squared else "dB" if in_db else "linear"
    return SnrLog(
        snrs[:, 0] if snrs.shape[1] == 1 else snrs, found.label, read_as, len(found.values) - len(known), relative
    )


def _from_array(path: Path, choice: Choice, missing: Sequence[float], bands: int) -> Readings:
    try:
        stored = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OverflowError, SyntaxError) as error:
        raise InputError(f"this is not a readable array of numbers ({error})") from None
    array = stored.squeeze()
    fault = f"expected a table of numbers, not {array.dtype} {array.shape}"
    require(array.dtype.kind in "fiuc", fault)
    require(array.ndim <= 2, fault + _ONE_ANTENNA * (bands > 1))
    if stored.ndim > 1 and stored.size == stored.shape[-1] == bands > 1:
        array = array[None]  # a single slot
    if array.ndim < 2:
        require(bands == 1 or not choice.several_columns, "it has a single column, so --snr-column cannot choose")
        array, selection = array.reshape(-1, 1), Selection([0])
    else:
        selection = choice.of_array(array.shape, lambda place: list(map(str, array[:_FIRST_LINES, place])))
    names = [""] * array.shape[1]
    cells = np.array(array[:, selection.columns], np.complex128 if array.dtype.kind == "c" else np.float64)
    return Readings(band_values(cells, selection, missing), selection, names, "", label_of(selection, names))


def _from_text(path: Path, head: bytes, choice: Choice, missing: Sequence[float], where: Sequence[str]) -> Readings:
    with open_text(path, head) as file:
        first_lines = list(islice(file, _FIRST_LINES))
        rest: Iterator[str] = file
        if respaced := respacing(first_lines):
            first_lines, rest = list(map(respaced, first_lines)), map(respaced, file)
        layout = layout_of(first_lines, choice, len(where))
        selection = layout.selection
        names = [name + unit for name, unit in zip(layout.names, layout.units, strict=True)]
        name, label = units.common_name([names[place] for place in selection.places]), label_of(selection, names)
        require(layout.sample, f"{label} holds no number")
        if not selection.imaginary:
            units.refuse_a_part(name, layout.names)
        conditions = conditions_of(where, layout.names)
        samples = read_samples(chain(first_lines, rest), layout, conditions)
    require(len(samples.values) or not where, f"no row has {' and '.join(where)}; {_seen(conditions, layout)}")
    found = [*doubts.about_first_rows(layout), *_drop_cut_row(samples)]
    values = band_values(samples.values, selection, missing)
    ends_between_bands = 0 < np.isnan(values[-1:]).sum() < values.shape[1]
    if not samples.cut_lines and not ends_between_bands:
        found += doubts.about_the_end(samples.last_line, read_unended_line(path), layout)
    if samples.times is not None:
        found += doubts.about_times(samples.times[~np.isnan(values).any(axis=1)], layout)
    name = units.with_unit(name, samples.units, label)
    if len(layout.names) == 1 and any("," in row.cells[0] for row in layout.sample):
        label += ", with decimal commas"
    label += f" where {' and '.join(where)}" if where else ""
    return Readings(values, selection, layout.names, name, label, found)


def _seen(conditions: Sequence[Condition], layout: Layout) -> str:
    return "; ".join(
        f"{layout.names[each.place] or each.place + 1} holds {', '.join(map(repr, islice(each.verdicts, _MOST_SHOWN)))}"
        for each in conditions
        if each.verdicts
    )


def _drop_cut_row(samples: Samples) -> list[str]:
    """A logger that is stopped leaves half a last row. Short rows elsewhere may be its habit, and are kept."""
    lines = samples.cut_lines
    if lines == [samples.last_line]:
        samples.values[-1] = np.nan
        return [f"line {lines[0]} has fewer cells than the header, so it is taken to be cut off, and is left out"]
    if lines:
        return [f"{len(lines)} rows, from line {lines[0]} on, are short and may be cut off; they are used as they are"]
    return []
