"""Linear-time encoders, found from the graph alone."""

import heapq
from collections import Counter
from typing import Self

import numpy as np

from ems_phy.ldpc.circulants import scratch_for, substitute
from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import NO_BITS, Bits, Ints
from ems_phy.support.errors import require

MAX_GAP = 20_000

_Step = list[tuple[int, int]]
"""(column, shift) terms that sum to zero; the first is the one solved for."""


def _flattened(steps: list[_Step], lifting: int) -> tuple[Ints, Ints, Ints]:
    """The steps as `substitute` takes them: the start of each, and the columns and shifts of them all."""
    columns = [column for step in steps for column, _ in step]
    shifts = [(shift - step[0][1]) % lifting for step in steps for _, shift in step]
    return np.cumsum([0, *map(len, steps)]), np.array(columns, np.int64), np.array(shifts, np.int64)


def _terms(graph: Graph) -> list[_Step]:
    pairs = list(zip(graph.columns.tolist(), graph.shifts.tolist(), strict=True))
    return [pairs[first:last] for first, last in zip(graph.starts[:-1], graph.starts[1:], strict=True)]


class CirculantEncoder:
    """The encoder of a graph whose first columns are the message, and whose others follow row by row.

    The first parity column may instead come from the sum of the leading rows, as in the dual-diagonal codes of 5G NR,
    Wi-Fi and WiMAX.
    """

    def __init__(self, graph: Graph, steps: list[_Step]) -> None:
        self.positions: Ints = np.arange(graph.bits - graph.checks)
        self._bits, self._lifting = graph.bits, graph.lifting
        self._starts, self._columns, self._shifts = _flattened(steps, graph.lifting)

    @classmethod
    def find(cls, graph: Graph) -> Self | None:
        """The encoder of `graph`, or None if it has no such structure."""
        known = set(range(graph.block_columns - graph.block_rows))
        steps: list[_Step] = []

        def solve(terms: _Step) -> bool:
            open_terms = [term for term in terms if term[0] not in known]
            if len(open_terms) == 1:
                steps.append(open_terms + [term for term in terms if term[0] in known])
                known.add(open_terms[0][0])
            return len(open_terms) == 1

        rows, total = _terms(graph), Counter[tuple[int, int]]()
        for row in rows:
            total.update(row)
            if solve([term for term, count in total.items() if count % 2]):
                break
        for row in rows:
            solve(row)
        # As many solved columns as rows means full rank, so the row that the sum replaced holds too.
        return cls(graph, steps) if len(steps) == graph.block_rows < graph.block_columns else None

    def encode(self, messages: Bits) -> Bits:
        """A codeword for each row of `messages`; a short row is padded with zeros."""
        words, scratch = np.zeros((len(messages), self._bits), np.uint8), scratch_for(self._bits, self._lifting)
        words[:, : messages.shape[1]] = messages
        substitute(words, self._starts, self._columns, self._shifts, self._lifting, scratch)
        return words


