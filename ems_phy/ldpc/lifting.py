"""Circulant shifts that avoid short cycles."""

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.jit import inline, kernel

FREE = -1
_FOUR_CYCLE = 1e6
_MOST_EDGES_FOR_SIX = 900  # counting 6-cycles takes cubic time, and a larger graph cannot avoid them anyway


def lift(protograph: Graph, shifts: Ints, lifting: int, seed: int, remote_rows: int = 0) -> Graph:
    """The protograph with these shifts, where each `FREE` one is chosen in turn.

    The choice closes the fewest 4-cycles, then the fewest 6-cycles, weighing most those through
    columns of low degree. The first `remote_rows` rows are ones that may or may not be present:
    they count for 4-cycles only, and for less. Ties are broken by a hash, so that the result depends
    on no library's random generator.
    """
    order = np.argsort(protograph.columns, kind="stable")
    column_starts = np.append(0, np.cumsum(protograph.column_degrees))
    local = np.bincount(protograph.columns[protograph.starts[remote_rows] :], minlength=protograph.block_columns)
    chosen = np.where(shifts == FREE, FREE, shifts % lifting)
    _choose(
        protograph.starts,
        protograph.columns,
        protograph.edge_rows,
        column_starts,
        order,
        1 / np.maximum(local - 1.0, 1),
        chosen,
        lifting,
        seed,
        remote_rows,
        np.empty(protograph.block_rows, np.int64),
        np.empty(lifting),
    )
    return Graph(protograph.starts, protograph.columns, chosen, protograph.block_columns, lifting)


@inline
def _hash(seed: int, edge: int, shift: int) -> float:
    x = (seed * 1_000_003 + edge * 7919 + shift * 104_729) % 2_147_483_647
    for _ in range(3):
        x = (x * x + 48_271 * x + 12_345) % 2_147_483_647
    return x / 2_147_483_647


@kernel
def _choose(
    starts: Ints,
    columns: Ints,
    rows: Ints,
    column_starts: Ints,
    by_column: Ints,
    weight: Floats,
    shifts: Ints,
    lifting: int,
    seed: int,
    remote_rows: int,
    closing: Ints,
    cost: Floats,
) -> None:
    for edge in range(len(shifts)):
        if shifts[edge] != FREE:
            continue
        row, column = rows[edge], columns[edge]
        for other in range(len(closing)):
            closing[other] = FREE  # by row: its shift on `column`
        for other in by_column[column_starts[column] : column_starts[column + 1]]:
            closing[rows[other]] = shifts[other]
        for shift in range(lifting):
            cost[shift] = 0
        for out in range(starts[row], starts[row + 1]):
            if shifts[out] == FREE:
                continue
            for back in by_column[column_starts[columns[out]] : column_starts[columns[out] + 1]]:
                second = rows[back]
                if second == row or shifts[back] == FREE:
                    continue
                walked = shifts[out] - shifts[back]
                if closing[second] != FREE:
                    cost[(walked + closing[second]) % lifting] += _FOUR_CYCLE / (1000 if second < remote_rows else 1)
                if second < remote_rows or len(columns) - starts[remote_rows] > _MOST_EDGES_FOR_SIX:
                    continue
                for on in range(starts[second], starts[second + 1]):
                    via = columns[on]
                    if on == back or via == column or shifts[on] == FREE:
                        continue
                    for last in by_column[column_starts[via] : column_starts[via + 1]]:
                        third = rows[last]
                        if third >= remote_rows and third != second and closing[third] != FREE != shifts[last]:
                            total = walked + shifts[on] - shifts[last] + closing[third]
                            cost[total % lifting] += weight[columns[out]] * weight[via]
        shifts[edge] = 0
        for shift in range(lifting):
            cost[shift] += 1e-4 * _hash(seed, edge, shift)
            if cost[shift] < cost[shifts[edge]]:
                shifts[edge] = shift
