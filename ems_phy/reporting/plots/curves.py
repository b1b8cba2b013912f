"""One quantity of any results against another."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator, NullLocator

from ems_phy.reporting.names import LOGARITHMIC, PACKET_LATENCIES, label_of, point_name, shared_name, varying
from ems_phy.reporting.plots.bounds import draw_references, share_bounds
from ems_phy.reporting.plots.layout import (
    SMALL,
    add_key,
    canvas,
    entitle,
    inches_of,
    legend,
    legend_within,
    logarithmic_y,
    styled,
    wrapped,
)
from ems_phy.reporting.plots.marks import Look, Looks, draw_row, draw_series, draw_targets
from ems_phy.reporting.series import (
    Panel,
    Words,
    conditions_of,
    excess_power,
    grouped,
    in_common,
    panels_of,
    place_of,
    renamed,
    series_of,
    title_of,
)
from ems_phy.reporting.units import Units
from ems_phy.results.records import LimitResult
from ems_phy.support.errors import Notice, require

_MOST_TICKS = 9
_HIGHEST_FLOOR = 0.1  # of an axis of error rates
_USUAL_WORDS = Words()
_SIZES = {"screen": ((6.4, 4.2), (4.6, 3.6), 2), "ieee": ((3.5, 2.4), (3.5, 2.0), 1)}
"""Each style's inches of a lone panel, those of one among several, and how many stand side by side."""
_LIST_NAMES = 0.45  # of a list's width
_MARGIN, _LINE = 0.3, 0.17  # inches

Lines = dict[str, list[Any]]
"""The results of each series, by its name."""


class _Series(NamedTuple):
    label: str
    look: Look
    results: list[Any]


def _scale_of_x(axes: Axes, places: list[float], name: str) -> None:
    if name in LOGARITHMIC and places[0] > 0:
        axes.set_xscale("log")
        if len(places) <= _MOST_TICKS:
            axes.set_xticks(places, [f"{place:g}" for place in places])
            axes.xaxis.set_minor_locator(NullLocator())
    elif len(places) > 1 and all(isinstance(place, int) for place in places):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _with_references(all_series: list[_Series]) -> list[_Series]:
    """The series to draw bounds for. Codes of one size on one channel share theirs, drawn once in black."""
    if not share_bounds([series.results[0] for series in all_series]):
        return all_series
    longest = max(all_series, key=lambda series: len(series.results))
    return [longest._replace(look=longest.look._replace(colour="k"))]


def _sweep(axes: Axes, all_series: list[_Series], x: str, y: str) -> None:
    for label, look, results in all_series:
        draw_series(axes, results, x, y, label, look)
    _scale_of_x(axes, sorted({place_of(result, x) for series in all_series for result in series.results}), x)
    axes.set_yscale("log" if y in LOGARITHMIC else "linear")
    draw_targets(axes, [series.results for series in all_series], x, y)
    if y in PACKET_LATENCIES:
        logarithmic_y(axes)
    if y == "fer" and x in ("ebn0_db", "snr_db"):
        floor = min(axes.get_ylim()[0], _HIGHEST_FLOOR)
        for _, look, results in _with_references(all_series):
            draw_references(axes, results, x, floor, look)
        axes.set_ylim(floor, 1.3)


def _list(axes: Axes, all_series: list[_Series], y: str, names: list[str]) -> None:
    for row, result in enumerate(result for series in all_series for result in series.results):
        draw_row(axes, row, result, y)
    axes.set_yticks(range(len(names)), names, parse_math=False, fontsize=SMALL)
    axes.set_ylim(len(names) - 0.5, -0.5)


def _place_or_last(result: Any, name: str) -> float:
    return math.inf if (place := place_of(result, name)) is None else float(place)


def _span(line: Sequence[Any], name: str) -> str:
    return " to ".join(dict.fromkeys(filter(None, (point_name(end, [name]) for end in (line[0], line[-1])))))


