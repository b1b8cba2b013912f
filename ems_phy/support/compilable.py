"""Plain classes that compiled code can use too, so that a rule is written once and runs either way.

`compiled_copy(value)` gives the same object as Numba sees it, with the same fields and methods. An object of a
`compilable` class keeps its own fields fixed; what changes lives in its lists, or in a field of a `Mutable` class.
"""

import dataclasses
import inspect
import sys
from bisect import bisect_right
from collections import namedtuple
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, Generic, TypeVar, cast

import numpy as np
from numba import types
from numba.extending import intrinsic, models, overload, overload_method, register_model, typeof_impl
from numba.np import numpy_support

from ems_phy.support.jit import INLINED

T = TypeVar("T")

_COPIES: dict[type, Any] = {}


class _CopyType(types.NamedTuple):  # type: ignore[misc]
    def __bool__(self) -> bool:
        """Numba would take a compiled copy without fields for no object at all."""
        return True

    def __hash__(self) -> int:
        """Numba would work it out from the types of all the fields, several times in each call."""
        return hash(self.name)


class _InOnePiece(models.TupleModel):  # type: ignore[misc]
    """Passes a copy as one argument. Numba would spell out its hundreds of words, which takes long to compile."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


def compilable(cls: type[T]) -> type[T]:
    """Give a dataclass a compiled copy."""
    fields = [field.name for field in dataclasses.fields(cast(Any, cls)) if field.metadata.get("compiled", True)]
    shape = namedtuple(f"{cls.__name__}Copy", fields, module=cls.__module__)  # type: ignore[misc]
    numba_type = type(f"{cls.__name__}CopyType", (_CopyType,), {"__module__": cls.__module__})
    for made in (shape, numba_type):
        setattr(sys.modules[cls.__module__], made.__name__, made)  # where Numba's cache looks for them
    register_model(numba_type)(_InOnePiece)
    type_with = cache(lambda *kinds: numba_type(kinds, shape))
    typeof_impl.register(shape)(lambda value, context: type_with(*(_type_of(x, context) for x in value)))
    for name, method in inspect.getmembers(cls, inspect.isfunction):
        if not name.startswith("__"):
            overload_method(numba_type, name, strict=False, jit_options=INLINED)(_choosing(method))
    _COPIES[cls] = shape
    return cls


def _type_of(value: Any, context: Any) -> Any:
    """Numba's type of a value, cached where Numba would describe an array or a record anew each time."""
    if type(value) is np.ndarray:
        return _array_type(value.dtype, value.ndim, numpy_support.map_layout(value), value.flags.writeable)
    return _element_type(value.dtype) if isinstance(value, np.void) else typeof_impl(value, context)


_element_type = cache(numpy_support.from_dtype)


@cache
def _array_type(dtype: np.dtype[Any], axes: int, layout: str, writeable: bool) -> Any:
    return types.Array(_element_type(dtype), axes, layout, readonly=not writeable)


def _choosing(method: Callable[..., Any]) -> Callable[..., Any]:
    """What Numba calls, with the types of the arguments, to get a method's body."""
    return wraps(method)(lambda *_: method)


PYTHON_ONLY = {"compiled": False}
"""The metadata of a field that the compiled copy leaves out."""


@dataclasses.dataclass(slots=True)
class Mutable:
    """A dataclass of numbers, each 0 at first, that change in place. Its compiled copy is a NumPy record."""


@cache
def _record_type(cls: Any) -> np.dtype[Any]:
    return np.dtype((np.record, [(field.name, field.type) for field in dataclasses.fields(cls)]), align=True)


class Rows(dict[int, T], Generic[T]):
    """Up to `size` numbered `Mutable` records, each made when it is first used."""

    def __init__(self, kind: type[T], size: int = 0) -> None:
        self.kind, self.size = kind, size

    def __missing__(self, index: int) -> T:
        self[index] = row = self.kind()
        return row


def lasting(kind: type[T], size: int) -> list[T]:
    """`Mutable` records that an object shares with its compiled copy, so that they last from one run to the next."""
    return cast(list[T], np.zeros(size, _record_type(cast(Any, kind))))


def is_compilable(value: object) -> bool:
    """Whether a value has a compiled copy. A user's class has none, even if it derives from one of ours."""
    return type(value) in _COPIES


def compiled_copy(value: T) -> T:
    """`value` for compiled code. Its arrays are shared; its records start afresh."""
    given: Any = value
    if shape := _COPIES.get(type(value)):
        given = shape(*(compiled_copy(getattr(value, name)) for name in shape._fields))
    elif type(value) is tuple:
        given = tuple(map(compiled_copy, given))
    elif isinstance(value, Mutable):
        given = np.zeros(1, _record_type(given.__class__))[0]
    elif isinstance(value, Rows):
        given = np.zeros(value.size, _record_type(given.kind))
    elif hasattr(type(value), "compiled_copy"):
        given = given.compiled_copy
    return cast(T, given)


count_up_to = cast(Callable[[Any, float], int], bisect_right)
"""How many entries of a rising row are at most a value. Compiled code has a search of its own, below."""


@intrinsic  # type: ignore[untyped-decorator]
def _unforeseen(_: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    """One of two indices. Unmarked, LLVM would make it a branch, which the CPU guesses wrong half the time."""

    def generate(c: Any, b: Any, s: Any, x: Any) -> Any:
        (chosen := b.select(*x)).set_metadata("unpredictable", b.module.add_metadata([]))
        return chosen

    return types.intp(types.boolean, types.intp, types.intp), generate


def _count_up_to(rising, value):  # type: ignore[no-untyped-def]
    def search(rising, value):  # type: ignore[no-untyped-def]
        low, size = 0, len(rising)
        while size > 1:
            half = size >> 1
            low = _unforeseen(rising[np.uint64(low + half - 1)] <= value, low + half, low)
            size -= half
        return low + (size > 0 and rising[low] <= value)

    return search


overload(count_up_to, strict=False, jit_options=INLINED)(_count_up_to)
