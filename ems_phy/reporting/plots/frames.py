"""Where the panels of a plot lie."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ems_phy.reporting.plots.lettering import wrapped
from ems_phy.reporting.plots.series import Panel, series_of
from ems_phy.reporting.plots.style import canvas, stacked

_ONE_PANEL, OF_SEVERAL = (6.4, 4.2), (4.6, 3.6)
_A_ROW = 0.2  # inches, of a list


def frame(panels: list[Panel]) -> tuple[Figure, list[Axes]]:
    """Sweeps side by side, and a list below them."""
    swept, listed = sum(bool(panel.axis) for panel in panels), [panel for panel in panels if not panel.axis]
    columns = swept if swept <= 3 else 2 if swept == 4 else 3
    rows, size = -(-swept // (columns or 1)), OF_SEVERAL if swept > 1 else _ONE_PANEL
    if not listed:
        figure, all_axes = canvas(columns, rows, size)
    else:
        lines = sum(wrapped(label, 3.2).count("\n") + 1 for label in series_of(listed[0]))
        heights = [size[1] * rows] * bool(swept) + [1.0 + _A_ROW * max(lines, len(listed[0].results))]
        figure, all_axes = stacked(max(size[0] * columns, _ONE_PANEL[0]), heights, columns, rows)
    for axes in all_axes[swept : len(all_axes) - len(listed)]:
        axes.set_visible(False)
    return figure, [*all_axes[:swept], *all_axes[len(all_axes) - len(listed) :]]
