"""A figure's title and legend, and the wrapping of their text. Users' text is never read as mathematics."""

import textwrap
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.textpath import text_to_path

from ems_phy.support.errors import Notice

_POINTS_AN_INCH = 72
_LINE_HEIGHT = 1.5  # in sizes of the font, as is the legend's spacing
_LEGEND_SPACING: dict[str, Any] = {"handlelength": 3.2, "handletextpad": 0.6, "columnspacing": 1.4}
_LONGEST_TITLE = 120
_USABLE = 0.95  # of a width, since hinting makes text a little wider than it measures
_KEY = "key"
_KEYS_WITHIN = 0.8  # of the width of a user's axes


class Font(NamedTuple):
    family: str | None = None
    """By default Matplotlib's own."""
    points: float = 8

    @property
    def properties(self) -> FontProperties:
        return FontProperties(family=self.family and [self.family], size=self.points)

    def width(self, text: str) -> float:
        """Of its longest line, in inches."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")
            sizes = [text_to_path.get_text_width_height_descent(s, self.properties, False) for s in text.splitlines()]
        return max((size[0] for size in sizes), default=0.0) / _POINTS_AN_INCH

    def height(self, lines: float) -> float:
        return lines * _LINE_HEIGHT * self.points / _POINTS_AN_INCH

    def wrapped(self, text: str, inches: float) -> str:
        lines, characters = text, len(text)
        while (excess := self.width(lines) / (_USABLE * inches)) > 1 and characters > 1:
            characters = max(int(characters / excess), 1)
            lines = textwrap.fill(text, characters)
        return lines


SMALL, HEADING = Font(), Font(points=9)


def lines_in(text: str) -> int:
    return text.count("\n") + 1


def grow(figure: Figure, inches: float) -> None:
    """Text gets room of its own, so that the panels keep their size."""
    figure.set_figheight(figure.get_figheight() + inches)


def entitle(figure: Figure, title: str, conditions: str = "", font: Font = HEADING) -> None:
    parts = [title if len(title) <= _LONGEST_TITLE else title[: _LONGEST_TITLE - 1] + "\u2026", conditions]
    if text := "\n".join(font.wrapped(part, figure.get_figwidth()) for part in parts if part):
        figure.suptitle(text, parse_math=False, fontproperties=font.properties, fontsize=font.points)
        grow(figure, font.height(lines_in(text)))


def add_key(axes: Axes, meaning: str, **look: Any) -> None:
    """An entry of the legend that explains a kind of mark. Such entries follow those of the series."""
    look.setdefault("color", "k")
    axes.plot([], [], label=meaning, gid=_KEY, **look)


class _Entry(NamedTuple):
    label: str
    handle: Any

    @property
    def is_key(self) -> bool:
        return hasattr(self.handle, "get_gid") and bool(self.handle.get_gid() == _KEY)

    @property
    def explains_a_mark(self) -> bool:
        """A key without a mark is a caveat."""
        return self.is_key and (self.handle.get_linestyle(), self.handle.get_marker()) != ("None", "None")


def _entries(panels: Sequence[Axes]) -> list[_Entry]:
    """A series that is in several panels has one entry. Two of one name in one panel have two."""
    found: dict[tuple[str, int], _Entry] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        for place, entry in enumerate(map(_Entry, labels, handles)):
            found[entry.label, 0 if entry.is_key else labels[:place].count(entry.label)] = entry
    return sorted(found.values(), key=lambda entry: entry.is_key)


class _Layout(NamedTuple):
    lines: int
    columns: int
    labels: list[str]


def _layout(entries: list[_Entry], inches: float, font: Font, key_share: float) -> _Layout:
    """In as many columns as fit, with the keys wrapped to that share of the width.

    Matplotlib fills one column after the other, and makes each as wide as its longest label.
    """
    handle = sum(_LEGEND_SPACING.values()) * font.points / _POINTS_AN_INCH
    labels = [font.wrapped(each.label, inches * (key_share if each.is_key else 1) - handle) for each in entries]
    widths = [font.width(label) + handle for label in labels]
    fitting = [count for count in range(2, len(labels) + 1) if sum(map(max, np.array_split(widths, count))) <= inches]
    heights = {count: max(map(sum, np.array_split(list(map(lines_in, labels)), count))) for count in [1, *fitting]}
    columns = min(heights, key=heights.__getitem__)
    return _Layout(heights[columns], columns, labels)


def _as_text(box: Legend) -> None:
    for text in box.get_texts():
        text.set(parse_math=False, linespacing=1.1)


def legend(figure: Figure, font: Font = SMALL) -> None:
    """One for all panels, below them, where it can cover nothing."""
    if not (entries := _entries(figure.axes)):
        return
    layouts = [_layout(entries, _USABLE * figure.get_figwidth(), font, share) for share in (1.0, 0.55)]
    lines, columns, labels = min(layouts, key=lambda layout: layout.lines)
    options = {"ncols": columns, "prop": font.properties, "frameon": False, **_LEGEND_SPACING}
    _as_text(figure.legend([entry.handle for entry in entries], labels, loc="outside lower center", **options))
    grow(figure, font.height(lines + 0.5))


def inches_of(axes: Axes) -> tuple[float, float]:
    return axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi


def _covers_a_line(box: Legend, axes: Axes) -> bool:
    axes.autoscale_view()
    paths = [line.get_transform().transform_path(line.get_path()) for line in axes.lines if np.size(line.get_xdata())]
    return any(path.intersects_bbox(box.get_window_extent(), filled=False) for path in paths)


def _legend_of(axes: Axes, entries: list[_Entry], font: Font) -> Legend:
    labels = _layout(entries, inches_of(axes)[0], font, _KEYS_WITHIN).labels
    _as_text(box := axes.legend([entry.handle for entry in entries], labels, prop=font.properties, **_LEGEND_SPACING))
    return box


def legend_within(axes: Axes, font: Font = SMALL) -> None:
    """For a user's own axes. If the whole would cover a line, the meaning of the marks is left to their caption."""
    if not (entries := _entries([axes])):
        return
    whole = _legend_of(axes, entries, font)
    keys = [entry for entry in entries if entry.explains_a_mark]
    if 0 < len(keys) < len(entries) and _covers_a_line(whole, axes):
        _legend_of(axes, [entry for entry in entries if entry not in keys], font)
        left_out = "; ".join(key.label for key in keys)
        warnings.warn(f"the legend has no room for these, so say them in the caption: {left_out}", Notice, stacklevel=2)
