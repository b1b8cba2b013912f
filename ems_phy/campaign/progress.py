"""Progress on standard error: the finished work, the elapsed time and the step under way. It forecasts nothing."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from ems_phy.support.progress import listening

_TICK, _LONGEST_SILENCE = 1.0, 30.0  # seconds
_LOGGED = 0.1  # a log gets a line whenever this share of the work is done


class Progress:
    """A bar on a terminal, and else a line for each new step."""

    def __init__(self, points: int, shown: bool) -> None:
        self._points, self._logs = points, shown and not sys.stderr.isatty()
        layout, hidden = "{desc} |{bar:20}| {elapsed}{postfix}", not shown or self._logs
        self.bar = tqdm(total=points, disable=hidden, bar_format=layout, leave=False, miniters=0)
        self._said, self._step, self._finished, self._done = set[str](), "", 0, 0.0
        self._start = self._logged_at = time.monotonic()
        self._logged = 0.0

    def hear(self, step: str) -> None:
        new, self._step = step not in self._said, step
        self._said.add(step)
        self.draw(new)

    def show(self, finished: int, done: float, preparing: bool) -> None:
        """Show that many `finished` points. `done` adds to them the counted shares of the unfinished ones."""
        self._finished, self._done, self._step = finished, done, self._step * preparing
        self.draw()

    def draw(self, new_step: bool = False) -> None:
        now, share = time.monotonic(), self._done / self._points
        finished = f"{self._finished} of {self._points} points"
        self.bar.set_description_str(finished, refresh=False)
        self.bar.set_postfix_str(self._step, refresh=new_step)
        self.bar.update(self._done - self.bar.n)
        tells_step = new_step or now >= self._logged_at + _LONGEST_SILENCE
        if self._logs and (tells_step or share >= self._logged + _LOGGED):
            line = f"{tqdm.format_interval(now - self._start)} {share:4.0%} {finished}, {self._step * tells_step}"
            print(line.removesuffix(", "), file=sys.stderr, flush=True)
            self._logged, self._logged_at = share, now


@contextmanager
def showing_progress(points: int, shown: bool) -> Iterator[Progress]:
    """A `Progress` that hears of the steps in this process. A thread keeps its clock going during a step."""
    progress, over = Progress(points, shown), threading.Event()

    def tick() -> None:
        while shown and not over.wait(_TICK):
            progress.draw()

    (clock := threading.Thread(target=tick, daemon=True)).start()
    try:
        with listening(progress.hear):
            yield progress
    finally:
        over.set()
        clock.join()
        progress.bar.close()
