"""Where the panels of a plot lie: on a page of their own, in a journal's column, or on a user's axes."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from ems_phy.reporting.plots.lettering import (
    HEADING,
    SMALL,
    Font,
    entitle,
    grow,
    inches_of,
    legend,
    legend_within,
    lines_in,
)
from ems_phy.reporting.plots.series import Panel
from ems_phy.reporting.plots.style import FILE_DPI, canvas, stacked
from ems_phy.support.errors import require

_AROUND_A_LIST, _LIST_NAMES = 1.0, 0.45  # inches, and the share of the width
_MARGIN = 0.6  # inches, that the ticks and the label of one axis take from the other's length
_OVERHANG = 0.45  # inches, by which a text may be wider than a user's axes


class Style(NamedTuple):
    """Sizes are in inches."""

    one_panel: tuple[float, float]
    of_several: tuple[float, float]
    most_columns: int
    font: Font | None
    """Of all text, where a publisher sets one."""
    captioned: bool
    """Whether the conditions go into a caption, and not above the plot."""
    dpi: int


SCREEN = Style((6.4, 4.2), (4.6, 3.6), 2, font=None, captioned=False, dpi=FILE_DPI)
IEEE = Style((3.5, 2.4), (3.5, 2.0), 1, font=Font("STIXGeneral", 8), captioned=True, dpi=600)
"""One column of the Transactions. STIX is the face like Times that comes with Matplotlib."""
STYLES = {"screen": SCREEN, "ieee": IEEE}


class Frame:
    """A new figure, with the sweeps side by side and below them a list, whose rows have the names `listed`."""

    def __init__(self, panels: Sequence[Panel], listed: Sequence[str], style: Style) -> None:
        self.style, self.font = style, style.font or SMALL
        self._names_width = max((self.font.width(self.list_name(name)) for name in listed), default=0.0)
        self.figure, self.panels = self._laid_out(panels, listed)

    def list_name(self, name: str) -> str:
        return self.font.wrapped(name, _LIST_NAMES * self.style.one_panel[0])

    def _laid_out(self, panels: Sequence[Panel], listed: Sequence[str]) -> tuple[Figure, list[Axes]]:
        swept = sum(bool(panel.axis) for panel in panels)
        columns = min(swept, self.style.most_columns)
        rows, size = -(-swept // (columns or 1)), self.style.of_several if swept > 1 else self.style.one_panel
        if not listed:
            figure, all_axes = canvas(columns, rows, size)
        else:
            lines = max(lines_in(self.list_name(name)) for name in listed)
            of_list = _AROUND_A_LIST + len(listed) * self.font.height(0.3 + 0.8 * lines)
            heights = [size[1] * rows] * bool(swept) + [of_list]
            figure, all_axes = stacked(max(size[0] * columns, self.style.one_panel[0]), heights, columns, rows)
        for axes in all_axes[swept : len(all_axes) - bool(listed)]:
            axes.set_visible(False)
        return figure, [*all_axes[:swept], *all_axes[len(all_axes) - bool(listed) :]]

    def _sides(self, axes: Axes, listed: bool) -> tuple[float, float]:
        """The inches that text has along a panel's width and height."""
        width, height = self.style.of_several if len(self.panels) > 1 else self.style.one_panel
        width = self.style.one_panel[0] - self._names_width - _MARGIN / 2 if listed else width - _MARGIN
        return width, height - _MARGIN / 2

    def name_panel(self, axes: Axes, title: str, xlabel: str, ylabel: str, listed: bool) -> None:
        """Each text is wrapped to the side that it stands on."""
        width, height = self._sides(axes, listed)
        font = self.style.font or Font(points=axes.xaxis.label.get_fontproperties().get_size_in_points())
        axes.set_xlabel(font.wrapped(xlabel, width), parse_math=False)
        axes.set_ylabel(font.wrapped(ylabel, height), parse_math=False)
        if title:
            axes.set_title(self.font.wrapped(title, width), fontsize=self.font.points, parse_math=False)

    def _set_in_font(self) -> None:
        if font := self.style.font:
            for axes in self.panels:
                axes.tick_params(which="both", labelsize=font.points, labelfontfamily=font.family)
                for text in axes.findobj(Text):
                    text.set(fontfamily=font.family, fontsize=font.points)

    def finish(self, title: str, conditions: str, shown: bool) -> None:
        """The conditions are the figure's label too, from which a caption can be written."""
        self._set_in_font()
        self.figure.set_label(conditions)
        wraps = sum(axes.get_xlabel().count("\n") + len(axes.get_title().splitlines()) for axes in self.panels)
        grow(self.figure, self.font.height(wraps / min(len(self.panels), self.style.most_columns)))
        entitle(self.figure, title, conditions if shown else "", self.style.font or HEADING)
        legend(self.figure, self.font)


class BorrowedFrame(Frame):
    """A user's own axes, one for each panel. The rest of their figure stays as it is."""

    def __init__(self, panels: Sequence[Panel], listed: Sequence[str], style: Style, given: Sequence[Axes]) -> None:
        kinds = " and ".join(f"a sweep of {panel.axis}" if panel.axis else "a list of points" for panel in panels)
        require(len(given) == len(panels), f"the results make {kinds}, so give as many axes as that, or choose an x")
        self._given = list(given)
        super().__init__(panels, listed, style)

    def _laid_out(self, panels: Sequence[Panel], listed: Sequence[str]) -> tuple[Figure, list[Axes]]:
        return self._given[0].figure.figure, self._given

    def _sides(self, axes: Axes, listed: bool) -> tuple[float, float]:
        width, height = inches_of(axes)
        return width + _OVERHANG, height

    def finish(self, title: str, conditions: str, shown: bool) -> None:
        first = self.panels[0]
        if title:
            first.set_title("\n".join(filter(None, [title, first.get_title()])), parse_math=False)
        self._set_in_font()
        for axes in self.panels:
            legend_within(axes, self.font)
