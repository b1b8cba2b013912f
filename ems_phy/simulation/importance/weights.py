"""What weighted counts need beside their weighted sums."""

from dataclasses import dataclass
from operator import add
from typing import Any, NamedTuple, Self


class Drawn(NamedTuple):
    """What really happened, unweighted."""

    slots: int
    episodes: int
    outages: int
    undetected_errors: int


class Squared(NamedTuple):
    """The fields of `Sums` that intervals need, with each episode counted by the square of its weight."""

    episodes: float
    slots: float
    outages: float
    first_failures: float
    slots_squared: float
    bits_squared: float
    bits_by_slots: float


@dataclass(frozen=True)
class Weights:
    drawn: Drawn
    squared: Squared

    def __add__(self, other: "Weights") -> "Weights":
        return Weights(Drawn(*map(add, self.drawn, other.drawn)), Squared(*map(add, self.squared, other.squared)))

    def to_json(self) -> dict[str, Any]:
        return {"drawn": self.drawn._asdict(), "squared": self.squared._asdict()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(Drawn(**stored["drawn"]), Squared(**stored["squared"]))