class GeneralEncoder:
    """The encoder of any graph, also of deficient rank: greedy triangulation, then a small dense system.

    The message goes in the columns that stay free, which are listed in `positions`. They can be prescribed.
    """

    def __init__(self, graph: Graph, positions: Ints | None = None) -> None:
        matrix = graph.matrix()
        rows = [row.tolist() for row in np.split(matrix.indices, matrix.indptr[1:-1])]
        reserved = set() if positions is None else set(positions.tolist())
        solvable = [[column for column in row if column not in reserved] for row in rows] if reserved else rows
        pivots, left = _triangulate(solvable, graph.bits)
        left += [index for index, row in enumerate(rows) if row and not solvable[index]]
        require(len(left) <= MAX_GAP, f"the matrix is too dense to encode: {len(left)} rows resist peeling")
        steps = [[(pivot, 0), *((c, 0) for c in rows[row] if c != pivot)] for row, pivot in reversed(pivots)]
        self._steps = _flattened(steps, 1)
        self._left = Graph.from_rows([rows[row] for row in left], graph.bits)

        # Bit i of effect[c]: does column c flip the i-th row left over, once the pivots have followed it?
        effect = [0] * graph.bits
        for i, row in enumerate(left):
            for column in rows[row]:
                effect[column] ^= 1 << i
        for row, pivot in pivots:
            if passed := effect[pivot]:
                for column in rows[row]:
                    effect[column] ^= passed
        candidates = sorted(range(graph.bits - 1, -1, -1), key=reserved.__contains__)
        self._gap, self._inverse = _solve_gap(effect, len(left), candidates)
        taken = np.concatenate([np.array([pivot for _, pivot in pivots], np.int64), self._gap])
        free = np.setdiff1d(np.arange(graph.bits), taken)
        self.positions: Ints = free if positions is None else positions
        require(len(free) == len(self.positions), f"the code has {len(free)} message bits, not {len(self.positions)}")
        require(np.array_equal(free, np.sort(self.positions)), "the bits at these positions are not all free")

    def encode(self, messages: Bits) -> Bits:
        """A codeword for each row of `messages`; a short row is padded with zeros."""
        words = np.zeros((len(messages), self._left.bits), np.uint8)
        words[:, self.positions[: messages.shape[1]]] = messages
        substitute(words, *self._steps, 1, NO_BITS)
        if len(self._gap):
            words[:, self._gap] = self._left.syndrome(words).astype(np.float32) @ self._inverse % 2
            substitute(words, *self._steps, 1, NO_BITS)
        return words


def _triangulate(rows: list[list[int]], columns: int) -> tuple[list[tuple[int, int]], list[int]]:
    """(row, column) pivots, each column absent from all later pivot rows; and the rows left over."""
    rows_of: list[set[int]] = [set() for _ in range(columns)]
    for index, row in enumerate(rows):
        for column in row:
            rows_of[column].add(index)
    heap = [(len(found), -column) for column, found in enumerate(rows_of) if found]
    heapq.heapify(heap)
    pivots, left = [], []
    while heap:
        degree, negated = heapq.heappop(heap)
        if degree != len(rows_of[-negated]):
            continue
        removed = sorted(rows_of[-negated])
        pivots.append((removed[0], -negated))
        left += removed[1:]
        for index in removed:
            for column in rows[index]:
                rows_of[column].discard(index)
                if rows_of[column]:
                    heapq.heappush(heap, (len(rows_of[column]), -column))
    return pivots, left


def _solve_gap(effect: list[int], checks: int, candidates: list[int]) -> tuple[Ints, np.typing.NDArray[np.float32]]:
    """The first candidates whose effects span all others, and the matrix that turns a syndrome into their values."""
    gap: list[int] = []
    basis: dict[int, int] = {}  # by leading check: a syndrome, with the gap columns that cause it above it
    mask = (1 << checks) - 1
    for column in candidates:
        if len(gap) == checks:
            break
        vector = effect[column] | 1 << checks + len(gap)
        while (lead := (vector & mask).bit_length()) in basis:
            vector ^= basis[lead]
        if lead:
            basis[lead] = vector
            gap.append(column)
    leads = sum(1 << lead - 1 for lead in basis)
    inverse = np.zeros((checks, len(gap)), np.float32)
    for lead in sorted(basis):
        while lower := (basis[lead] & leads ^ 1 << lead - 1).bit_length():
            basis[lead] ^= basis[lower]
        packed = np.frombuffer((basis[lead] >> checks).to_bytes(len(gap) // 8 + 1, "little"), np.uint8)
        inverse[lead - 1] = np.unpackbits(packed, count=len(gap), bitorder="little")
    return np.array(gap, np.int64), inverse


def find_encoder(graph: Graph) -> CirculantEncoder | GeneralEncoder:
    """The fastest encoder that fits `graph`."""
    return (CirculantEncoder.find(graph) if graph.lifting > 1 else None) or GeneralEncoder(graph)
