"""What came of frames: their decisions, their errors, and the patterns of those."""

from typing import NamedTuple

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import Array, Bits, Ints
from ems_phy.support.jit import jit


class Trials(NamedTuple):
    """By frame. A bit that is undecided, or lost in the matcher, is a wrong one half the time."""

    wrong_bits: Ints
    failed: Array
    iterations: Ints
    edges: int
    residuals: list[list[int]]
    """By failed frame: its wrong bits in the graph, or of a window code in the payload; its unsatisfied checks."""


def residuals_of(graph: Graph, codewords: Bits, posteriors: Array) -> list[list[int]]:
    """For each frame, a and b of its error pattern: the bits that are wrong, and the checks that they upset."""
    errors = (posteriors < 0) ^ codewords
    return [*np.column_stack([errors.sum(axis=1, dtype=int), graph.syndrome(errors).sum(axis=1, dtype=int)]).tolist()]


@jit
def decisions(posteriors: Array) -> tuple[Bits, Array]:
    """The bits, and by frame whether any is undecided."""
    bits, undecided = np.empty(posteriors.shape, np.uint8), np.empty(len(posteriors), np.bool_)
    for frame in range(len(bits)):
        row, decided, zero = posteriors[frame], bits[frame], False
        for i in range(len(row)):
            decided[i] = row[i] < 0
            zero |= row[i] == 0
        undecided[frame] = zero
    return bits, undecided


def differences(decided: Bits, messages: Bits) -> Ints:
    flipped = decided != messages
    if not flipped.any():  # far quicker than counting
        return np.zeros(len(messages), np.int64)
    return np.asarray(np.count_nonzero(flipped, axis=1))
