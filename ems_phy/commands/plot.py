"""`plot`."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ems_phy.commands.signatures import command
from ems_phy.commands.stored import load_results
from ems_phy.reporting.plots.curves import curve_plot
from ems_phy.reporting.plots.frames import STYLES
from ems_phy.reporting.plots.style import rendered
from ems_phy.reporting.plots.words import Labels, Words
from ems_phy.reporting.units import Units
from ems_phy.results.records import BerResult, LimitResult, Result, SimulateResult
from ems_phy.support.errors import require, unknown
from ems_phy.support.files import write_atomically
from ems_phy.support.scalars import as_flag

_NUMBERS = (int, float, int | None, float | None)
_DERIVED: dict[type, list[str]] = {SimulateResult: ["share", "doppler"], LimitResult: ["doppler"], BerResult: []}
_PICTURES = (".png", ".pdf", ".svg", ".eps")


def _results(given: Any) -> list[Any]:
    if isinstance(given, str | Path):
        return load_results(given)
    results = list(given) if isinstance(given, Iterable) else [given]
    fitting = results and all(type(result) in _DERIVED for result in results)
    require(fitting, "plot takes the results of simulate, limits or ber, or a folder of them")
    return results


def _labels(given: Any) -> Labels | None:
    if given is None or isinstance(given, str):
        return given
    require(isinstance(given, Iterable), f"labels is a list of names or a dictionary of new ones, not {given!r}")
    labels = dict(given) if isinstance(given, Mapping) else list(given)
    texts = [*labels, *labels.values()] if isinstance(labels, dict) else labels
    require(all(isinstance(text, str) for text in texts), f"labels holds text, not {given!r}")
    return labels


def _words(labels: Any, **texts: Any) -> Words:
    for name, text in texts.items():
        require(text is None or isinstance(text, str), f"{name} is text, not {text!r}")
    return Words(**texts, labels=_labels(labels))


def _axes(given: Any) -> list[Axes]:
    found = [] if given is None else list(np.ravel(given))
    fitting = given is None or (found and all(isinstance(axes, Axes) for axes in found))
    require(fitting, f"ax is Matplotlib's Axes, or one for each panel, not {given!r}")
    return found


@command
def plot(
    results: Iterable[Result] | Result | str | Path,
    x: str | None = None,
    y: str | None = None,
    *,
    complex: bool = False,
    title: str | None = None,
    out: str | Path | None = None,
    style: str = "screen",
    xlabel: str | None = None,
    ylabel: str | None = None,
    labels: Labels | None = None,
    ax: Axes | Iterable[Axes] | None = None,
) -> Figure:
    """A Matplotlib figure of results, or of a folder of them. With `out` it is also written, as PNG, PDF, SVG or EPS.

    `x` and `y` are any numeric fields, or `share` and `doppler`. By default each sweep has a panel, which shows the
    throughput or the frame error rate. The style `ieee` fits one column of 3.5 inches, with text of 8 points.
    `labels` names the series in the legend's order, or maps the plot's words to yours. With `ax` the plot goes on
    your own axes. There, in the style `ieee` and with an empty `title`, no heading gives the conditions of the run.

    >>> from ems_phy import limits
    >>> figure = plot(limits("harq-inr,brq", snr_db="0:30:10"), complex=True)
    >>> figure.axes[0].get_ylabel()
    'Throughput (bit per complex symbol)'
    """
    found = _results(results)
    kinds = {type(result) for result in found}
    require(len(kinds) == 1, "plot takes results of one command at a time; choose among those of load_results")
    kind = kinds.pop()
    known = [field.name for field in fields(kind) if field.type in _NUMBERS] + _DERIVED[kind]
    for name in (x, y):
        if name is not None and name not in known:
            raise unknown("axis", name, known)
    if not isinstance(style, str) or style.lower() not in STYLES:
        raise unknown("style", style, STYLES)
    words, chosen = _words(labels, title=title, xlabel=xlabel, ylabel=ylabel), STYLES[style.lower()]
    picture = out is None or (isinstance(out, str | Path) and Path(out).suffix.lower() in _PICTURES)
    require(picture, f"out is a file that ends in {', '.join(_PICTURES)}, not {out!r}")
    y, units = y or ("fer" if kind is BerResult else "throughput"), Units(as_flag(complex, "complex"))
    figure = curve_plot(found, x, y, units, words, chosen, _axes(ax))
    if out is not None:
        write_atomically(Path(out), rendered(figure, Path(out).suffix.lower()[1:], chosen.dpi))
    return figure
