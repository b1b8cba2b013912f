"""Reading measured SNR logs from CSV or .npy."""

import csv
import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ems_phy.support.arrays import Floats
from ems_phy.support.errors import InputError, require, unknown
from ems_phy.support.files import decode_text, read_bytes

MAX_MB = 200
_ABSENT = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_SNR_NAME = re.compile(r"si?nr|snir", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand |sub)?(total|sum|average|mean|median|min|max|count)\b", re.IGNORECASE)
_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class SnrLog:
    """The SNRs of a log as ratios, and how they were read."""

    snrs: Floats
    column: str
    unit: str
    missing: int

    def __str__(self) -> str:
        return f"{len(self.snrs)} samples from {self.column}, read as {self.unit}; {self.missing} missing rows left out"


def read_trace(
    path: str | Path, column: str | None = None, unit: str | None = None, missing: Sequence[float] = ()
) -> SnrLog:
    """Read the column with SNR in its name, or the one named. Values in `missing` are left out.

    `unit` is `db` or `linear`. It may be left out where the header names it, or a value is negative.
    """
    path = Path(path)
    raw = read_bytes(path, MAX_MB)
    if raw.startswith(b"\x93NUMPY"):
        name, values = "", _npy(raw, path)
    else:
        name, values = _table(decode_text(raw, path, lenient=True), path, column)
    label = f"column {name!r}" if name else "its only column"
    known = values[~np.isnan(values) & ~np.isin(values, missing)]
    require(len(known), f"{path}: {label} holds no number")
    require(np.isfinite(known).all(), f"{path}: {label} holds an infinite value")
    stated = (
        "db"
        if re.search(r"(?<![a-z])db(?![a-z])|(?<=nr)db", name.lower())
        else "linear"
        if "linear" in name.lower()
        else None
    )
    unit = (unit or stated or ("db" if known.min() < 0 else "")).lower()
    require(unit in ("db", "linear"), f"{path}: say whether {label} is in dB or linear, with --snr-unit db or linear")
    require(stated in (None, unit), f"{path}: {label} says that it is {stated}, not {unit}")
    if unit == "linear":
        require(known.min() >= 0, f"{path}: {label} holds {known.min():g}, and a linear SNR is never negative")
    else:
        require(
            known.max() <= 400, f"{path}: {label} holds {known.max():g} dB; if that marks no reading, use --missing"
        )
        for marker, count in Counter(known[(known < -60) | (known > 90)].tolist()).most_common(3):
            warnings.warn(
                f"{path}: {count} rows hold {marker:g} dB, which looks like a marker for no reading; "
                f"they are used as they are unless you give --missing {marker:g}",
                stacklevel=2,
            )
    return SnrLog(
        10 ** (known / 10) if unit == "db" else known, label, "dB" if unit == "db" else unit, len(values) - len(known)
    )


def _npy(raw: bytes, path: Path) -> Floats:
    try:
        array = np.load(io.BytesIO(raw), allow_pickle=False).squeeze()
    except (ValueError, EOFError, MemoryError, SyntaxError) as error:
        raise InputError(f"{path} is not a readable array of numbers ({error})") from None
    require(
        array.ndim <= 1 and array.dtype.kind in "fiu",
        f"{path} must hold one row of real numbers, not {array.dtype} {array.shape}",
    )
    return np.asarray(array, np.float64).ravel()


def _clean(cell: str) -> str:
    return " ".join(cell.replace("\u2212", "-").replace("\u200b", "").replace("\ufeff", "").split()).removeprefix("'")


def _rows(text: str, path: Path) -> tuple[list[_Row], str]:
    """The rows that are not blank, with their line numbers, and the delimiter."""
    lines = [
        "" if line.lstrip().startswith(("#", "```")) and not line.lstrip().upper().startswith("#N/A") else line
        for line in text.split("\n")
    ]
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines[:200] if line.strip()]
    delimiter = next((d for d in "\t;|," if 2 * sum(d in line for line in sample) > len(sample)), ",")
    if (
        delimiter == ","
        and sample
        and "," not in sample[0]
        and all(_NUMBER.fullmatch(line.strip()) or line.strip() in _ABSENT for line in sample[1:])
    ):
        delimiter = ";"  # one column, with decimal commas
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=True)
    try:
        rows = [(reader.line_num, [_clean(cell) for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    return [row for row in rows if any(row[1])], delimiter


def _header(rows: list[_Row], path: Path, column: str | None) -> tuple[int, int]:
    """Which row is the header (-1 if there is none), and which of its cells names the SNR."""
    first = next(
        (i for i, (_, cells) in enumerate(rows[:50]) if any(_NUMBER.fullmatch(c) or c == "-" for c in cells)),
        min(len(rows), 50),
    )
    widest = max((sum(map(bool, cells)) for _, cells in rows[:first]), default=0)
    headers = [i for i in reversed(range(first)) if sum(map(bool, rows[i][1])) > 1 or widest == 1]
    for index in headers:
        cells = rows[index][1]
        hits = [
            i
            for i, cell in enumerate(cells)
            if (cell.lower() == _clean(column).lower() if column else _SNR_NAME.search(cell))
        ]
        require(
            len(hits) <= 1,
            f"{path}: the columns {[cells[i] for i in hits]} could all be the SNR; name one with --snr-column",
        )
        if hits:
            return index, hits[0]
    if column:
        raise InputError(
            f"{path}: {unknown('column', column, rows[headers[0]][1] if headers else ['(there is no header)'])}"
        )
    if all(len(cells) == 1 for _, cells in rows) and not first:
        return -1, 0
    names = f" among {rows[headers[0]][1]}" if headers else ""
    raise InputError(f"{path}: no column{names} has SNR in its name; name one with --snr-column")


def _table(text: str, path: Path, column: str | None) -> tuple[str, Floats]:
    rows, delimiter = _rows(text, path)
    require(rows, f"{path} is empty")
    at, index = _header(rows, path, column)
    header = rows[at][1] if at >= 0 else [""]
    name, values = header[index], list[float]()
    for line, cells in rows[at + 1 :]:
        where = f"{path}, line {line}"
        if cells == header:  # logs joined end to end
            continue
        require(not any(cells[len(header) :]), f"{where}: there are more cells than the header has")
        require(not _SUMMARY.match(cells[0]), f"{where}: {cells[0]!r} starts a summary row, not a sample; remove it")
        cell = cells[index] if index < len(cells) else ""
        numberless = not any(map(str.isdigit, "".join(cells)))
        if not values and numberless and (len(cells) > 1 or cell.lower() not in _ABSENT):  # a row of units
            name += f" {cell}"
        elif cell.lower() in _ABSENT:
            values.append(math.nan)
        else:
            require(_NUMBER.fullmatch(cell), f"{where}: {cell[:30]!r} in column {name!r} is not a number")
            ambiguous = delimiter == "," and re.fullmatch(r"-?[1-9][0-9]{0,2},[0-9]{3}", cell)
            require(
                not ambiguous, f"{where}: the comma in {cell!r} could mark decimals or thousands; write it with a point"
            )
            values.append(float(cell.replace(",", ".")))
    return name, np.array(values)
