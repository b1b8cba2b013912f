"""`plot`: a figure of any field of results against any other."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ems_phy.commands.stored import load_results
from ems_phy.options.commands import PlotOptions
from ems_phy.options.declaration import Given, command, first_of
from ems_phy.reporting.plots.curves import curve_plot
from ems_phy.reporting.plots.layout import rendered
from ems_phy.reporting.series import Words
from ems_phy.reporting.units import Units
from ems_phy.results.records import BerResult, LimitResult, SimulateResult
from ems_phy.support.errors import require, unknown
from ems_phy.support.files import write_atomically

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


def _axes(given: Any) -> list[Axes]:
    found = [] if given is None else list(np.ravel(given))
    fitting = given is None or (found and all(isinstance(axes, Axes) for axes in found))
    require(fitting, f"ax is Matplotlib's Axes, or one for each panel, not {given!r}")
    return found


@command(PlotOptions)
def plot(given: Given) -> Figure:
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
    options, results = first_of(PlotOptions, given), _results(given["results"])
    kind, *others = {type(result) for result in results}
    require(not others, "plot takes results of one command at a time; choose among those of load_results")
    known = [name for name, hint in get_type_hints(kind).items() if hint in _NUMBERS] + _DERIVED[kind]
    for name in (options.x, options.y):
        if name is not None and name not in known:
            raise unknown("axis", name, known)
    suffix = None if options.out is None else Path(options.out).suffix.lower()
    require(suffix in (None, *_PICTURES), f"out is a file that ends in {', '.join(_PICTURES)}, not {options.out!r}")
    y, style = options.y or ("fer" if kind is BerResult else "throughput"), options.style
    words = Words(options.title, options.xlabel, options.ylabel, options.labels)
    figure = curve_plot(results, options.x, y, Units(options.complex), words, style, _axes(options.ax))
    if options.out and suffix:
        write_atomically(Path(options.out), rendered(figure, suffix[1:], style))
    return figure
