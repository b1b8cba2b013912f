"""Protograph EXIT analysis, with a layered schedule.

Every message is taken to be a consistent Gaussian LLR and is described by its variance s, which
carries the information J(s). Variances add at a variable node. At a check node their duals add,
where J(dual(s)) = 1 - J(s).

An iterative demapper raises a column's information in proportion to the mean information that the decoder has of each
other bit level of its slot.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.ldpc.decoder.rounds import ROUND
from ems_phy.ldpc.graph import Graph
from ems_phy.modem.delivery import Delivery
from ems_phy.support.arrays import Array, Floats, Ints
from ems_phy.support.bisection import bracket
from ems_phy.support.jit import inline, jit

KNOWN = 255.0
"""The variance that stands for a certain bit."""
_DECODED = 100.0  # a bit error rate of 3e-7
_LOWEST_OCTAVE, _OCTAVES, _STEPS = -50, 58, 16
_KNOTS = _OCTAVES * _STEPS + 2
_DUAL, _INFORMATION, _VARIANCE = 0, _KNOTS, 2 * _KNOTS  # where each function starts in the table
NODE, SLOT, ALONE, _FIRST_PASS, _TELLS = range(5)
"""The fields of a *feed*, which is what one slot sends of one column. The node is the column, or ~r for the parity that
row r leaves out. Then come its variance and information in a first pass, its weight in each level's mean, and what it
gains from each of those."""
NO_FEEDS = np.zeros((0, _TELLS))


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


def feeds_of(shares: Floats, known: Floats, delivery: Delivery, gain: float) -> Floats:
    """A feed for each row of `shares`, which holds the share of a column that a slot sends on each level.

    Their nodes and slots are left at 0. `known` is the share of each that is known beforehand.
    """
    information, coupling = shares @ delivery.levels(gain) + known, delivery.coupling(gain)
    tells = (shares / shares.sum(axis=0))[:, : coupling.shape[1]]
    return np.column_stack(
        [np.zeros((len(shares), 2)), variance_of(information), information, tells, shares @ coupling]
    )


@cache
def dual_table() -> Array:
    """dual(x), J(x), and the variance whose information is 1 - x; each at `_STEPS` even steps in each octave of x."""
    variances, odds = _curve()
    index = np.arange(_KNOTS)
    knots = 2.0 ** (_LOWEST_OCTAVE + index // _STEPS) * (1 + index % _STEPS / _STEPS)
    own_odds = np.interp(np.log(knots), np.log(variances), odds)
    duals = np.minimum(np.exp(np.interp(-own_odds, odds, np.log(variances))), KNOWN)
    return np.concatenate([duals, 1 / (1 + np.exp(-own_odds)), variance_of(1 - knots)]).astype(np.float32)


@inline
def _look_up(table: Array, start: int, x: float) -> float:
    """The bits of a float32 give its octave and the step within it."""
    bits = np.float32(min(max(x, 2.0**_LOWEST_OCTAVE), KNOWN)).view(np.uint32)
    index = np.uint64((bits >> 19) - (127 + _LOWEST_OCTAVE) * _STEPS + start)
    low = table[index]
    return low + (table[index + np.uint64(1)] - low) * np.float32(bits & 0x7FFFF) * np.float32(2.0**-19)  # type: ignore[no-any-return]


@inline
def dual(table: Array, variance: float) -> float:
    return _look_up(table, _DUAL, variance)


@jit
def _demap_again(table: Array, feeds: Floats, latest: Floats, posterior: Floats, bias: Floats, totals: Floats) -> None:
    """`latest` is the variance of each feed, and `totals` the sum of each row's duals."""
    levels = (feeds.shape[1] - _TELLS) // 2
    priors = np.zeros((int(feeds[:, SLOT].max()) + 1, levels))
    for i in range(len(feeds)):
        node, slot = int(feeds[i, NODE]), int(feeds[i, SLOT])
        extrinsic = posterior[node] - latest[i] if node >= 0 else dual(table, totals[~node] - bias[~node])
        information = _look_up(table, _INFORMATION, extrinsic)
        for level in range(levels):
            priors[slot, level] += information * feeds[i, _TELLS + level]
    for i in range(len(feeds)):
        node, slot, lacking, gained = int(feeds[i, NODE]), int(feeds[i, SLOT]), 1 - feeds[i, _FIRST_PASS], 0.0
        for level in range(levels):
            gained += priors[slot, level] * feeds[i, _TELLS + levels + level]
        raised = _look_up(table, _VARIANCE, max(lacking - gained, lacking / 16)) - _look_up(table, _VARIANCE, lacking)
        if node >= 0:
            posterior[node] += feeds[i, ALONE] + raised - latest[i]
        else:
            bias[~node] = dual(table, feeds[i, ALONE] + raised)
        latest[i] = feeds[i, ALONE] + raised


@jit
def iterations_needed(
    table: Array, starts: Ints, columns: Ints, bias: Floats, channel: Floats, feeds: Floats, wanted: Ints, most: int
) -> float:
    """Iterations until the columns `wanted` are decoded, with a fraction that rewards the last one.

    `channel` is the variance of each column. `bias` is, for each row, the dual of the variance of a degree-one column
    that the graph leaves out; 0 if there is none. Both include the `feeds`. Gives `most + 1` on failure.
    """
    posterior, messages, duals = channel.copy(), np.zeros(len(columns)), np.empty(len(columns))
    bias, totals, latest = bias.copy(), np.zeros(len(bias)), feeds[:, ALONE].copy()
    before, listening, due = 0.0, feeds.shape[1] > _TELLS, ROUND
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
            totals[row] = total
        weakest = np.inf
        for column in wanted:
            weakest = min(weakest, posterior[column])
        if weakest > _DECODED:
            return iteration + _DECODED / weakest
        stalled, before, due = posterior.sum() < before + 1e-4, posterior.sum(), due - 1
        if stalled and (not listening or due == ROUND - 1):
            break
        if listening and (stalled or not due):
            _demap_again(table, feeds, latest, posterior, bias, totals)
            due = ROUND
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
            iterations_needed(dual_table(), graph.starts, graph.columns, bias, channel, NO_FEEDS, wanted, iterations)
            <= iterations
        )

    return bracket(decodes, -30.0, 30.0, 16)[1] if decodes(30.0) else None
