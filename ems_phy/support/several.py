"""Like objects by index, for compiled code. A tuple would be compiled anew for each length."""

import operator
from collections.abc import Iterable
from functools import cached_property
from typing import Any, TypeVar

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
    """Objects whose compiled copies have one type. Its own is made once, so records in it do not start afresh."""

    def __new__(cls, items: Iterable[T]) -> "Several[T]":
        return super().__new__(cls, items)

    def __reduce__(self) -> tuple[Any, ...]:
        """The compiled copy holds addresses, which mean nothing in another process."""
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
        context, kind = registry.cpu_target.target_context, numba.typeof(items[0])
        size = context.get_abi_sizeof(context.get_value_type(kind))
        self._items, self._memory = items, np.empty(len(items) * size // 8 + 1, np.int64)
        self._numba_type_, self.address = _PackedType(kind), self._memory.ctypes.data
        for index, item in enumerate(items):
            _keep(items[0], item, self.address + index * size)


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
def _write(_: Any, like: Any, item: Any, address: Any) -> Any:
    def generate(c: Any, b: Any, s: Any, x: Any) -> None:
        b.store(x[1], b.inttoptr(x[2], x[1].type.as_pointer()))

    return (types.none(like, item, address), generate) if item == like else None


@kernel
def _keep(like: Any, item: Any, address: int) -> None:
    """This does not compile for an item of another type than `like`."""
    _write(like, item, address)


@infer_global(operator.getitem)
class _Item(AbstractTemplate):  # type: ignore[misc]
    """Typed and lowered by hand, since no compiled function can return a tuple that holds records."""

    def generic(self, arguments: Any, keywords: Any) -> Any:
        packed = arguments[0]
        return packed.item(packed, types.intp) if isinstance(packed, _PackedType) else None


@lower_builtin(operator.getitem, _PackedType, types.intp)  # type: ignore[untyped-decorator]
def _read(c: Any, b: Any, s: Any, x: Any) -> Any:
    return b.load(b.gep(b.inttoptr(x[0], c.get_value_type(s.return_type).as_pointer()), [x[1]]))
