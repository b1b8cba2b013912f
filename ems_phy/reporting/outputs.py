"""The files that a run leaves beside its counts: CSV tables and plots."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from ems_phy.results.records import BerResult, LimitResult, Result, SimulateResult
from ems_phy.support.files import write_atomically

_FILES = {SimulateResult: "simulate.csv", BerResult: "ber.csv", LimitResult: "limits.csv"}


def _flat(record: object) -> dict[str, object]:
    row: dict[str, object] = {}
    for name, value in vars(record).items():
        if name.endswith("_ci"):
            row[f"{name}_low"], row[f"{name}_high"] = value or (None, None)
        elif name == "seeds":
            row[name] = " ".join(map(str, value))
        elif isinstance(value, str):  # a spreadsheet would run text that starts like a formula
            is_formula = value.lstrip().startswith(tuple("=+-@")) or value.startswith(("\t", "\r"))
            row[name] = "'" + value if is_formula else value
        elif not isinstance(value, list):
            row[name] = value
    return row


def _write_csv(rows: list[dict[str, object]], path: Path) -> None:
    if rows:
        writer = csv.DictWriter(text := io.StringIO(), list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
        content = text.getvalue()
        write_atomically(path, content if content.isascii() else "\ufeff" + content)  # else Excel guesses a code page


def write_outputs(
    results: Sequence[Result], folder: Path, complex: bool = False, traced: Sequence[Result] = ()
) -> None:
    """A CSV file for each kind of result and for the slots of any that are `traced`, and each plot as PNG and PDF.

    Only the plots follow `complex`.
    """
    from ems_phy.reporting.plots.gallery import plots_of
    from ems_phy.reporting.plots.layout import save

    for kind, name in _FILES.items():
        _write_csv([_flat(result) for result in results if isinstance(result, kind)], folder / name)
    listed = [result for result in traced if isinstance(result, SimulateResult) and result.trace]
    point = ("protocol", "snr_db", "max_delay", "n")
    slots = [{name: getattr(r, name) for name in point} | _flat(slot) for r in listed for slot in r.trace]
    _write_csv(slots, folder / "slots.csv")
    for shown in plots_of(results, complex, listed):
        save(shown.figure, folder / shown.name)
