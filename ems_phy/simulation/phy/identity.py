"""What tells one PHY from another, and one moment of a PHY from the next, beside the slots that it gives."""

import dataclasses
import inspect
import numbers
from pathlib import PurePath
from typing import Any

import numpy as np

from ems_phy.support.cache import digest, source_of

_DEPTH = 4


def state_of(phy: object) -> str:
    """A hash of its source and of the plain values that it holds. A pickle would differ from one run to the next."""
    return digest(_plain(phy, type(phy).__module__, _DEPTH))


def _plain(value: Any, module: str, depth: int) -> Any:
    """Of an object from elsewhere than the PHY's own `module`, only the type counts."""
    if isinstance(value, numbers.Number | str | bytes | PurePath | np.generic | None):
        return repr(value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [value.shape, digest(value.tobytes())]
    if isinstance(value, np.random.Generator):
        return repr(value.bit_generator.state)
    if inspect.isfunction(value):
        return source_of(value)
    if depth and isinstance(value, dict):
        return [_plain(item, module, depth - 1) for pair in value.items() for item in pair]
    if depth and isinstance(value, list | tuple):
        return [_plain(item, module, depth - 1) for item in value]
    if depth and (type(value).__module__ == module or dataclasses.is_dataclass(value)):
        slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
        return [source_of(type(value)), _plain(getattr(value, "__dict__", slots), module, depth)]
    return type(value).__qualname__
