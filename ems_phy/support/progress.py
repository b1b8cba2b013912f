"""How slow steps say what they are doing. Whoever shows progress listens; without a listener nothing happens."""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple

from numba.core import event

COMPILING = "compiling, which is needed only once"
_STILL_TO_COME = 1.2  # work that has outlasted its forecast is taken to be this many times what is done


class Headway(NamedTuple):
    """The share of its time that the point which a process is preparing has had."""

    process: int
    share: float


Listener = Callable[[str | Headway], object]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@dataclass
class _Forecast:
    """A preparation runs about `slots` of samples, at a speed that it measures, and takes `seconds` besides."""

    slots: float
    seconds: float
    start: float
    slots_run: float = 0.0
    seconds_run: float = 0.0
    seconds_a_slot: float = math.inf
    """The least so far, since some runs include compiling."""

    def share(self) -> float:
        elapsed = time.monotonic() - self.start
        slots_left = max(self.slots, _STILL_TO_COME * self.slots_run) - self.slots_run
        besides = elapsed - self.seconds_run
        left = max(self.seconds, _STILL_TO_COME * besides) - besides
        return elapsed / (elapsed + left + (slots_left * self.seconds_a_slot if self.slots_run else 0.0))


_forecast: ContextVar[_Forecast | None] = ContextVar("forecast", default=None)


def _tell(news: str | Headway) -> None:
    if listener := _listener.get():
        listener(news)


def _tell_the_share() -> None:
    if forecast := _forecast.get():
        _tell(Headway(os.getpid(), round(forecast.share(), 2)))


def announce(step: str) -> None:
    _tell_the_share()
    _tell(step)


@contextmanager
def preparing(slots: float, seconds: float) -> Iterator[None]:
    """Around the preparation of a point, with the work that such a one usually takes."""
    token = _forecast.set(_Forecast(slots, seconds, time.monotonic()))
    try:
        yield
    finally:
        _forecast.reset(token)
        _tell(Headway(os.getpid(), 0.0))


@contextmanager
def sampling(slots: int) -> Iterator[None]:
    """Around a run of a sample, within a preparation."""
    start = time.monotonic()
    yield
    if forecast := _forecast.get():
        forecast.slots_run += slots
        forecast.seconds_run += (seconds := time.monotonic() - start)
        forecast.seconds_a_slot = min(forecast.seconds_a_slot, seconds / slots)
        _tell_the_share()


class _Compilations(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        _tell(COMPILING)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Tell `listener` of each step, of each function that Numba compiles, and of how far a preparation has come."""
    token = _listener.set(listener)
    try:
        with event.install_listener("numba:compile", _Compilations()):
            yield
    finally:
        _listener.reset(token)
