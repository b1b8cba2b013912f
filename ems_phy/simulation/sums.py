"""Sums over a run. They add field by field, and are stored as JSON, so that batches can be resumed and merged."""

import operator
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Self

LARGEST = {"add": max}
"""The metadata of a field that a sum takes the larger value of."""


def stored_as(read: Callable[[Any], Any]) -> dict[str, Any]:
    """The metadata of a field that is no number: how it is read from its JSON."""
    return {"read": read}


def _json_of(value: Any) -> Any:
    if isinstance(value, Counter):
        return sorted(value.items())
    return value.to_json() if hasattr(value, "to_json") else value


@dataclass(slots=True)
class Additive:
    """A dataclass whose fields add. One that is None adds nothing, and is not stored."""

    def __add__(self, other: Self) -> Self:
        sums: dict[str, Any] = {}
        for each in fields(self):
            own, others = getattr(self, each.name), getattr(other, each.name)
            add = each.metadata.get("add", operator.add)
            sums[each.name] = own or others if own is None or others is None else add(own, others)
        return type(self)(**sums)

    def to_json(self) -> dict[str, Any]:
        return {each.name: _json_of(value) for each in fields(self) if (value := getattr(self, each.name)) is not None}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        readers = {each.name: each.metadata["read"] for each in fields(cls) if "read" in each.metadata}
        return cls(**{name: readers[name](value) if name in readers else value for name, value in stored.items()})
