"""One quantity of any results against another."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from ems_phy.reporting.names import point_name, shared_name, varying
from ems_phy.reporting.plots.axes import LOGARITHMIC, PACKET_LATENCIES, label_of
from ems_phy.reporting.plots.bounds import draw_references
from ems_phy.reporting.plots.frames import OF_SEVERAL, frame
from ems_phy.reporting.plots.lettering import entitle, legend, wrapped
from ems_phy.reporting.plots.looks import Looks
from ems_phy.reporting.plots.marks import draw_list, draw_series
from ems_phy.reporting.plots.series import Panel, conditions_of, grouped, in_common, panels_of, place_of, series_of
from ems_phy.reporting.plots.style import logarithmic_y
from ems_phy.reporting.units import Units
from ems_phy.support.errors import require

_MOST_TICKS = 9
_HIGHEST_FLOOR = 0.1  # of an axis of error rates


def _scale_of_x(axes: Axes, places: list[float], name: str) -> None:
    if name in LOGARITHMIC and places[0] > 0:
        axes.set_xscale("log")
        if len(places) <= _MOST_TICKS:
            axes.set_xticks(places, [f"{place:g}" for place in places])
            axes.xaxis.set_minor_locator(NullLocator())
    elif len(places) > 1 and all(isinstance(place, int) for place in places):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _lines(axes: Axes, panel: Panel, y: str, looks: Looks, units: Units, lines: dict[str, list[Any]]) -> None:
    assert panel.axis is not None
    for label, line in lines.items():
        draw_series(axes, line, panel.axis, y, label, looks.of(label, getattr(line[0], "protocol", None)))
    _scale_of_x(axes, sorted({place_of(result, panel.axis) for result in panel.results}), panel.axis)
    axes.set(
        xlabel=label_of(panel.axis, units), ylabel=label_of(y, units), yscale="log" if y in LOGARITHMIC else "linear"
    )
    if y in PACKET_LATENCIES:
        logarithmic_y(axes)
    if y == "fer" and panel.axis in ("ebn0_db", "snr_db"):
        floor = min(axes.get_ylim()[0], _HIGHEST_FLOOR)
        for label, line in lines.items():
            draw_references(axes, line, panel.axis, floor, looks.of(label))
        axes.set_ylim(floor, 1.3)


def _place_or_last(result: Any, name: str) -> float:
    return math.inf if (place := place_of(result, name)) is None else float(place)


def _span(line: Sequence[Any], name: str) -> str:
    return " to ".join(dict.fromkeys(filter(None, (point_name(end, [name]) for end in (line[0], line[-1])))))


def _along(results: Sequence[Any], x: str) -> tuple[Panel, dict[str, list[Any]]]:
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
    return f"; {missing} of {len(results)} points {why}" * bool(missing)


def curve_plot(results: Sequence[Any], x: str | None, y: str, units: Units, title: str) -> Figure:
    """The results are of one kind. Without `x`, each sweep has a panel."""
    shown = [units.scaled(r) for r in results if all(place_of(r, name) is not None for name in filter(None, (x, y)))]
    require(shown, f"none of the results has {' and '.join(filter(None, (x, y)))}")
    drawn = [_along(shown, x)] if x else [(panel, series_of(panel)) for panel in panels_of(shown)]
    (figure, all_axes), looks = frame([panel for panel, _ in drawn]), Looks()
    differing = varying(shown, conditions_of(shown))
    for axes, (panel, lines) in zip(all_axes, drawn, strict=True):
        if panel.axis:
            _lines(axes, panel, y, looks, units, lines)
        else:
            draw_list(axes, panel, y, units)
        own = shared_name(panel.results, [name for name in differing if name != panel.axis])
        axes.set_title(wrapped(own, 0.85 * OF_SEVERAL[0]), fontsize=8, parse_math=False)
    entitle(figure, title, in_common(shown) + _left_out(results, len(shown)))
    legend(figure)
    return figure
