"""What tells one PHY from another, and one moment of a PHY from the next, beside the slots that it gives.

A pickle would differ from one run to the next, so this takes source and values.
"""

import dataclasses
import inspect
import numbers
from collections.abc import Iterator
from functools import partial
from pathlib import PurePath
from types import CellType, FunctionType
from typing import Any

import numpy as np

from ems_phy.support.cache import digest, source_of

_DEPTH = 5


def state_of(phy: object) -> str:
    """A hash of the values that a PHY holds."""
    return digest(_plain(phy, type(phy).__module__, _DEPTH))


def surroundings_of(phy: object) -> set[str]:
    """A hash of each class attribute, closure and global variable that a PHY's methods can read."""
    own = [item for kind in type(phy).__mro__[:-1] for item in vars(kind).items() if not item[0].startswith("_abc")]
    found = dict(own) | {"carry": getattr(phy, "carry", None)}
    functions = [getattr(value, "__func__", value) for value in found.values()]
    found |= _globals_of([function for function in functions if inspect.isfunction(function)])
    return {digest([name, _plain(value, type(phy).__module__, 2)]) for name, value in found.items() if name[:2] != "__"}


def _globals_of(functions: list[FunctionType]) -> dict[str, Any]:
    """The global variables that these functions name, also through other functions of their modules."""
    found: dict[str, Any] = {}
    for function in functions:  # which grows
        for name in (function.__globals__.keys() & function.__code__.co_names) - found.keys():
            found[name] = value = function.__globals__[name]
            if inspect.isfunction(value) and value.__globals__ is function.__globals__:
                functions.append(value)
    return found


def _plain(value: Any, module: str, depth: int) -> Any:
    if isinstance(value, numbers.Number | str | bytes | PurePath | np.generic | None):
        return repr(value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [value.shape, digest(value.tobytes())]
    if isinstance(value, np.random.Generator):
        return repr(value.bit_generator.state)
    parts = [_plain(part, module, depth - 1) for part in _parts_of(value, module)] if depth else []
    return [type(value).__qualname__, parts]


def _held_in(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # its variable was never set
        return None


def _parts_of(value: Any, module: str) -> Iterator[Any]:
    """What an object holds. Of one from outside the PHY's `module`, only the public part: the rest may be caches."""
    if isinstance(value, dict):
        yield from (item for pair in value.items() for item in pair)
    elif isinstance(value, list | tuple):
        yield from value
    elif isinstance(value, partial):
        yield from (value.func, *value.args, value.keywords)
    elif inspect.isfunction(value):
        yield from (source_of(value), value.__defaults__, *map(_held_in, value.__closure__ or ()))
    elif not (inspect.ismodule(value) or inspect.isclass(value)):
        own = type(value).__module__ == module or dataclasses.is_dataclass(value)
        slots = {name: getattr(value, name, None) for name in getattr(type(value), "__slots__", ())}
        yield source_of(type(value)) if own else ""
        for name, held in getattr(value, "__dict__", slots).items():
            yield from (name, held) if own or not name.startswith("_") else ()
