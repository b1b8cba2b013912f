"""A figure's title and legend, and the wrapping of their text."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

_LEGEND_POINTS, _CHARACTERS_AN_INCH, _HANDLE_INCHES = 8, 15.5, 0.75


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
