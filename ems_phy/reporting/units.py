"""Rates per real channel use, or per complex symbol of two such uses. The SNR is the same for both."""

from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

T = TypeVar("T")

_RATES = (
    "throughput",
    "throughput_ci",
    "ergodic",
    "rate",
    "fixed_rate",
    "load",
    "limit",
    "finite_length_estimate",
    "random_coding_bound",
    "unresolved",
    "claimed_information",
    "delivered_information",
)
_OF_A_THRESHOLD = ("earlier", "converse", "predicted", "measured", "measured_ci")


@dataclass(frozen=True)
class Units:
    complex: bool = False

    @property
    def use(self) -> str:
        return "complex symbol" if self.complex else "real channel use"

    @property
    def factor(self) -> int:
        return 2 if self.complex else 1

    def scaled(self, record: T) -> T:
        """The result with its rates in these units, only for showing."""
        given: Any = record
        if not self.complex:
            return record
        names = [f.name for f in fields(given) if f.name in (*_RATES, *_OF_A_THRESHOLD) or f.name.endswith("_limit")]
        changes = {name: self._times(getattr(given, name)) for name in names}
        if getattr(given, "trace", None):
            changes["trace"] = list(map(self.scaled, given.trace))
        return replace(given, **changes)  # type: ignore[no-any-return]

    def _times(self, value: Any) -> Any:
        if isinstance(value, tuple | list):
            return type(value)(map(self._times, value))
        return value and self.factor * value
