"""A table of text, for the terminal and the report alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ems_phy.reporting.names import value_of
from ems_phy.results.records import Interval

Columns = dict[str, Callable[[Any], object]]


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
        lines = [
            "  ".join(map(str.ljust, row, widths)).rstrip()
            for row in (self.header, ["-" * w for w in widths], *self.rows)
        ]
        return "\n".join([self.caption, *lines] if self.caption else lines)


def table(caption: str, records: Sequence[object], columns: Columns) -> Table:
    def text(value: object) -> str:
        return "-" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)

    return Table(caption, list(columns), [[text(cell(record)) for cell in columns.values()] for record in records])


def within(value: float, interval: Interval, form: str) -> str:
    return f"{value:{form}} [{interval[0]:{form}}, {interval[1]:{form}}]"


def field_of(name: str) -> Callable[[Any], object]:
    return lambda record: value_of(record, name)
