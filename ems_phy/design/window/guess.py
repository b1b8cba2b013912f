"""Where the search for a window code starts.

The window holds 2 f - 1 units, so that every slot can still reach the f units that were newest before it.
"""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from ems_phy.design.window.exit import MESSAGE_COLUMNS, UNIT_COLUMNS, Protographs
from ems_phy.modem.pam import Pam
from ems_phy.streaming.window.design import CORE_ROWS, core_parity, library

_SENT = UNIT_COLUMNS - 1


def first_guess(most_units: int, pam: Pam, columns: int, rng: np.random.Generator) -> Protographs:
    """A design for slots of up to `columns` columns: random up to f = 2, and else woven from the library's f = 2."""
    rows = np.array([max(columns - units * _SENT, 1) for units in range(most_units + 1)])
    checks = np.zeros((len(rows), rows.max(), max(2 * most_units - 1, 2), UNIT_COLUMNS), np.bool_)
    core = np.hstack([np.ones((CORE_ROWS, MESSAGE_COLUMNS), np.bool_), core_parity()])
    guess = Protographs(core, checks, np.zeros((len(rows), max(columns, most_units * _SENT) + 1), np.int64), rows)
    base = Protographs.of(library()[f"ems-3-pam{pam.order}"]) if most_units > 2 else None
    for units in range(most_units + 1):
        if base:
            _weave(guess, units, base, rng)
        else:
            _scatter(guess, units, rng)
    return guess._replace(core=base.core if base else core, checks=checks.reshape(len(rows), rows.max(), -1))


def _scatter(guess: Protographs, units: int, rng: np.random.Generator) -> None:
    for row in guess.checks[units, : guess.rows[units]]:
        chosen = {int(unit) for unit in rng.integers(1, len(guess.rows), size=2)}
        for unit in chosen:
            row[unit, 0] = rng.random() < 0.6
            row[unit, 1 + rng.choice(_SENT, 3 - len(chosen), replace=False)] = True
    places = units * _SENT + guess.rows[units]
    guess.ranks[units, :places] = rng.permutation(places)


def _weave(guess: Protographs, units: int, base: Protographs, rng: np.random.Generator) -> None:
    """Fill one kind of slot with f / 2 copies of the base's slots, which together append as many units.

    Each unit of a base slot stands for a group of real units, and its edges go to each of those in turn.
    """
    most, window = len(guess.rows) - 1, guess.checks.shape[2]
    pairs = max(units - most / 2, 0)
    copies = (most / 2 - (units - pairs), units - 2 * pairs, pairs)  # by the units that the base slot appends
    old, new = list(range(window - units))[::-1], list(range(window - units, window))
    single, double = new[: round(copies[1])], new[round(copies[1]) :]
    half = (most + 1) // 2
    newer, older, oldest = old[:half], old[most - half : most], old[most : most + half]
    groups = [
        (oldest, older, newer),
        (older, newer, single),
        ([], double[: (len(double) + 1) // 2], double[len(double) // 2 :]),
    ]

    def turns(group: list[int]) -> Iterator[int]:
        return cycle(rng.permutation(group).tolist())

    # Each column has its own round, so that every unit gets its share of every column's edges.
    rounds = [[[turns(group) for _ in range(UNIT_COLUMNS)] for group in kind] for kind in groups]

    def rank(kind: int, place: int) -> float:
        return float(base.ranks[kind, place] / (kind * _SENT + base.rows[kind]))

    ranks = [
        rank(1, c) if unit in single else rank(2, c + _SENT * (unit in groups[2][2]))
        for unit in new
        for c in range(_SENT)
    ]
    due, row, place = np.full(3, 0.5), 0, 0
    while row < guess.rows[units]:
        due += [count * (place >= kind * _SENT) for kind, count in enumerate(copies)]
        while due.max() >= 1 and row < guess.rows[units]:
            kind = int(due.argmax())
            index = (place - kind * _SENT) % base.rows[kind]
            for position, column in np.argwhere(base.checks[kind, index].reshape(3, UNIT_COLUMNS)).tolist():
                guess.checks[units, row, next(rounds[kind][position][column], window - 1), column] = True
            ranks.append(rank(kind, kind * _SENT + index))
            due[kind], row = due[kind] - 1, row + 1
        place += 1
    guess.ranks[units, : len(ranks)] = np.argsort(np.argsort(ranks, kind="stable"))