def _along(results: Sequence[Any], x: str) -> tuple[Panel, Lines]:
    """The panel and the series against `x`. If that is a measured quantity, each runs along the largest sweep."""
    panel = Panel(x, list(results))
    if x in conditions_of(results):
        return panel, series_of(panel)
    swept = panels_of(results)[0].axis
    lines = grouped(results, varying(results, [name for name in conditions_of(results) if name != swept]))
    if swept is None:
        return panel, lines
    in_order = {label: sorted(line, key=lambda r: _place_or_last(r, swept)) for label, line in lines.items()}
    return panel, {", ".join(filter(None, [label, _span(line, swept)])): line for label, line in in_order.items()}


def _left_out(results: Sequence[Any], shown: int) -> str:
    missing, overloaded = len(results) - shown, sum(bool(getattr(result, "overloaded", False)) for result in results)
    why = "left out as overloaded" if missing == overloaded else "have no such value, and are left out"
    return f"{missing} of {len(results)} points {why}" * bool(missing)


def _method_of(result: Any) -> str:
    """How a result was found, if it was not measured on real bits."""
    if isinstance(result, LimitResult):
        return result.method if result.n else "limit"
    return getattr(result, "kind", "")


def _with_methods(lines: Lines) -> Lines:
    """The series with that method in their names, for a plot that has no heading to give it."""
    methods = {name: _method_of(line[0]) for name, line in lines.items()}
    return {name if says in name else f"{name}, {says}": lines[name] for name, says in methods.items()}


def _all_series(by_panel: list[Lines], words: Words, looks: Looks) -> list[list[_Series]]:
    firsts = {name: line[0] for lines in by_panel for name, line in lines.items()}
    labels = renamed(list(firsts), words.labels, {getattr(result, "protocol", "") for result in firsts.values()})
    kinds = {name: getattr(result, "kind", "") for name, result in firsts.items()}
    if unsaid := [name for name, kind in kinds.items() if kind in name and kind[:5] not in labels[name].lower()]:
        warnings.warn(f"these sent no real bits, so say that in the caption: {'; '.join(unsaid)}", Notice, stacklevel=2)

    def series(name: str, line: list[Any]) -> _Series:
        behind = bool(getattr(line[0], "kind", "")) and not all(kinds.values())
        return _Series(labels[name], looks.of(name, getattr(line[0], "protocol", None), behind), line)

    return [[series(*named) for named in lines.items()] for lines in by_panel]


def _axis_labels(panels: list[Panel], y: str, units: Units, words: Words) -> list[tuple[str, str]]:
    """The two labels of each panel. A list has the quantity `y` along its horizontal axis."""
    swept = [panel.axis for panel in panels if panel.axis]
    require(words.xlabel is None or len(swept) < 2, f"xlabel names one axis, so choose an x among {', '.join(swept)}")

    def own_or(own: str | None, usual: str) -> str:
        return usual if own is None else own

    quantity = own_or(words.ylabel, label_of(y, units))
    of_list = quantity if swept else own_or(words.xlabel, quantity)
    return [(own_or(words.xlabel, label_of(x, units)), quantity) if x else (of_list, "") for x, _ in panels]


