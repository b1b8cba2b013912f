"""Frozen dataclasses that hold arrays, and their checked JSON form."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, ClassVar, TypeAlias, TypeVar, cast

import numpy as np
from pydantic import ConfigDict, PlainSerializer, PlainValidator, TypeAdapter, ValidationError

from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.validation import refusal

T = TypeVar("T")


def _array_of(kinds: str, dtype: type, axes: int, what: str) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        try:
            array = np.array(value)
        except ValueError:
            raise ValueError(f"expected {what}, not rows of unequal length") from None
        if array.shape == (0,):
            return np.zeros((0,) * axes, dtype)
        if array.ndim != axes or array.dtype.kind not in kinds or not np.isfinite(array).all():
            raise ValueError(f"expected {what}")
        return array.astype(dtype)

    return read


_AS_LISTS = PlainSerializer(np.ndarray.tolist)
Row: TypeAlias = Annotated[Floats, PlainValidator(_array_of("fi", np.float64, 1, "a list of numbers")), _AS_LISTS]
Table: TypeAlias = Annotated[Floats, PlainValidator(_array_of("fi", np.float64, 2, "rows of numbers")), _AS_LISTS]
WholeRow: TypeAlias = Annotated[Ints, PlainValidator(_array_of("i", np.int64, 1, "a list of whole numbers")), _AS_LISTS]


class Record:
    """The base of a dataclass that is stored. Reading refuses unknown keys and numbers that are not finite."""

    __pydantic_config__: ClassVar[ConfigDict] = ConfigDict(extra="forbid", allow_inf_nan=False)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def to_json(record: Any) -> Any:
    return _adapter(record.__class__).dump_python(record, mode="json", exclude_none=True)


def from_json(kind: type[T], stored: Any, source: str = "", within: str = "") -> T:
    """A record from its JSON. `source` names the file that it came from, and `within` the key that holds it."""
    try:
        record: T = _adapter(cast(Any, kind)).validate_python(stored)
    except ValidationError as failure:
        raise refusal(failure, [], source, within) from None
    return record
