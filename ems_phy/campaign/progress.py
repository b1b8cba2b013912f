"""Progress on standard error: a bar with the step that is under way, or in a log a line for each step."""

import sys
from types import TracebackType
from typing import Self

from tqdm import tqdm

_PREPARING = 0.3  # of a point's share of the bar
_CREEP = 0.85  # what each step of a preparation leaves of the way to its end
_LOGGED = 0.1  # a log gets a line whenever the whole has moved on this far
_LAYOUT = "{desc}: {percentage:3.0f}%|{bar:20}| {elapsed}<{remaining}{postfix}"


class Progress:
    def __init__(self, points: int, shown: bool) -> None:
        self._points, self._logs = points, shown and not sys.stderr.isatty()
        hidden = not shown or self._logs
        self._bar = tqdm(total=1.0, disable=hidden, bar_format=_LAYOUT, leave=False, miniters=0, smoothing=0)
        self._said: set[str] = set()
        self._prepared = self._finished = self._steps = 0
        self._counted = self._share = self._logged = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._bar.close()

    def say(self, step: str) -> None:
        new = step not in self._said
        self._said.add(step)
        self._steps += new
        self._bar.set_postfix_str(step, refresh=new)
        self._draw(step if new else "")

    def show(self, prepared: int, finished: int, counted: float) -> None:
        """`counted` is the sum over the prepared points of how far each has come."""
        if prepared > self._prepared:
            self._steps = 0
            self._bar.set_postfix_str("", refresh=False)
        self._prepared, self._finished, self._counted = prepared, finished, counted
        self._draw()

    def _draw(self, step: str = "") -> None:
        under_way = (1 - _CREEP**self._steps) * (self._prepared < self._points)
        points = _PREPARING * (self._prepared + under_way) + (1 - _PREPARING) * self._counted
        self._share = max(self._share, min(points / self._points, 1.0))
        finished = f"{self._finished} of {self._points} points"
        self._bar.set_description_str(finished, refresh=False)
        self._bar.update(self._share - self._bar.n)
        if self._logs and (step or self._share >= self._logged + _LOGGED):
            print(f"{self._share:4.0%} {step or finished}", file=sys.stderr, flush=True)
            self._logged = self._share