def _new_figure(shown: list[Panel], names: list[str], style: str) -> tuple[Figure, list[Axes]]:
    """The sweeps side by side, and below them a list with rows of these names."""
    (lone, among_several, most_columns), sweeps = _SIZES[style], len(shown) - bool(names)
    columns, lines = min(sweeps or 1, most_columns), max((name.count("\n") + 1 for name in names), default=0)
    of_list = (1 + len(names) * (0.05 + 0.135 * lines)) * bool(names)
    figure, panels = canvas(columns, -(-sweeps // columns), among_several if sweeps > 1 else lone, of_list)
    figure.style = style
    for axes in panels[sweeps : len(panels) - bool(names)]:
        axes.set_visible(False)
    return figure, [axes for axes in panels if axes.get_visible()]


def _name_panel(axes: Axes, titles: list[str], xlabel: str, ylabel: str, names: list[str]) -> None:
    """Give a panel its texts, each wrapped to its side. The `names` of a list take from its width."""
    cell, points = axes.get_subplotspec(), axes.xaxis.label.get_fontproperties().get_size_in_points()
    rows, columns = cell.get_gridspec().get_geometry() if cell else (1, 1)
    width = axes.figure.bbox.width / axes.figure.dpi / columns - max(map(inches_of, names), default=_MARGIN) - _MARGIN
    axes.set_xlabel(wrapped(xlabel, width, points), parse_math=False)
    axes.set_ylabel(
        wrapped(ylabel, axes.figure.bbox.height / axes.figure.dpi / rows - _MARGIN, points), parse_math=False
    )
    if title := "\n".join(wrapped(part, width) for part in titles if part):
        axes.set_title(title, fontsize=SMALL, parse_math=False)


def _finish(figure: Figure, title: str, conditions: str, headed: bool) -> None:
    """Add the heading and the legend. The conditions are the figure's label too, for writing a caption."""
    lines = max(axes.get_xlabel().count("\n") + len(axes.get_title().splitlines()) for axes in figure.axes)
    figure.set(label=conditions, figheight=figure.get_figheight() + _LINE * lines)
    entitle(figure, title, conditions * headed)
    legend(figure)


def _borrowed(given: Sequence[Axes], panels: list[Panel], style: str) -> tuple[Figure, list[Axes]]:
    """A user's own axes, one for each panel. They take a journal's font, and the rest of their figure stays."""
    kinds = " and ".join(f"a sweep of {panel.axis}" if panel.axis else "a list of points" for panel in panels)
    require(len(given) == len(panels), f"the results make {kinds}, so give as many axes as that, or choose an x")
    family, points = rcParams["font.family"][0], rcParams["font.size"]
    for axes in given if style == "ieee" else ():
        axes.tick_params(which="both", labelsize=points, labelfontfamily=family)
        for text in axes.findobj(Text):
            text.set(fontfamily=family, fontsize=points)
    return given[0].figure.figure, list(given)


def curve_plot(
    results: Sequence[Any],
    x: str | None,
    y: str,
    units: Units,
    words: Words = _USUAL_WORDS,
    style: str = "screen",
    given: Sequence[Axes] = (),
) -> Figure:
    """`y` against `x` for the results of one command, on any `given` axes. Without `x`, each sweep has a panel."""
    shown = [units.scaled(r) for r in results if all(place_of(r, name) is not None for name in filter(None, (x, y)))]
    require(shown, f"none of the results has {' and '.join(filter(None, (x, y)))}")
    drawn = [_along(shown, x)] if x else [(panel, series_of(panel)) for panel in panels_of(shown)]
    panels, left_out = [panel for panel, _ in drawn], _left_out(results, len(shown))
    headed = not given and style != "ieee" and words.title != ""
    by_panel = [lines if headed else _with_methods(lines) for _, lines in drawn]
    title = title_of(results) if words.title is None and headed else words.title or ""
    differing, conditions = varying(shown, conditions_of(shown)), "; ".join(filter(None, [in_common(shown), left_out]))
    with styled(style):
        series, labels = _all_series(by_panel, words, Looks(given)), _axis_labels(panels, y, units, words)
        rows = [each.label for each in series[-1] for _ in each.results] if panels[-1].axis is None else []
        names = [wrapped(row, _LIST_NAMES * _SIZES[style][0][0]) for row in rows]
        figure, all_axes = _borrowed(given, panels, style) if given else _new_figure(panels, names, style)
        for axes, panel, own_series, axis_labels in zip(all_axes, panels, series, labels, strict=True):
            if panel.axis:
                _sweep(axes, own_series, panel.axis, y)
            else:
                _list(axes, own_series, y, names)
            own = shared_name(panel.results, [name for name in differing if name != panel.axis])
            _name_panel(axes, [title] * (axes in given[:1]) + [own], *axis_labels, names * (not panel.axis))
        for caveat in filter(None, [] if headed else [excess_power(shown), left_out]):
            add_key(all_axes[0], caveat, ls="")
        for axes in given:
            legend_within(axes)
        if not given:
            _finish(figure, title, conditions, headed)
    return figure
