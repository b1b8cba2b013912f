"""What all plots share: their frame, and how they are saved."""

import io
import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ems_phy.support.files import write_atomically

FILE_DPI, _SCREEN_DPI = 150, 100
FAINT: dict[str, Any] = {"lw": 0.7, "alpha": 0.55}


def _true_type() -> AbstractContextManager[None]:
    """Publishers refuse Matplotlib's usual Type 3 fonts."""
    return rc_context({"pdf.fonttype": 42, "ps.fonttype": 42})


class PrintableFigure(Figure):
    """Saves its fonts as TrueType."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with _true_type():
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


def rendered(figure: Figure, kind: str = "png", dpi: int = FILE_DPI) -> bytes:
    with warnings.catch_warnings(), _true_type():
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
