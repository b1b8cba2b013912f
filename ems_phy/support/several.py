"""Like objects by index, for compiled code. A tuple would be compiled anew for each length."""

import operator
from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import cgutils, registry
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import NativeValue, intrinsic, lower_builtin, models, register_model, unbox

from ems_phy.support.compilable import compiled_copy
from ems_phy.support.jit import kernel

T = TypeVar("T")


class Several(tuple[T, ...]):
    """Objects whose compiled copies have one type. Its own copy is made once, so records in it last."""

    def __new__(cls, items: Iterable[T]) -> "Several[T]":
        return super().__new__(cls, items)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the objects alone. The compiled copy holds addresses, which mean nothing in another process."""
        return Several, (tuple(self),)

    @cached_property
    def compiled_copy(self) -> "_Packed":
        return _Packed(list(map(compiled_copy, self)))


class _PackedType(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Packed({item})")

    @property
    def key(self) -> Any:
        return self.item


class _Packed:
    """The copies as compiled code holds them, one after another in memory. They point into the arrays of `_items`."""

    def __init__(self, items: list[Any]) -> None:
        [kind] = set(map(numba.typeof, items))
        size, keep = _packing(kind)
        self._items, self._memory = items, np.empty(len(items) * size // 8 + 1, np.int64)
        self._numba_type_, self.address = _PackedType(kind), self._memory.ctypes.data
        for index, item in enumerate(items):
            keep(item, self.address + index * size)


@cache
def _packing(kind: Any) -> tuple[int, Callable[[Any, int], None]]:
    """The bytes that an item of this type takes, and the function that writes one to an address."""
    context = registry.cpu_target.target_context
    return context.get_abi_sizeof(context.get_value_type(kind)), cast(Any, _keep).compile((kind, types.intp))


@register_model(_PackedType)
class _Address(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, packed: _PackedType) -> None:
        super().__init__(manager, packed, cgutils.intp_t)


@unbox(_PackedType)  # type: ignore[untyped-decorator]
def _unbox(kind: Any, packed: Any, c: Any) -> Any:
    number = c.pyapi.object_getattr_string(packed, "address")
    address = c.pyapi.long_as_longlong(number)
    c.pyapi.decref(number)
    return NativeValue(address, is_error=c.pyapi.c_api_error())


@intrinsic  # type: ignore[untyped-decorator]
def _write(_: Any, item: Any, address: Any) -> Any:
    def generate(c: Any, b: Any, s: Any, x: Any) -> None:
        b.store(x[0], b.inttoptr(x[1], x[0].type.as_pointer()))

    return types.none(item, address), generate


@kernel
def _keep(item: Any, address: int) -> None:
    _write(item, address)


@infer_global(operator.getitem)
class _Item(AbstractTemplate):  # type: ignore[misc]
    """Indexing of a packed sequence, typed by hand since no compiled function can return a tuple of records."""

    def generic(self, arguments: Any, keywords: Any) -> Any:
        packed = arguments[0]
        return packed.item(packed, types.intp) if isinstance(packed, _PackedType) else None


@lower_builtin(operator.getitem, _PackedType, types.intp)  # type: ignore[untyped-decorator]
def _read(c: Any, b: Any, s: Any, x: Any) -> Any:
    return b.load(b.gep(b.inttoptr(x[0], c.get_value_type(s.return_type).as_pointer()), [x[1]]))
