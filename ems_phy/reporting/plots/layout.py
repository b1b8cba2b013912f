"""Figures in the styles of the `.mplstyle` files beside this one, with their headings and legends, and their files.

Matplotlib's constrained layout places everything. Users' text is never read as mathematics.
"""

import io
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, NullFormatter

from ems_phy.support.errors import Notice
from ems_phy.support.files import write_atomically

SMALL = 8
"""The size of a legend's text and of other small print, in points."""
_POINTS_AN_INCH, _USABLE = 72, 0.95  # hinting makes text a little wider than it measures
_HANDLE = 0.6  # inches, of a legend's mark with its spacing
_LONGEST_TITLE, _NOTEBOOK_DPI = 120, 100
_KEY = "key"


@contextmanager
def styled(style: str = "screen") -> Iterator[None]:
    """Draw in that style. It goes around all that draws a figure, and is also a decorator."""
    with matplotlib.style.context([Path(__file__).with_name(f"{name}.mplstyle") for name in ("screen", style)]):
        yield


class StyledFigure(Figure):
    """A figure that keeps its style when it is drawn or saved later."""

    style = "screen"

    def draw(self, renderer: Any) -> None:
        with styled(self.style):
            super().draw(renderer)

    def savefig(self, *args: Any, **options: Any) -> None:
        with styled(self.style):
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        """The picture for a notebook, which by itself draws no figure until pyplot has made one."""
        return rendered(self, dpi=_NOTEBOOK_DPI)


def canvas(
    columns: int = 1, rows: int = 1, size: tuple[float, float] = (6.4, 4.4), below: float = 0.0, **shared: Any
) -> tuple[StyledFigure, list[Axes]]:
    """A figure whose panels each have `size` inches. `below` is the height of one more, with margins of its own."""
    figure = StyledFigure(figsize=(size[0] * columns, size[1] * rows + below))
    heights = [size[1] * rows] * bool(rows) + [below]
    parts: Any = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0] if below else [figure]
    panels = list(parts[0].subplots(rows, columns, squeeze=False, **shared).flat) if rows else []
    return figure, [*panels, parts[-1].subplots()] if below else panels


def inches_of(text: str, points: float = SMALL) -> float:
    """The width of a text's longest line."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        font = FontProperties(size=points)
        widths = [text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text.splitlines()]
    return max(widths, default=0.0) / _POINTS_AN_INCH / _USABLE


def wrapped(text: str, inches: float, points: float = SMALL) -> str:
    lines, characters = text, len(text)
    while (excess := inches_of(lines, points) / inches) > 1 and characters > 1:
        characters = max(int(characters / excess), 1)
        lines = textwrap.fill(text, characters)
    return lines


def _make_room(figure: Figure, text: Artist) -> None:
    """Let the figure grow, so that its panels keep their size."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.set_figheight(figure.get_figheight() + text.get_window_extent().height / figure.dpi + 0.05)


def entitle(figure: Figure, title: str, conditions: str = "") -> None:
    parts = [title if len(title) <= _LONGEST_TITLE else title[: _LONGEST_TITLE - 1] + "\u2026", conditions]
    if text := "\n".join(wrapped(part, figure.get_figwidth(), rcParams["figure.titlesize"]) for part in parts if part):
        _make_room(figure, figure.suptitle(text, parse_math=False))


def add_key(axes: Axes, meaning: str, **look: Any) -> None:
    """An entry of the legend that explains a kind of mark, or without a mark gives a caveat."""
    look.setdefault("color", "k")
    axes.plot([], [], label=meaning, gid=_KEY, **look)


def _entries(panels: Sequence[Axes]) -> tuple[list[Any], list[Any]]:
    """The handles of the series and those of the keys. What stands in several panels has one."""
    series: dict[tuple[str, int], Any] = {}
    keys = {line.get_label(): line for axes in panels for line in axes.lines if line.get_gid() == _KEY}
    for handles, labels in (axes.get_legend_handles_labels() for axes in panels):
        named = [(label, labels[:place].count(label)) for place, label in enumerate(labels)]
        series |= {name: handle for name, handle in zip(named, handles, strict=True) if name[0] not in keys}
    return list(series.values()), list(keys.values())


def _legend_of(holder: Figure | Axes, series: list[Any], keys: list[Any], inches: float, **place: Any) -> Legend:
    """A legend in as many columns as fit. Long keys are wrapped to stand beside the series, if there is room."""
    labels = [wrapped(handle.get_label(), inches - _HANDLE) for handle in series]
    beside = inches - max(map(inches_of, labels), default=0) - _HANDLE
    labels += [wrapped(key.get_label(), (beside if beside > 0.6 * inches else inches) - _HANDLE) for key in keys]
    widths = [inches_of(label) + _HANDLE for label in labels]
    fitting = [count for count in range(1, len(labels) + 1) if sum(map(max, np.array_split(widths, count))) <= inches]
    box = holder.legend(series + keys, labels, **{"ncols": max(fitting, default=1)} | place)
    for text in box.get_texts():
        text.set(parse_math=False, linespacing=1.1)
    return box


def legend(figure: Figure) -> None:
    """Add one legend for all panels, below them, where it can cover nothing."""
    (series, keys), inches = _entries(figure.axes), figure.get_figwidth()
    if series or keys:
        _make_room(figure, _legend_of(figure, series, keys, inches, loc="outside lower center", frameon=False))


def legend_within(axes: Axes) -> None:
    """Add a legend to a user's own axes. If it would cover a line, it leaves the marks to their caption."""
    (series, keys), inches = _entries([axes]), axes.bbox.width / axes.figure.dpi
    if not (series or keys):
        return
    axes.autoscale_view()
    covered = _legend_of(axes, series, keys, inches, ncols=1).get_window_extent()
    paths = [line.get_transform().transform_path(line.get_path()) for line in axes.lines if np.size(line.get_xdata())]
    marks = [key for key in keys if (key.get_linestyle(), key.get_marker()) != ("None", "None")]
    if series and marks and any(path.intersects_bbox(covered, filled=False) for path in paths):
        _legend_of(axes, series, [key for key in keys if key not in marks], inches, ncols=1)
        left_out = "; ".join(key.get_label() for key in marks)
        warnings.warn(f"the legend has no room for these, so say them in the caption: {left_out}", Notice, stacklevel=2)


def logarithmic_y(axes: Axes) -> None:
    """With plain numbers on it, for a quantity that spans a few powers of ten at most."""
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def rendered(figure: Figure, kind: str = "png", style: str = "screen", **options: Any) -> bytes:
    """The figure's file. `style` is for a user's own figure, which keeps none."""
    with warnings.catch_warnings(), styled(style):
        warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
        metadata = {"CreationDate": None} if kind == "pdf" else None
        figure.savefig(stream := io.BytesIO(), format=kind, metadata=metadata, **options)
    return stream.getvalue()


def save(figure: Figure, stem: Path, kinds: Iterable[str] = ("png", "pdf")) -> list[Path]:
    paths = {kind: stem.with_name(f"{stem.name}.{kind}") for kind in kinds}
    for kind, path in paths.items():
        write_atomically(path, rendered(figure, kind))
        figure.set_layout_engine(None)  # the first has placed everything, which is half of the work
    return list(paths.values())
