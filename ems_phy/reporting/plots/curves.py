"""One quantity of any results against another."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from ems_phy.reporting.names import point_name, shared_name, varying
from ems_phy.reporting.plots.axes import LOGARITHMIC, PACKET_LATENCIES, label_of
from ems_phy.reporting.plots.bounds import draw_references, share_bounds
from ems_phy.reporting.plots.frames import SCREEN, BorrowedFrame, Frame, Style
from ems_phy.reporting.plots.lettering import add_key
from ems_phy.reporting.plots.looks import Look, Looks
from ems_phy.reporting.plots.marks import draw_row, draw_series, draw_targets
from ems_phy.reporting.plots.series import (
    Panel,
    conditions_of,
    excess_power,
    grouped,
    in_common,
    panels_of,
    place_of,
    series_of,
    title_of,
)
from ems_phy.reporting.plots.style import logarithmic_y
from ems_phy.reporting.plots.words import Words, renamed
from ems_phy.reporting.units import Units
from ems_phy.results.records import LimitResult
from ems_phy.support.errors import Notice, require

_MOST_TICKS = 9
_HIGHEST_FLOOR = 0.1  # of an axis of error rates
_USUAL_WORDS = Words()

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
    """Codes of one size on one channel share their bounds, which are then drawn once, in black."""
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


def _list(axes: Axes, all_series: list[_Series], y: str, frame: Frame) -> None:
    rows = [(series.label, result) for series in all_series for result in series.results]
    for row, (_, result) in enumerate(rows):
        draw_row(axes, row, result, y)
    names = [frame.list_name(label) for label, _ in rows]
    axes.set_yticks(range(len(rows)), names, parse_math=False, fontsize=frame.font.points)
    axes.set_ylim(len(rows) - 0.5, -0.5)


def _place_or_last(result: Any, name: str) -> float:
    return math.inf if (place := place_of(result, name)) is None else float(place)


def _span(line: Sequence[Any], name: str) -> str:
    return " to ".join(dict.fromkeys(filter(None, (point_name(end, [name]) for end in (line[0], line[-1])))))


def _along(results: Sequence[Any], x: str) -> tuple[Panel, Lines]:
    """A measured quantity is no condition, so each series runs along the results' largest sweep, and says so."""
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


def _standing(result: Any) -> str:
    """What a figure is, if it was not measured on real bits."""
    if isinstance(result, LimitResult):
        return result.method if result.n else "limit"
    return getattr(result, "kind", "")


def _with_standing(lines: Lines) -> Lines:
    """For a plot that has no heading to say so."""
    standings = {name: _standing(line[0]) for name, line in lines.items()}
    return {name if says in name else f"{name}, {says}": lines[name] for name, says in standings.items()}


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
    """A list has the quantity `y` along its horizontal axis."""
    swept = [panel.axis for panel in panels if panel.axis]
    require(words.xlabel is None or len(swept) < 2, f"xlabel names one axis, so choose an x among {', '.join(swept)}")

    def own_or(own: str | None, usual: str) -> str:
        return usual if own is None else own

    quantity = own_or(words.ylabel, label_of(y, units))
    of_list = quantity if swept else own_or(words.xlabel, quantity)
    return [(own_or(words.xlabel, label_of(x, units)), quantity) if x else (of_list, "") for x, _ in panels]


def curve_plot(
    results: Sequence[Any],
    x: str | None,
    y: str,
    units: Units,
    words: Words = _USUAL_WORDS,
    style: Style = SCREEN,
    given: Sequence[Axes] = (),
) -> Figure:
    """The results are of one command. Without `x`, each sweep has a panel. Those are the `given` axes, if any."""
    shown = [units.scaled(r) for r in results if all(place_of(r, name) is not None for name in filter(None, (x, y)))]
    require(shown, f"none of the results has {' and '.join(filter(None, (x, y)))}")
    drawn = [_along(shown, x)] if x else [(panel, series_of(panel)) for panel in panels_of(shown)]
    panels, left_out = [panel for panel, _ in drawn], _left_out(results, len(shown))
    headed = not given and not style.captioned and words.title != ""
    by_panel = [lines if headed else _with_standing(lines) for _, lines in drawn]
    series, labels = _all_series(by_panel, words, Looks(given)), _axis_labels(panels, y, units, words)
    listed = [each.label for each in series[-1] for _ in each.results] if panels[-1].axis is None else []
    frame = BorrowedFrame(panels, listed, style, given) if given else Frame(panels, listed, style)
    differing = varying(shown, conditions_of(shown))
    for axes, panel, own_series, axis_labels in zip(frame.panels, panels, series, labels, strict=True):
        if panel.axis:
            _sweep(axes, own_series, panel.axis, y)
        else:
            _list(axes, own_series, y, frame)
        own = shared_name(panel.results, [name for name in differing if name != panel.axis])
        frame.name_panel(axes, own, *axis_labels, listed=not panel.axis)
    for caveat in filter(None, [] if headed else [excess_power(shown), left_out]):
        add_key(frame.panels[0], caveat, ls="")
    title = title_of(results) if words.title is None and headed else words.title or ""
    frame.finish(title, "; ".join(filter(None, [in_common(shown), left_out])), headed)
    return frame.figure
