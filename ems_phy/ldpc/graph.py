"""Quasi-cyclic Tanner graphs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.ldpc.circulants import parities, scratch_for
from ems_phy.support.arrays import Bits, Ints, as_bits, as_ints, as_numbers, as_row
from ems_phy.support.errors import InputError, require
from ems_phy.support.jit import jit
from ems_phy.support.scalars import as_int, make_ints

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


@dataclass(frozen=True, eq=False)
class Graph:
    """A parity-check matrix of Z x Z circulants, stored by block rows.

    Block row r has the edges `starts[r]` to `starts[r + 1] - 1`. An edge with column c and shift s
    joins check `r Z + z` to bit `c Z + (z + s) mod Z`. A row names a column at most once. Any binary
    matrix is such a graph with lifting Z = 1.

    >>> Graph.from_shifts([[0, 1]], lifting=2).matrix().toarray()
    array([[1, 0, 0, 1],
           [0, 1, 1, 0]], dtype=uint8)
    """

    starts: Ints
    columns: Ints
    shifts: Ints
    block_columns: int
    lifting: int

    def __post_init__(self) -> None:
        for name in ("starts", "columns", "shifts"):
            object.__setattr__(self, name, as_row(as_ints(getattr(self, name), name), name))
        make_ints(self, "block_columns", "lifting")
        require(self.lifting >= 1 and self.block_columns >= 1, "a graph needs a lifting and a column")
        fault = _fault(self.starts, self.columns, self.shifts, self.block_columns, self.lifting)
        require(not fault, _FAULTS[fault])

    @classmethod
    def from_shifts(cls, table: ArrayLike, lifting: int) -> Self:
        """The graph of a table of shifts, taken modulo `lifting`, with -1 for an all-zero block."""
        shifts, lifting = as_ints(table, "a shift table"), as_int(lifting, "lifting")
        require(shifts.ndim == 2 and lifting >= 1, "a shift table has two axes and a positive lifting")
        require((shifts >= -1).all(), "in a shift table only -1, for a zero block, is negative")
        rows, columns = np.nonzero(shifts >= 0)
        starts = np.searchsorted(rows, np.arange(len(shifts) + 1))
        return cls(starts, columns, shifts[rows, columns] % lifting, shifts.shape[1], lifting)

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[int]], columns: int) -> Self:
        """The graph with these columns in each row, and with lifting 1."""
        listed = isinstance(rows, Collection) and all(isinstance(row, Collection) for row in rows)
        require(listed, "rows must be a list with the columns of each row, such as [[0, 1], [1, 2]]")
        flat = as_ints([column for row in rows for column in row], "a row")
        return cls(np.cumsum([0, *map(len, rows)]), flat, np.zeros_like(flat), columns, 1)

    @classmethod
    def from_matrix(cls, matrix: Any) -> Self:
        """The graph of a dense or a SciPy sparse matrix of 0 and 1, with lifting 1."""
        from scipy import sparse

        if not sparse.issparse(matrix):
            matrix = as_numbers(matrix, "a parity-check matrix")
            require(((matrix == 0) | (matrix == 1)).all(), "a parity-check matrix holds only 0 and 1")
            matrix = matrix.astype(np.bool_, copy=False)
        require(matrix.ndim == 2, "a parity-check matrix has two axes")
        rows = sparse.csr_matrix(matrix, copy=True)
        rows.sum_duplicates()
        rows.eliminate_zeros()
        require((rows.data == 1).all(), "a parity-check matrix holds only 0 and 1")
        return cls(np.array(rows.indptr), np.array(rows.indices), np.zeros(rows.nnz, np.int64), rows.shape[1], 1)

    @classmethod
    def stacked(cls, parts: Sequence["Graph"]) -> Self:
        """The rows of `parts`, one below the other, with the lifting of the first."""
        return cls(
            np.append(0, np.cumsum(np.concatenate([np.diff(part.starts) for part in parts]))),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.shifts for part in parts]),
            max(part.block_columns for part in parts),
            parts[0].lifting,
        )

    @cached_property
    def block_rows(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def bits(self) -> int:
        """The number of columns of the binary matrix."""
        return self.block_columns * self.lifting

    @cached_property
    def checks(self) -> int:
        """The number of rows of the binary matrix."""
        return self.block_rows * self.lifting

    @cached_property
    def edge_rows(self) -> Ints:
        """The block row of each edge."""
        return np.repeat(np.arange(self.block_rows), np.diff(self.starts))

    @cached_property
    def column_degrees(self) -> Ints:
        return np.bincount(self.columns, minlength=self.block_columns)

    @cached_property
    def largest_row_degree(self) -> int:
        return int(np.diff(self.starts).max(initial=0))

    def first_rows(self, count: int, block_columns: int | None = None) -> "Graph":
        """The first block rows, and if they allow it only the first block columns."""
        edges, columns = slice(self.starts[count]), block_columns or self.block_columns
        return Graph(self.starts[: count + 1], self.columns[edges], self.shifts[edges], columns, self.lifting)

    def moved(self, offset: int) -> "Graph":
        """This graph behind `offset` empty block columns."""
        return Graph(self.starts, self.columns + offset, self.shifts, self.block_columns + offset, self.lifting)

    def with_edges(self, rows: Ints, columns: Ints) -> "Graph":
        """This graph with an edge of shift 0 at the end of each of `rows`, which must be sorted."""
        rows, columns = as_row(as_ints(rows, "rows"), "rows"), as_row(as_ints(columns, "columns"), "columns")
        places = self.starts[rows + 1]
        return Graph(
            self.starts + np.searchsorted(rows, np.arange(len(self.starts))),
            np.insert(self.columns, places, columns),
            np.insert(self.shifts, places, 0),
            max(self.block_columns, int(columns.max(initial=0)) + 1),
            self.lifting,
        )

    def expanded(self) -> "Graph":
        """The graph of this matrix with lifting 1."""
        return Graph.from_matrix(self.matrix())

    def up_to(self, bits: int) -> "Graph":
        """The graph without those last rows that only define a last column, lying past the first `bits`."""
        columns = -(-bits // self.lifting)
        if columns not in self._corners:
            rows, kept = self.block_rows, self.block_columns
            while kept > columns and rows > 1 and self.column_degrees[kept - 1] == 1:
                if kept - 1 not in self.columns[self.starts[rows - 1] : self.starts[rows]]:
                    break
                rows, kept = rows - 1, kept - 1
            self._corners[columns] = self.first_rows(rows, kept)
        return self._corners[columns]

    @cached_property
    def _corners(self) -> dict[int, "Graph"]:
        return {}

    def matrix(self) -> "csr_matrix[np.uint8]":
        """The binary parity-check matrix."""
        from scipy.sparse import csr_matrix

        lane = np.arange(self.lifting)
        rows = self.edge_rows[:, None] * self.lifting + lane
        columns = self.columns[:, None] * self.lifting + (lane + self.shifts[:, None]) % self.lifting
        ones = np.ones(rows.size, np.uint8)
        return csr_matrix((ones, (rows.ravel(), columns.ravel())), shape=(self.checks, self.bits))

    def syndrome(self, words: ArrayLike) -> Bits:
        """The parity of each check, for one word or for a row of words."""
        bits = as_bits(words)
        if bits.ndim not in (1, 2) or bits.shape[-1] != self.bits:
            raise InputError(f"a word has {self.bits} bits, not the shape {bits.shape}")
        return self.parities(bits) if bits.ndim == 2 else self.parities(bits[None])[0]

    def parities(self, rows: Bits) -> Bits:
        """The syndrome of each contiguous row of bits, which must fit the graph."""
        parity, scratch = np.empty((len(rows), self.checks), np.uint8), scratch_for(self.bits, self.lifting)
        parities(rows, self.starts, self.columns, self.shifts, self.lifting, scratch, parity)
        return parity


_FAULTS = (
    "",
    "the row starts of the graph do not fit its edges",
    "the graph has a column out of range",
    "the graph has a shift out of range",
    "a row of the graph names a column twice",
)


@jit
def _fault(starts: Ints, columns: Ints, shifts: Ints, block_columns: int, lifting: int) -> int:
    if len(starts) == 0 or starts[0] != 0 or starts[-1] != len(columns) or len(shifts) != len(columns):
        return 1
    last_row = np.full(block_columns, -1)
    for row in range(len(starts) - 1):
        if not starts[row] <= starts[row + 1] <= len(columns):
            return 1
        for edge in range(starts[row], starts[row + 1]):
            if not 0 <= columns[edge] < block_columns:
                return 2
            if not 0 <= shifts[edge] < lifting:
                return 3
            if last_row[columns[edge]] == row:
                return 4
            last_row[columns[edge]] = row
    return 0
