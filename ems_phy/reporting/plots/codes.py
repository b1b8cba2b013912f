"""Pictures of codes: their graphs, their designs, and a window code's two-slot decoding boundary."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ems_phy.ldpc.graph import Graph
from ems_phy.reporting.plots.layout import canvas, entitle, legend, styled
from ems_phy.reporting.plots.marks import colour
from ems_phy.reporting.units import Units
from ems_phy.results.records import Threshold
from ems_phy.streaming.window.design import WindowDesign, to_pattern


@styled()
def graph_picture(graph: Graph, title: str, borders: Sequence[int] = ()) -> Figure:
    """A square for each circulant, and a line before each column in `borders`."""
    figure, [axes] = canvas(size=(8, 1.2 + 7 * graph.block_rows / graph.block_columns))
    pattern = np.zeros((graph.block_rows, graph.block_columns))
    pattern[graph.edge_rows, graph.columns] = 1
    _show(axes, pattern, borders)
    axes.set(xlabel="Block column", ylabel="Block row")
    entitle(figure, title)
    return figure


@styled()
def design_picture(design: WindowDesign) -> Figure:
    """The core, and the checks of each kind of slot over the window."""
    columns, width = min(design.messages, 4), design.unit_columns
    figure, panels = canvas(columns, -(-design.messages // columns), size=(3.8, 4.2))
    core = np.kron(np.eye(design.window), to_pattern(design.core))
    for axes, slot in zip(panels, design.slot, strict=False):
        own = core[len(core) - slot.units * len(design.core) :]
        _show(axes, np.vstack([0.45 * own, to_pattern(slot.checks)]), range(width, width * design.window, width))
        axes.set(title=f"A slot that appends {slot.units}", xlabel="Columns of the window, newest unit last")
    for axes in panels[design.messages :]:
        axes.set_visible(False)
    panels[0].set_ylabel("Cores (grey) and sent checks")
    return figure


def _show(axes: Axes, pattern: np.typing.NDArray[np.float64], borders: Sequence[int]) -> None:
    axes.imshow(pattern, aspect="auto", cmap="Greys", vmin=0, vmax=1, interpolation="nearest")
    axes.grid(False)
    axes.locator_params(integer=True)
    for border in borders:
        axes.axvline(border - 0.5, color="#D55E00", lw=0.7)


@styled()
def boundary_plot(thresholds: list[Threshold], most_units: int, unit: float, conditions: str, units: Units) -> Figure:
    """What a second slot needs against what the first brought. `unit` is the rate of one unit, in bits per use."""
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
