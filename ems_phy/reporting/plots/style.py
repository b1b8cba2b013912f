"""What all plots share: their frame, title and legend, and how they are saved."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ems_phy.support.files import write_atomically

_LEGEND_POINTS, _CHARACTERS_AN_INCH, _HANDLE_INCHES = 8, 15.5, 0.75
_FILE_DPI, _SCREEN_DPI = 150, 100
FAINT: dict[str, Any] = {"lw": 0.7, "alpha": 0.55}


class PrintableFigure(Figure):
    """Saves its fonts as TrueType, since publishers refuse Matplotlib's usual Type 3."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        """For a notebook, which by itself draws no figure until pyplot has made one."""
        return rendered(self, dpi=_SCREEN_DPI)


def canvas(
    columns: int = 1, rows: int = 1, size: tuple[float, float] = (6.4, 4.4), **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure whose panels each have `size` inches."""
    figure = PrintableFigure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, _ruled(list(figure.subplots(rows, columns, squeeze=False, **shared).flat))


def stacked(width: float, heights: list[float], columns: int, rows: int) -> tuple[Figure, list[Axes]]:
    """A grid of panels, if there are any, and below it one of the whole width. Their margins are independent."""
    figure = PrintableFigure(figsize=(width, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]
    grid = list(parts[0].subplots(rows, columns, squeeze=False).flat) if rows else []
    return figure, _ruled([*grid, parts[-1].subplots()])


def _ruled(panels: list[Axes]) -> list[Axes]:
    for axes in panels:
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return panels


def logarithmic_y(axes: Axes) -> None:
    """With plain numbers on it, for a quantity that spans a few powers of ten at most."""
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def wrapped(text: str, inches: float, points: float = _LEGEND_POINTS) -> str:
    return "\n".join(textwrap.wrap(text, max(int(inches * _CHARACTERS_AN_INCH * _LEGEND_POINTS / points), 20)))


def _grow(figure: Figure, lines: float, points: float) -> None:
    """Text gets room of its own, so that the panels keep their size."""
    figure.set_figheight(figure.get_figheight() + lines * points / 50)


def entitle(figure: Figure, title: str, conditions: str = "") -> None:
    """Users' text is never read as mathematics."""
    parts = [title if len(title) <= 120 else title[:119] + "\u2026", conditions]
    if text := "\n".join(wrapped(part, figure.get_figwidth(), 9) for part in parts if part):
        figure.suptitle(text, parse_math=False, fontsize=9)
        _grow(figure, text.count("\n") + 1, 9)


def _most_columns(labels: list[str], inches: float) -> int:
    """That fit. Matplotlib fills one after the other, and makes each as wide as its longest label."""
    widths = [max(map(len, label.splitlines())) / _CHARACTERS_AN_INCH + _HANDLE_INCHES for label in labels]
    counts = range(1, len(labels) + 1)
    return max((count for count in counts if sum(map(max, np.array_split(widths, count))) <= inches), default=1)


def legend(figure: Figure) -> None:
    """One for all panels, below them, where it can cover nothing."""
    entries = {
        wrapped(label, 0.85 * figure.get_figwidth()): handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    entries = dict(sorted(entries.items(), key=lambda entry: ": " in entry[0]))  # what explains a mark comes last
    if not entries:
        return
    columns = _most_columns(list(entries), figure.get_figwidth())
    options: dict[str, Any] = {"ncols": columns, "fontsize": _LEGEND_POINTS, "handlelength": 3.5, "frameon": False}
    for text in figure.legend(list(entries.values()), list(entries), loc="outside lower center", **options).get_texts():
        text.set_parse_math(False)
    _grow(figure, math.ceil(sum(label.count("\n") + 1 for label in entries) / columns) + 0.5, _LEGEND_POINTS + 1)


def rendered(figure: Figure, kind: str = "png", dpi: int = _FILE_DPI) -> bytes:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
        figure.savefig(
            stream := io.BytesIO(), format=kind, dpi=dpi, metadata={"CreationDate": None} if kind == "pdf" else None
        )
    return stream.getvalue()


def save(figure: Figure, stem: Path, kinds: Iterable[str] = ("png", "pdf")) -> list[Path]:
    paths = {kind: stem.with_name(f"{stem.name}.{kind}") for kind in kinds}
    for kind, path in paths.items():
        write_atomically(path, rendered(figure, kind))
    return list(paths.values())
