"""Bisection with a fixed number of steps, so that every machine asks the same questions."""

from collections.abc import Callable


def bracket(passed: Callable[[float], object], low: float, high: float, steps: int) -> tuple[float, float]:
    """Narrow down where `passed` turns true: it is taken to be false at `low` and true at `high`.

    >>> bracket(lambda x: x > 0.3, 0.0, 1.0, steps=3)
    (0.25, 0.375)
    """
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (low, middle) if passed(middle) else (middle, high)
    return low, high
