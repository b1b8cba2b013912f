"""The plot of a two-slot decoding boundary."""

import numpy as np
from matplotlib.figure import Figure

from ems_phy.reporting.plots.style import canvas, colour
from ems_phy.results.records import Threshold


def boundary_plot(thresholds: list[Threshold], most_units: int, unit: float, modulation: str) -> Figure:
    """`unit` is the rate of one unit, in bits per use."""
    figure, [axes] = canvas(size=(6, 5))
    rate = most_units * unit
    first = np.array([0, rate, 1.25 * rate])
    for units in range(most_units):
        edge, above = np.maximum(rate - first, 0) + units * unit, 1.12 * (rate + units * unit) - first[:2]
        axes.plot(first, edge, "k-", lw=1, label=None if units else "converse: all $u_{k,t} \\leq 0$")
        axes.plot(first[:2], above, "k:", lw=0.8, label=None if units else "12% above the message")
        end = (first[-1], edge[-1])
        axes.annotate(f"appends {units}", end, (0, 3), textcoords="offset points", ha="right", fontsize=8)
    measured = [(t.earlier[0], t.measured, *t.measured_ci) for t in thresholds if t.measured_ci]
    x, y, low, high = np.array(measured).reshape(-1, 4).T
    shade, label = colour(f"ems-{most_units + 1}"), "measured, with the controller's append"
    axes.errorbar(x, y, [y - low, high - y], fmt="o", ms=3.5, capsize=2, color=shade, label=label)
    axes.set_xlabel(f"Information of slot 1 on {modulation} (bit per use)")
    axes.set_ylabel("Information that slot 2 needs (bit per use)")
    axes.legend(fontsize=8)
    return figure
