"""One quantity of any results against another."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator, NullLocator

from ems_phy.reporting.names import point_name, shared_name, value_of, varying
from ems_phy.reporting.plots.axes import LOGARITHMIC, PACKET_LATENCIES, label_of
from ems_phy.reporting.plots.bounds import draw_references
from ems_phy.reporting.plots.lettering import entitle, legend, wrapped
from ems_phy.reporting.plots.looks import Look, Looks
from ems_phy.reporting.plots.series import Panel, conditions_of, grouped, in_common, panels_of, place_of, series_of
from ems_phy.reporting.plots.style import FAINT, canvas, logarithmic_y, stacked
from ems_phy.reporting.units import Units
from ems_phy.results.records import LimitResult
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import require

_ONE_PANEL, _OF_SEVERAL = (6.4, 4.2), (4.6, 3.6)
_A_ROW = 0.2  # inches, of a list
_MOST_TICKS = 9
_DEEPEST_BAR = 30  # on a logarithmic axis, an interval that reaches 0 is drawn this factor down
_HIGHEST_FLOOR = 0.1  # of an axis of error rates
_ARROW = Path([(0, 0), (0, -1), (-0.22, -0.65), (0, -1), (0.22, -0.65)])  # hangs from the value
_BOUND: dict[str, Any] = {"ls": "", "marker": _ARROW, "ms": 18, "mfc": "none"}
_ROOM_FOR_ARROWS = 0.08
_RANDOM_CODES: dict[str, Any] = {"ls": (0, (1, 2)), "ms": 3, "mfc": "white", "mew": 0.8}
_VISIBLY_UNDER = 0.985
_OF_IDEAL_CODES = {"throughput": "endless_limit", "packet_latency": "ideal_packet_latency"}


def _intervals(results: Sequence[Any], name: str) -> Floats:
    """The low ends, and the high ones."""
    if name == "share":
        return np.array([100 * np.array(result.throughput_ci) / result.matched_limit for result in results]).T
    return np.array([getattr(r, f"{name}_ci", None) or [value_of(r, name)] * 2 for r in results], np.float64).T


def _limits(results: Sequence[Any], y: str) -> Floats | None:
    found = np.array([value_of(result, _OF_IDEAL_CODES.get(y, "")) or np.nan for result in results])
    return None if np.isnan(found).all() else found


def _how_limited(results: Sequence[Any], y: str, word: str) -> str:
    """`word` is that for the throughput's limit. A tuned link's latency bounds nothing, so it is not called one."""
    on_phy = ", on what the PHY delivered in sounding" * any(value_of(r, "delivered_information") for r in results)
    unbuffered = ", with no limit on the buffer" * any(value_of(r, "buffer") for r in results)
    return f"{word if y == 'throughput' else 'ideal codes'} at endless slot length{on_phy}{unbuffered}"


def _draw_limits(axes: Axes, results: Sequence[Any], x: str, y: str, look: Look) -> None:
    """Random codes are drawn against n, and wherever else they lie visibly under the limits."""
    if (limits := _limits(results, y)) is None:
        return
    places = [place_of(result, x) for result in results]
    axes.plot(places, limits, **look.points(ms=3, mfc="none", mew=0.6, **FAINT))
    axes.plot([], [], "k-", label=f"faint lines: {_how_limited(results, y, 'limits')}", **FAINT)
    bounds = np.array([value_of(result, "random_coding_bound") or np.nan for result in results])
    if y == "throughput" and (bounds <= (1.0 if x == "n" else _VISIBLY_UNDER) * limits).any():
        axes.plot(places, bounds, **look.points(**_RANDOM_CODES))
        axes.plot([], [], "k", label="dotted lines: random codes at this slot length", ls=_RANDOM_CODES["ls"], lw=1.1)


def draw_series(
    axes: Axes, results: Sequence[Any], x: str, y: str, label: str, look: Look, with_limits: bool = True
) -> None:
    places, values = (np.array([place_of(result, name) for result in results], np.float64) for name in (x, y))
    low, high = _intervals(results, y)
    if isinstance(results[0], LimitResult):
        label += " (estimate)" * (results[0].method != "exact" and not results[0].n)
        axes.plot(places, values, label=label, **look.points(markevery=max(len(places) // 7, 1), ms=4))
        _draw_limits(axes, results, x, y, look)
        return
    seen = values > 0 if y in LOGARITHMIC else np.ones(len(values), np.bool_)
    low = np.maximum(low, values / _DEEPEST_BAR) if y in LOGARITHMIC else low
    errors = np.abs(np.array([low, high]) - values)[:, seen]
    axes.errorbar(places[seen], values[seen], errors, capsize=2, elinewidth=0.7, label=label, **look.points())
    if not seen.all():
        axes.set_ymargin(_ROOM_FOR_ARROWS)
        axes.plot(places[~seen], high[~seen], color=look.colour, **_BOUND)
        axes.plot(places[~seen], high[~seen], **look.points(ls="", ms=4))
        axes.plot(
            [], [], color="k", label="none seen: 95% upper bound" + ", that of the frames" * (y == "ber"), **_BOUND
        )
    if with_limits:
        _draw_limits(axes, results, x, y, look)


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


def _listed(axes: Axes, panel: Panel, y: str, units: Units) -> None:
    rows = [(label, result) for label, group in series_of(panel).items() for result in group]
    for row, (label, result) in enumerate(rows):
        value, (low, high) = value_of(result, y), _intervals([result], y)
        style = Looks().of(label, getattr(result, "protocol", None)).points(ls="")
        axes.errorbar([value], [row], xerr=np.abs([low - value, high - value]), capsize=2, elinewidth=0.7, **style)
        if (limit := _limits([result], y)) is not None:
            tick = f"tick: {_how_limited([result], y, 'limit')}"
            axes.plot(limit, [row], "k|", ms=10, alpha=FAINT["alpha"], label=tick)
    axes.set_yticks(range(len(rows)), [wrapped(label, 3.2) for label, _ in rows], parse_math=False, fontsize=8)
    axes.set(xlabel=label_of(y, units), ylim=(len(rows) - 0.5, -0.5))


def _frame(panels: list[Panel]) -> tuple[Figure, list[Axes]]:
    """Sweeps side by side, and a list below them."""
    swept, listed = sum(bool(panel.axis) for panel in panels), [panel for panel in panels if not panel.axis]
    columns = swept if swept <= 3 else 2 if swept == 4 else 3
    rows, size = -(-swept // (columns or 1)), _OF_SEVERAL if swept > 1 else _ONE_PANEL
    if not listed:
        figure, all_axes = canvas(columns, rows, size)
    else:
        lines = sum(wrapped(label, 3.2).count("\n") + 1 for label in series_of(listed[0]))
        heights = [size[1] * rows] * bool(swept) + [1.0 + _A_ROW * max(lines, len(listed[0].results))]
        figure, all_axes = stacked(max(size[0] * columns, _ONE_PANEL[0]), heights, columns, rows)
    for axes in all_axes[swept : len(all_axes) - len(listed)]:
        axes.set_visible(False)
    return figure, [*all_axes[:swept], *all_axes[len(all_axes) - len(listed) :]]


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
    (figure, all_axes), looks = _frame([panel for panel, _ in drawn]), Looks()
    differing = varying(shown, conditions_of(shown))
    for axes, (panel, lines) in zip(all_axes, drawn, strict=True):
        if panel.axis:
            _lines(axes, panel, y, looks, units, lines)
        else:
            _listed(axes, panel, y, units)
        own = shared_name(panel.results, [name for name in differing if name != panel.axis])
        axes.set_title(wrapped(own, 0.85 * _OF_SEVERAL[0]), fontsize=8, parse_math=False)
    entitle(figure, title, in_common(shown) + _left_out(results, len(shown)))
    legend(figure)
    return figure
