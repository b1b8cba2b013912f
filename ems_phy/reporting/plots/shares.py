"""The share of its limit that each protocol reaches, against SNR, delay and slot length."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ems_phy.reporting.names import point_name
from ems_phy.reporting.plots.series import AXES, DASHES, LOGARITHMIC, SERIES, curves
from ems_phy.reporting.plots.style import canvas, colour, legend, marker
from ems_phy.results.records import SimulateResult

_SWEEPS = ("snr_db", "max_delay", "n")


def _others(axis: str) -> list[str]:
    return [name for name in _SWEEPS if name != axis]


def _along(results: Sequence[SimulateResult], axis: str) -> list[SimulateResult]:
    """Those that lie on a sweep of this axis, with the other two held."""
    lines = defaultdict(list)
    for result in results:
        lines[point_name(result, _others(axis))].append(result)
    return [result for line in lines.values() if len({getattr(r, axis) for r in line}) > 1 for result in line]


def _panel(axes: Axes, results: Sequence[SimulateResult], axis: str) -> None:
    dashes = defaultdict[str, Iterator[str]](lambda: cycle(DASHES))
    for label, curve in curves(results, axis, ["protocol", *SERIES]):
        protocol, kind, limits = curve[0].protocol, curve[0].kind, np.array([r.matched_limit for r in curve])
        shares = 100 * np.array([result.throughput for result in curve]) / limits
        bounds = 100 * np.array([result.throughput_ci for result in curve]).T / limits
        axes.errorbar(
            [getattr(result, axis) for result in curve],
            shares,
            np.abs(bounds - shares),
            ls=next(dashes[protocol]),
            marker=marker(protocol),
            color=colour(protocol),
            lw=1,
            ms=5,
            capsize=2,
            label=label if label.endswith(kind) else f"{label}, {kind}",
        )
    held = [name for name in _others(axis) if len({getattr(result, name) for result in results}) == 1]
    axes.set(xlabel=AXES[axis], xscale="log" if axis in LOGARITHMIC else "linear", title=point_name(results[0], held))
    legend(axes)


def share_plot(results: Sequence[SimulateResult]) -> Figure | None:
    """A panel for each of the three that is swept."""
    limited = [result for result in results if result.matched_limit]
    swept = {axis: on_it for axis in _SWEEPS if (on_it := _along(limited, axis))}
    if not swept:
        return None
    figure, panels = canvas(len(swept), size=(4.4 if len(swept) > 1 else 6.4, 4.4), sharey=True)
    for axes, (axis, on_it) in zip(panels, swept.items(), strict=True):
        _panel(axes, on_it, axis)
    panels[0].set(ylabel="Share of the protocol's own limit (%)")
    return figure
