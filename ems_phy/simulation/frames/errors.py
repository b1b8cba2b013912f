"""What came of frames: their decisions, their errors, and the patterns of those."""

from typing import NamedTuple

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import Array, Bits, Ints
from ems_phy.support.jit import jit


class Trials(NamedTuple):
    """What came of each of some frames. A bit that is undecided, or lost in the matcher, is wrong half the time."""

    wrong_bits: Ints
    failed: Array
    iterations: Ints
    edges: int
    residuals: list[list[int]]
    """The wrong bits and the unsatisfied checks of each failed frame. A window code's bits are its payload's."""


def residuals_of(graph: Graph, codewords: Bits, posteriors: Array) -> list[list[int]]:
    """The (a, b) of each frame's error pattern: its a wrong bits, and the b checks that they upset."""
    errors = (posteriors < 0) ^ codewords
    return [*np.column_stack([errors.sum(axis=1, dtype=int), graph.syndrome(errors).sum(axis=1, dtype=int)]).tolist()]


@jit
def decisions(posteriors: Array) -> tuple[Bits, Array]:
    """The hard decisions, and for each frame whether any bit is undecided."""
    bits, undecided = np.empty(posteriors.shape, np.uint8), np.empty(len(posteriors), np.bool_)
    for frame in range(len(bits)):
        row, decided, zero = posteriors[frame], bits[frame], False
        for i in range(len(row)):
            decided[i] = row[i] < 0
            zero |= row[i] == 0
        undecided[frame] = zero
    return bits, undecided


def differences(decided: Bits, messages: Bits) -> Ints:
    """The number of wrong bits in each frame."""
    flipped = decided != messages
    if not flipped.any():  # far quicker than counting
        return np.zeros(len(messages), np.int64)
    return np.asarray(np.count_nonzero(flipped, axis=1))
