"""Reading a measured SNR log from a table of text or an .npy file. `docs/input-files.md` describes them."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ems_phy.channel.traces import doubts, units
from ems_phy.channel.traces.columns import Condition, conditions_of
from ems_phy.channel.traces.dialect import LineError, respacing
from ems_phy.channel.traces.layout import Layout, layout_of
from ems_phy.channel.traces.selection import Choice, OneColumn
from ems_phy.channel.traces.table import Samples, read_samples
from ems_phy.support.arrays import Array, Floats
from ems_phy.support.errors import InputError, require
from ems_phy.support.files import check_text, open_text, read_head, read_unended_line

MAX_MB = 200
_FIRST_LINES = 400
_MOST_SHOWN = 8
_HOW_TO_SAVE = "save the trace as CSV, in MATLAB by writematrix(x(:), 'trace.csv'), or with numpy.save"


@dataclass(frozen=True)
class SnrLog:
    """The SNRs of a log as ratios, and how they were read."""

    snrs: Floats
    column: str
    unit: str
    missing: int
    relative: str = ""
    """What the column holds, if that is only proportional to the SNR."""

    def __str__(self) -> str:
        return f"{len(self.snrs)} samples from {self.column}, read as {self.unit}; {self.missing} missing rows left out"


@dataclass(frozen=True)
class _Column:
    values: Array
    """Real or complex; NaN where there is no reading."""
    name: str
    label: str
    doubts: list[str] = field(default_factory=list)


def read_trace(
    path: str | Path,
    column: str | int | None = None,
    unit: str | None = None,
    missing: Sequence[float] = (),
    where: Sequence[str] = (),
) -> SnrLog:
    """Read the column with SNR in its name, or the one with this name or number (from 1).

    `unit` is `db` or `linear`. It may be left out where the header names it, or a value is negative. Values in
    `missing` are left out, and so are rows that fail a condition `COLUMN=VALUE` in `where`. Complex coefficients h
    give |h|^2.
    """
    path, choice = Path(path), OneColumn(None if column is None else str(column))
    head = read_head(path, MAX_MB)
    is_array = head.startswith(b"\x93NUMPY")
    is_other_array = re.match(rb"PK[\x03\x05]|MATLAB 5", head)
    require(not is_other_array, f"{path} is a zip, .npz or .mat file; {_HOW_TO_SAVE}")
    if not is_array:
        check_text(head, path)
    try:
        found = (
            _from_array(path, choice, missing, where) if is_array else _from_text(path, head, choice, missing, where)
        )
        known = found.values[~np.isnan(found.values)]
        relative = "received powers" if units.is_power(found.name) else ""
        if np.iscomplexobj(known):
            require((unit or "").lower() != "db", f"{found.label} holds complex coefficients, which are never in dB")
            known, unit, relative = np.abs(known) ** 2, "linear", "complex coefficients"
        in_db = units.is_in_db(known, found.name, found.label, unit)
    except InputError as error:
        separator = "," if isinstance(error, LineError) else ":"
        raise InputError(f"{path}{separator} {error}") from None
    for doubt in (*found.doubts, *doubts.about_values(known, in_db, bool(relative))):
        warnings.warn(f"{path}: {doubt}", stacklevel=2)
    snrs = 10 ** (known / 10) if in_db else known
    read_as = "|h|^2" if np.iscomplexobj(found.values) else "dB" if in_db else "linear"
    return SnrLog(snrs, found.label, read_as, len(found.values) - len(known), relative)


def _from_array(path: Path, choice: Choice, missing: Sequence[float], where: Sequence[str]) -> _Column:
    require(not where, "--where only applies to a table of text")
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False).squeeze()
    except (ValueError, EOFError, OverflowError, SyntaxError) as error:
        raise InputError(f"this is not a readable array of numbers ({error})") from None
    require(
        array.ndim <= 2 and array.dtype.kind in "fiuc", f"expected a table of numbers, not {array.dtype} {array.shape}"
    )
    label = "its only column"
    if array.ndim == 2:
        [place] = choice.of_array(array.shape, lambda place: list(map(str, array[:_FIRST_LINES, place]))).places
        array, label = array[:, place], f"column {place + 1}"
    values = np.array(array, np.complex128 if array.dtype.kind == "c" else np.float64, ndmin=1)
    values[np.isin(values, missing)] = np.nan
    return _Column(values, "", label)


def _from_text(path: Path, head: bytes, choice: Choice, missing: Sequence[float], where: Sequence[str]) -> _Column:
    with open_text(path, head) as file:
        first_lines = list(islice(file, _FIRST_LINES))
        rest: Iterator[str] = file
        if respaced := respacing(first_lines):
            first_lines, rest = list(map(respaced, first_lines)), map(respaced, file)
        layout = layout_of(first_lines, choice, len(where))
        [place] = layout.selection.places
        name = layout.names[place] + layout.units[place]
        label = f"column {name or place + 1!r}" if name or len(layout.names) > 1 else "its only column"
        require(layout.sample, f"{label} holds no number")
        units.refuse_a_part(name, layout.names)
        conditions = conditions_of(where, layout.names)
        samples = read_samples(chain(first_lines, rest), layout, conditions)
    require(len(samples.values) or not where, f"no row has {' and '.join(where)}; {_seen(conditions, layout)}")
    values = samples.values[:, 0]
    values[np.isin(values, missing)] = np.nan
    found = [*doubts.about_first_rows(layout), *_drop_cut_row(samples)]
    if not samples.cut_lines:
        found += doubts.about_the_end(samples.last_line, read_unended_line(path), layout)
    if samples.times is not None:
        found += doubts.about_times(samples.times[~np.isnan(values)], layout)
    name = units.with_unit(name, samples.units, label)
    if len(layout.names) == 1 and any("," in row.cells[0] for row in layout.sample):
        label += ", with decimal commas"
    return _Column(values, name, label + (f" where {' and '.join(where)}" if where else ""), found)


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
