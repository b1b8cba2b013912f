"""Progress on standard error: a bar with the step under way and the time left, or in a log a line for each step."""

import sys
import threading
import time
from collections.abc import Sequence
from types import TracebackType
from typing import Self

from tqdm import tqdm

from ems_phy.campaign.time_left import TimeLeft
from ems_phy.support.progress import Headway

_PREPARING = 0.3  # of a point's share of the bar
_CREEP = 0.85  # what each step of a preparation leaves of the way to its end
_LOGGED = 0.1  # a log gets a line whenever the whole has moved on this far
_TICK, _FIRST_FORECAST, _LONGEST_SILENCE = 1.0, 10.0, 30.0  # seconds
_LAYOUT = "{desc}: {percentage:3.0f}%|{bar:20}| {elapsed}{postfix}"


class Progress:
    """A thread keeps it up to date while a step runs in this process."""

    def __init__(self, points: int, shown: bool) -> None:
        self._points, self._shown, self._logs = points, shown, shown and not sys.stderr.isatty()
        hidden = not shown or self._logs
        self._bar = tqdm(total=1.0, disable=hidden, bar_format=_LAYOUT, leave=False, miniters=0)
        self._left, self._said, self._step = TimeLeft(points), set[str](), ""
        self._finished = self._steps = 0
        self._share = self._logged = 0.0
        self._start = self._drawn_at = self._logged_at = time.monotonic()
        self._lock, self._over = threading.Lock(), threading.Event()

    def __enter__(self) -> Self:
        if self._shown:
            threading.Thread(target=self._tick, daemon=True).start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        with self._lock:
            self._over.set()
            self._bar.close()

    def _tick(self) -> None:
        while not self._over.wait(_TICK):
            with self._lock:
                self._draw()

    def hear(self, news: str | Headway) -> None:
        with self._lock:
            if isinstance(news, Headway):
                self._left.headways[news.process] = news.share
                return
            new, self._step = news not in self._said, news
            self._said.add(news)
            self._steps += new
            self._draw(new)

    def note_tasks(self, preparing: Sequence[bool]) -> None:
        """Of each task that is under way from now on: whether it prepares a point, or else computes a batch."""
        with self._lock:
            self._pass_time()
            self._left.preparing_share = sum(preparing) / len(preparing)

    def show(self, prepared: int, finished: int, counted: float) -> None:
        """`counted` is the sum over the prepared points of how far each has come."""
        with self._lock:
            if prepared > self._left.prepared:
                self._steps, self._step = 0, ""
            self._finished = finished
            self._left.note(prepared, counted)
            self._draw()

    def _pass_time(self) -> float:
        now = time.monotonic()
        self._left.pass_time(now - self._drawn_at)
        self._drawn_at = now
        return now

    def _draw(self, new_step: bool = False) -> None:
        if self._over.is_set():
            return
        now, left = self._pass_time(), self._left
        under_way = (1 - _CREEP**self._steps) * (left.prepared < self._points)
        points = _PREPARING * (left.prepared + under_way) + (1 - _PREPARING) * left.counted
        self._share = max(self._share, min(points / self._points, 1.0))
        finished = f"{self._finished} of {self._points} points"
        forecast = str(left) if now - self._start >= _FIRST_FORECAST and self._share < 1 else ""
        self._bar.set_description_str(finished, refresh=False)
        self._bar.set_postfix_str(", ".join(filter(None, [forecast, self._step])), refresh=new_step)
        self._bar.update(self._share - self._bar.n)
        silent = now >= self._logged_at + _LONGEST_SILENCE
        if self._logs and (new_step or silent or self._share >= self._logged + _LOGGED):
            doing = self._step if new_step or (silent and self._step) else finished
            print(f"{self._share:4.0%} {doing}" + f" ({forecast})" * bool(forecast), file=sys.stderr, flush=True)
            self._logged, self._logged_at = self._share, now
