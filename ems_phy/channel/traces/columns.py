"""Choosing columns by name or number, and rows by `--where`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ems_phy.channel.traces.cells import clean, is_number, value_of
from ems_phy.support.errors import InputError, require, unknown

SNR_NAME = re.compile(r"si?nr|snir", re.IGNORECASE)
_TIME_NAME = re.compile(
    r"timestamp|datetime|(?<![a-z])(time|date|epoch|utc|zeit|datum)(?![a-z])|^(t|ts|secs?|seconds)(?![a-z])"
)
_MOST_REMEMBERED = 10_000


def snr_columns(names: Sequence[str], column: str | None) -> list[int]:
    """The places of those names that could be the SNR's."""
    if column is None:
        return [place for place, name in enumerate(names) if SNR_NAME.search(name)]
    return [place for place, name in enumerate(names) if name.lower() == clean(column).lower()]


def time_columns(names: Sequence[str]) -> list[int]:
    """The places of the time, or of the date and the time."""
    spaced = [re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower() for name in names]
    return [place for place, name in enumerate(spaced) if _TIME_NAME.search(name) and not SNR_NAME.search(name)]


def place_of(column: str, names: Sequence[str]) -> int:
    """Of the column with that name, or else with that number, counted from 1."""
    places = snr_columns(names, column)
    require(len(places) <= 1, f"{len(places)} columns are called {column!r}; give the number of one, counted from 1")
    if places:
        return places[0]
    if not column.strip().isdecimal():
        raise unknown("column", column, names if any(names) else ["their numbers, since there is no header"])
    require(1 <= int(column) <= len(names), f"its columns are numbered 1 to {len(names)}, and there is no {column}")
    return int(column) - 1


@dataclass(frozen=True)
class Condition:
    """A column must hold one of `wanted`, as text in any case or as the same number."""

    place: int
    wanted: list[str]
    verdicts: dict[str, bool] = field(default_factory=dict)
    """For the cells seen so far."""

    def holds(self, cell: str) -> bool:
        verdict = self.verdicts.get(cell)
        if verdict is None:
            verdict = any(_same(clean(cell), value) for value in self.wanted)
            if len(self.verdicts) < _MOST_REMEMBERED:
                self.verdicts[cell] = verdict
        return verdict


def _same(cell: str, value: str) -> bool:
    return cell.lower() == value.lower() or (is_number(cell) and value_of(cell) == value_of(value))


def conditions_of(where: Sequence[str], names: Sequence[str]) -> list[Condition]:
    """From texts `COLUMN=VALUE`. A column that is named twice may hold either value."""
    wanted: dict[int, list[str]] = {}
    for text in where:
        column, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"write a condition as COLUMN=VALUE, not {text!r}")
        wanted.setdefault(place_of(column, names), []).append(clean(value.removeprefix("=")))
    return [Condition(place, values) for place, values in wanted.items()]
