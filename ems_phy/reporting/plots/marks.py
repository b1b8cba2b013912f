"""How results are marked on a panel: as a series with its intervals and limits, or as the rows of a list."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path

from ems_phy.reporting.names import value_of
from ems_phy.reporting.plots.axes import LOGARITHMIC, label_of
from ems_phy.reporting.plots.lettering import wrapped
from ems_phy.reporting.plots.looks import Look, Looks
from ems_phy.reporting.plots.series import Panel, place_of, series_of
from ems_phy.reporting.plots.style import FAINT
from ems_phy.reporting.units import Units
from ems_phy.results.records import LimitResult
from ems_phy.support.arrays import Floats

_DEEPEST_BAR = 30  # on a logarithmic axis, an interval that reaches 0 is drawn this factor down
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


def draw_list(axes: Axes, panel: Panel, y: str, units: Units) -> None:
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
