"""From a sweep to its points."""

from collections.abc import Sequence
from itertools import product
from math import prod

from ems_phy.commands.options.values import MAX_POINTS
from ems_phy.support.errors import require
from ems_phy.support.validation import Model


def points_of(options: Model, axes: Sequence[str]) -> list[Model]:
    """The options of each point, in which each of `axes` holds one value, or None. The last axis runs fastest."""
    values = [getattr(options, name) or [None] for name in axes]
    values = [[value for i, value in enumerate(axis) if value not in axis[:i]] for axis in values]
    require(prod(map(len, values)) <= MAX_POINTS, f"a sweep has at most {MAX_POINTS} points")
    return [options.model_copy(update=dict(zip(axes, point, strict=True))) for point in product(*values)]
