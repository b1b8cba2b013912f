"""Protograph EXIT analysis, with a layered schedule.

Every message is taken to be a consistent Gaussian LLR and is described by its variance s, which
carries the information J(s). Variances add at a variable node. At a check node their duals add,
where J(dual(s)) = 1 - J(s).
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import Array, Floats, Ints
from ems_phy.support.bisection import bracket
from ems_phy.support.jit import inline, jit

KNOWN = 255.0
"""The variance that stands for a certain bit."""
_DECODED = 100.0  # a bit error rate of 3e-7
_LOWEST_OCTAVE, _OCTAVES, _STEPS = -50, 58, 16


@cache
def _curve() -> tuple[Floats, Floats]:
    """Variances, and the log odds of their information, log(J / (1 - J))."""
    variances = 2.0 ** np.linspace(-52, 9, 1221)
    x = np.linspace(-22, 10, 801)
    weights = np.exp(-(x**2) / 2) / np.exp(-(x**2) / 2).sum()
    loss = np.logaddexp(0, -(variances[:, None] / 2 + np.sqrt(variances)[:, None] * x)) @ weights / np.log(2)
    information = np.where(variances < 1e-4, variances / (8 * np.log(2)), 1 - loss)
    return variances, np.log(information / loss)


def variance_of(information: ArrayLike) -> Floats:
    """The inverse of J, rounded so that every machine gets the same."""
    variances, odds = _curve()
    clipped = np.clip(information, 1e-15, 1 - 1e-15)
    variance = np.exp(np.interp(np.log(clipped / (1 - clipped)), odds, np.log(variances)))
    return np.asarray(np.round(np.minimum(variance, KNOWN), 5), np.float64)


@cache
def dual_table() -> Array:
    """dual(s), at `_STEPS` even steps in each octave of s."""
    variances, odds = _curve()
    index = np.arange(_OCTAVES * _STEPS + 1)
    knots = 2.0 ** (_LOWEST_OCTAVE + index // _STEPS) * (1 + index % _STEPS / _STEPS)
    duals = np.interp(-np.interp(np.log(knots), np.log(variances), odds), odds, np.log(variances))
    return np.minimum(np.exp(duals), KNOWN).astype(np.float32)


@inline
def dual(table: Array, variance: float) -> float:
    """Interpolate `dual_table`. The bits of a float32 give its octave and the step within it."""
    bits = np.float32(min(max(variance, 2.0**_LOWEST_OCTAVE), KNOWN)).view(np.uint32)
    index = np.uint64((bits >> 19) - (127 + _LOWEST_OCTAVE) * _STEPS)
    low = table[index]
    return low + (table[index + np.uint64(1)] - low) * np.float32(bits & 0x7FFFF) * np.float32(2.0**-19)  # type: ignore[no-any-return]


@jit
def iterations_needed(
    table: Array, starts: Ints, columns: Ints, bias: Floats, channel: Floats, wanted: Ints, most: int
) -> float:
    """Iterations until the columns `wanted` are decoded, with a fraction that rewards the last one.

    `channel` is the variance of each column. `bias` is, for each row, the dual of the variance of a
    degree-one column that the graph leaves out; 0 if there is none. Gives `most + 1` on failure.
    """
    posterior, messages, duals = channel.copy(), np.zeros(len(columns)), np.empty(len(columns))
    before = 0.0
    for iteration in range(most):
        for row in range(len(starts) - 1):
            first, last, total = np.uint64(starts[row]), np.uint64(starts[row + 1]), bias[row]
            for edge in range(first, last):
                column = np.uint64(columns[edge])
                posterior[column] -= messages[edge]
                duals[edge] = dual(table, posterior[column])
                total += duals[edge]
            for edge in range(first, last):
                messages[edge] = dual(table, total - duals[edge])
                posterior[np.uint64(columns[edge])] += messages[edge]
        weakest = np.inf
        for column in wanted:
            weakest = min(weakest, posterior[column])
        if weakest > _DECODED:
            return iteration + _DECODED / weakest
        if posterior.sum() < before + 1e-4:
            break
        before = posterior.sum()
    return most + 1.0


def _others_follow(graph: Graph, known: Floats) -> bool:
    """Whether the columns of degree 2 and more, which the analysis waits for, fix the rest.

    A column in no check, or two of degree 1 in the same one, make words of weight 1 or 2, and errors at every SNR.
    """
    unknown = known < 1
    lone = (unknown & (graph.column_degrees == 1))[graph.columns]
    unchecked = unknown & (graph.column_degrees == 0)
    crowded = np.bincount(graph.edge_rows[lone]) > 1
    return bool((graph.column_degrees > 1).any() and not unchecked.any() and not crowded.any())


def threshold_snr_db(graph: Graph, sent: Floats, known: Floats, iterations: int = 1000) -> float | None:
    """The least SNR at which BPSK decodes the protograph of `graph` with endless lifting.

    `sent` is how often each block column is sent, and `known` the share of it that is known beforehand.
    None if no SNR up to 30 dB serves, or if the code has no threshold.
    """
    wanted, bias = np.flatnonzero(graph.column_degrees > 1), np.zeros(graph.block_rows)
    if not _others_follow(graph, known):
        return None
    variances, odds = _curve()

    def decodes(snr_db: float) -> bool:
        each = 1 / (1 + np.exp(-np.interp(4 * 10 ** (snr_db / 10) * np.maximum(sent, 1), variances, odds)))
        channel = variance_of(np.minimum(sent, 1) * each + known)
        return (
            iterations_needed(dual_table(), graph.starts, graph.columns, bias, channel, wanted, iterations)
            <= iterations
        )

    return bracket(decodes, -30.0, 30.0, 16)[1] if decodes(30.0) else None
