"""The protographs of a window code, and their file format."""

import math
import tomllib
from functools import cache
from pathlib import Path
from typing import Annotated, Final, Literal, Self

import numpy as np
import tomli_w
from pydantic import BaseModel, ConfigDict, Field, model_validator

from ems_phy.harq.registry import MOST_MESSAGES
from ems_phy.modem.pam import ORDERS
from ems_phy.streaming.protograph import Pattern
from ems_phy.support.files import data_folder, write_atomically
from ems_phy.support.toml_files import MAX_DESIGN_MB, naming_invisibles, read_toml
from ems_phy.support.validation import validated

CORE_ROWS = 3
FORMAT: Final = "ems-phy window code"
_CORE_PARITY = ("11.", "111", "1.1")
_HIGHEST_CODE_RATE, _LEAST_CHECKS = 1.25, 8
_Rows = Annotated[tuple[str, ...], Field(min_length=1, max_length=1000)]


def to_pattern(rows: tuple[str, ...]) -> Pattern:
    return np.array([[mark == "1" for mark in row if mark != " "] for row in rows])


def to_rows(pattern: Pattern, unit_columns: int) -> tuple[str, ...]:
    """One string for each row, with a space between units."""
    marks = np.where(pattern, "1", ".").reshape(len(pattern), -1, unit_columns)
    return tuple(" ".join(map("".join, row)) for row in marks)


def core_parity() -> Pattern:
    """The dual-diagonal parity part of a unit's core."""
    return to_pattern(_CORE_PARITY)


def least_columns(most_units: int, message_columns: int) -> int:
    """The fewest columns of a slot. A first may leave out part of its units, and a later one needs checks too."""
    sent = message_columns + CORE_ROWS - 1
    later = (most_units - 1) * sent + min(_LEAST_CHECKS, sent)
    return max(later, math.ceil(most_units * message_columns / _HIGHEST_CODE_RATE))


class SlotDesign(BaseModel):
    """What a slot sends when it appends `units` units."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    units: int
    checks: _Rows
    """Parity checks over the window, oldest unit first. A slot sends as many as fit, from the top."""
    ranks: tuple[int, ...]
    """The rank of each new unit's column, then of each check. Lower ranks get the more reliable bit levels."""


class WindowDesign(BaseModel):
    """A cross-packet protograph for `ems-N`, where N is `messages`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal["ems-phy window code"]
    version: Literal[1]
    command: str = ""
    messages: Annotated[int, Field(ge=2, le=MOST_MESSAGES)]
    window: Annotated[int, Field(le=4 * MOST_MESSAGES)]
    """How many of the newest units a slot's checks can reach."""
    modulations: Annotated[tuple[int, ...], Field(min_length=1)]
    message_columns: Annotated[int, Field(ge=2, le=64)]
    core: _Rows
    slot: tuple[SlotDesign, ...]

    @property
    def most_units(self) -> int:
        """How many units one slot can append, f."""
        return self.messages - 1

    @property
    def unit_columns(self) -> int:
        return self.message_columns + CORE_ROWS

    @property
    def least_columns(self) -> int:
        """The fewest block columns that a slot must hold."""
        return least_columns(self.most_units, self.message_columns)

    @property
    def highest_code_rate(self) -> float:
        """The highest code rate of a first slot."""
        return self.most_units * self.message_columns / self.least_columns

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        def check_rows(name: str, rows: tuple[str, ...], width: int) -> None:
            for index, row in enumerate(rows):
                marks = row.replace(" ", "")
                if len(marks) != width or set(marks) - set("1.") or "1" not in marks:
                    rule = f"must have {width} marks, each 1 or a dot, with at least one 1"
                    raise ValueError(f"{name}[{index}] {rule}, not {row!r}")

        if set(self.modulations) - set(ORDERS):
            raise ValueError(f"modulations must be PAM orders among {ORDERS}")
        if self.window < self.messages:
            raise ValueError(f"window must be at least messages = {self.messages}")
        check_rows("core", self.core, self.unit_columns)
        if tuple(row.replace(" ", "")[-CORE_ROWS:] for row in self.core) != _CORE_PARITY:
            raise ValueError(f"core must have {CORE_ROWS} rows that end in {', '.join(_CORE_PARITY)}")
        if not to_pattern(self.core).any(axis=0).all():
            raise ValueError("core must check every column")
        if [slot.units for slot in self.slot] != list(range(self.messages)):
            raise ValueError(
                f"slot must have one table for each of units = 0 to {self.messages - 1}, as messages = {self.messages}"
            )
        for index, slot in enumerate(self.slot):
            check_rows(f"slot[{index}].checks", slot.checks, self.window * self.unit_columns)
            places = slot.units * (self.unit_columns - 1) + len(slot.checks)
            if sorted(slot.ranks) != list(range(places)):
                raise ValueError(f"slot[{index}].ranks must hold each of 0 to {places - 1} once")
        return self

    @classmethod
    def load(cls, path: str | Path) -> Self:
        fields = read_toml(Path(path), MAX_DESIGN_MB)
        with naming_invisibles(Path(path)):
            return validated(cls, fields, str(path))

    def save(self, path: str | Path) -> None:
        write_atomically(Path(path), tomli_w.dumps(self.model_dump()))


@cache
def library() -> dict[str, WindowDesign]:
    """The designs that ship with the package, by name."""
    paths = sorted(data_folder("codes").glob("ems-*.toml"))
    return {path.stem: validated(WindowDesign, tomllib.loads(path.read_text("utf-8"))) for path in paths}
