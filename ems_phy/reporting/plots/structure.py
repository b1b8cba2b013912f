"""Pictures of codes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ems_phy.ldpc.graph import Graph
from ems_phy.reporting.plots.lettering import entitle
from ems_phy.reporting.plots.style import canvas
from ems_phy.streaming.window.design import WindowDesign, to_pattern


def graph_picture(graph: Graph, title: str, borders: Sequence[int] = ()) -> Figure:
    """A square for each circulant, and a line before each column in `borders`."""
    figure, [axes] = canvas(size=(8, 1.2 + 7 * graph.block_rows / graph.block_columns))
    pattern = np.zeros((graph.block_rows, graph.block_columns))
    pattern[graph.edge_rows, graph.columns] = 1
    _show(axes, pattern, borders)
    axes.set(xlabel="Block column", ylabel="Block row")
    entitle(figure, title)
    return figure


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
