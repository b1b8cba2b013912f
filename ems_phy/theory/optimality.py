"""Whether BRQ is the best of all EMS protocols: the condition and the Bellman equation of the paper's Section IV."""

from dataclasses import dataclass

import numpy as np

from ems_phy.channel.fading import Empirical, FadingLaw
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.errors import require
from ems_phy.support.scalars import as_real
from ems_phy.theory.slots import Slots, cell_weights, check_slots

_CELLS = 400


def brq_condition_holds(law: FadingLaw, snr: float) -> bool:
    """Whether BRQ is optimal by the paper's Theorem 3: P(h) / (1 - F(h)) + 1 / (1 + h) + P'(h) / P(h) >= 0.

    The left side is the slope of log((1 + h) P(h) / (1 - F(h))), so the condition says that the hazard rate of C(H)
    never falls. That is tested between the quantiles 1e-6 and 1 - 1e-6.
    """
    snr = Slots(law, snr).snr  # refuses what is no law or no SNR
    require(not isinstance(law, Empirical), "the optimality condition needs a law with a density")
    probabilities = 1 / (1 + np.exp(-np.linspace(-13.8, 13.8, 500)))
    hazard = -np.diff(np.log1p(-probabilities)) / np.diff(np.log1p(snr * law.quantile(probabilities)))
    return bool((hazard >= np.maximum.accumulate(hazard) * (1 - 1e-5)).all())


@dataclass(frozen=True)
class OptimalPolicy:
    """The best rate to append at each unresolved information. BRQ's is `max(rate - unresolved, 0)`."""

    unresolved: Floats
    append: Floats
    rate: float
    throughput: float
    delay: float


def bellman_policy(slots: Slots, delay: float) -> OptimalPolicy:
    """Solve V(u) = max over r >= 0 of r - lam + E[V(u + r - I); I < u + r] by policy iteration.

    The price `lam` of a slot is the least at which the mean delay is at most `delay`.
    """
    check_slots(slots)
    require(1 < as_real(delay, "delay") <= 100, f"delay must be above 1 and at most 100 slots, not {delay}")
    grid = np.linspace(0, slots.quantile(1 - 0.05 / delay), _CELLS + 1)
    near, far = cell_weights(slots.below, grid[1], _CELLS)
    moves = np.zeros((_CELLS + 1, _CELLS + 1))
    for node in range(1, _CELLS + 1):
        moves[node, 1 : node + 1] += near[:node][::-1]
        moves[node, :node] += far[:node][::-1]

    def evaluate(targets: Ints) -> Floats:
        """By starting node: the mean rate appended, and the mean delay."""
        sources = np.column_stack([grid[targets] - grid, np.ones(len(grid))])
        return np.asarray(np.linalg.solve(np.eye(len(grid)) - moves[targets], sources).T, np.float64)

    def solve(price: float, targets: Ints) -> tuple[Ints, Floats]:
        for _ in range(50):
            totals = evaluate(targets)
            worth = grid + moves @ (totals[0] - price * totals[1])
            better = np.array([node + worth[node:].argmax() for node in range(len(grid))])
            if (worth[better] <= worth[targets] + 1e-12).all():
                break
            targets = better
        return targets, totals

    low, high = 0.0, 100 * grid[-1]
    best = solve(high, np.arange(len(grid)))
    for _ in range(22):
        price = (low + high) / 2
        found = solve(price, best[0])
        if found[1][1, 0] <= delay:
            high, best = price, found
        else:
            low = price
    targets, (appended, delays) = best
    return OptimalPolicy(
        grid, grid[targets] - grid, float(grid[targets[0]]), float(appended[0] / delays[0]), float(delays[0])
    )
