"""The plot of a two-slot decoding boundary."""

import numpy as np
from matplotlib.figure import Figure

from ems_phy.reporting.plots.lettering import entitle, legend
from ems_phy.reporting.plots.looks import colour
from ems_phy.reporting.plots.style import canvas
from ems_phy.reporting.units import Units
from ems_phy.results.records import Threshold


def boundary_plot(thresholds: list[Threshold], most_units: int, unit: float, conditions: str, units: Units) -> Figure:
    """`unit` is the rate of one unit, in bits per use."""
    figure, [axes] = canvas(size=(6, 5))
    thresholds, unit = list(map(units.scaled, thresholds)), units.factor * unit
    rate = most_units * unit
    first = np.array([0, rate, 1.25 * rate])
    for count in range(most_units):
        edge, above = np.maximum(rate - first, 0) + count * unit, 1.12 * (rate + count * unit) - first[:2]
        axes.plot(first, edge, "k-", lw=1, label=None if count else "converse")
        axes.plot(first[:2], above, "k:", lw=0.8, label=None if count else "12% above the message")
        end = (first[-1], edge[-1])
        axes.annotate(f"appends {count}", end, (0, 3), textcoords="offset points", ha="right", fontsize=8)
    measured = [(t.earlier[0], t.measured, *t.measured_ci) for t in thresholds if t.measured_ci]
    x, y, low, high = np.array(measured).reshape(-1, 4).T
    shade, label = colour(f"ems-{most_units + 1}"), "measured, with the controller's append"
    axes.errorbar(x, y, [y - low, high - y], fmt="o", ms=3.5, capsize=2, color=shade, label=label)
    axes.set_xlabel(f"Information of slot 1 (bit per {units.use})")
    axes.set_ylabel(f"Information that slot 2 needs (bit per {units.use})")
    entitle(figure, "", conditions)
    legend(figure)
    return figure
