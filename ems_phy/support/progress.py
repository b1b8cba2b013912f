"""How slow steps say what they are doing. Whoever shows progress listens; without a listener nothing happens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from numba.core import event

COMPILING = "compiling, which is needed only once"
_listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)


def announce(step: str) -> None:
    if listener := _listener.get():
        listener(step)


class _Compilations(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        announce(COMPILING)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def listening(listener: Callable[[str], object]) -> Iterator[None]:
    """Tell `listener` of each step, and of each function that Numba compiles."""
    token = _listener.set(listener)
    try:
        with event.install_listener("numba:compile", _Compilations()):
            yield
    finally:
        _listener.reset(token)
