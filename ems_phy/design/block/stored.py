"""Protographs as the library holds them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ems_phy.streaming.protograph import Pattern
from ems_phy.support.records import Record


@dataclass(frozen=True)
class Protograph(Record):
    """A protograph as the library stores it: the columns in each row."""

    columns: int
    rows: list[list[int]]

    @classmethod
    def of(cls, pattern: Pattern) -> Self:
        return cls(pattern.shape[1], [np.flatnonzero(row).tolist() for row in pattern])

    def pattern(self) -> Pattern:
        pattern = np.zeros((len(self.rows), self.columns), np.bool_)
        for row, columns in zip(pattern, self.rows, strict=True):
            row[columns] = True
        return pattern
