"""The bar on standard error, with the step that is under way."""

import sys
from types import TracebackType
from typing import Self

from tqdm import tqdm

_PREPARING = 0.3  # of a point's share of the bar
_CREEP = 0.85  # each step of a preparation takes the bar the rest of this share of the way to its end
_LAYOUT = "{desc}: {percentage:3.0f}%|{bar:20}| {elapsed}<{remaining}{postfix}"


class Progress:
    """On a terminal the step stands beside the bar. In a log, each gets a line."""

    def __init__(self, points: int, shown: bool) -> None:
        self._points, self._shown, self._terminal = points, shown, sys.stderr.isatty()
        self._bar = tqdm(
            total=points,
            desc=f"0 of {points} points",
            disable=not shown,
            bar_format=_LAYOUT,
            leave=not self._terminal,
            mininterval=0.2 if self._terminal else 10,
            miniters=0,
            smoothing=0,
        )
        self._said: set[str] = set()
        self._done, self._prepared, self._steps = 0.0, 0, 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._bar.close()

    def say(self, step: str) -> None:
        if self._shown and self._terminal:
            self._bar.set_postfix_str(step, refresh=step not in self._said)
        elif self._shown and step not in self._said:
            self._bar.write(step, file=sys.stderr)
        self._steps += step not in self._said
        self._said.add(step)
        self._draw()

    def show(self, prepared: int, finished: int, counted: float) -> None:
        """`counted` is the sum over the prepared points of how far each has come."""
        if prepared > self._prepared:
            self._prepared, self._steps = prepared, 0
            self._bar.set_postfix_str("", refresh=False)
        self._done = _PREPARING * prepared + (1 - _PREPARING) * counted
        self._bar.set_description_str(f"{finished} of {self._points} points", refresh=False)
        self._draw()

    def _draw(self) -> None:
        under_way = _PREPARING * (1 - _CREEP**self._steps) * (self._prepared < self._points)
        self._bar.update(max(min(self._done + under_way, self._points) - self._bar.n, 0))
