"""HARQ-INR with power adaptation, by the dynamic program of the paper's Section VI.

For a price `lam` on power, J(u) = min over rho of 1 + lam (rho - 1) + E[J(u - I(rho H))], with J = 0
once u <= 0. The least mean delay at unit mean power is the maximum of J(R) over `lam`.
"""

from dataclasses import dataclass

import numpy as np

from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.errors import require
from ems_phy.support.jit import jit
from ems_phy.support.scalars import as_real
from ems_phy.theory.renewal import Performance, best_rate, harq_inr
from ems_phy.theory.slots import Slots, cell_weights, check_slots

_CELLS = 400
_POWERS = np.geomspace(2e-4, 200, 200)


@dataclass(frozen=True)
class PowerPolicy:
    """The power of the first slot, and `powers[i]` for unresolved information `unresolved[i]` after it."""

    rate: float
    delay: float
    first_power: float
    unresolved: Floats
    powers: Floats


class _Program:
    def __init__(self, slots: Slots, top: float) -> None:
        near, far = cell_weights(lambda x: slots.below(x, _POWERS[:, None]), top / _CELLS, _CELLS)
        self._near, self._far = near.T.copy(), far.T.copy()
        self._idle = float(slots.below(top * 1e-12))

    def solve(self, price: float) -> tuple[Floats, Ints]:
        return _optimise(self._near, self._far, 1 + price * (_POWERS - 1), self._idle)

    def last_node(self, choices: Ints) -> tuple[Floats, Floats]:
        """The mean delay and energy from the top node, for each power of the first slot."""
        delays, energies = (
            _evaluate(self._near, self._far, cost, self._idle, choices) for cost in (_POWERS**0, _POWERS)
        )
        return delays, energies

    def delays(self, prices: Floats) -> Floats:
        return np.array([self.solve(price)[0] for price in prices])


def harq_inr_p(slots: Slots, delay: float) -> Performance:
    """The best throughput with mean delay at most `delay` and mean power at most 1."""
    fixed = best_rate(lambda rate: harq_inr(slots, rate), delay, slots.mean())
    if fixed.rate == 0:
        return fixed
    prices, top = 1 / (1 + np.exp(-np.linspace(-9, 6, 31))), 1.3 * fixed.rate
    while (coarse := _Program(slots, top).delays(prices)).max(axis=0)[-1] <= delay:
        top *= 1.5
    node = _best_node(coarse.max(axis=0), top, delay).rate / top * _CELLS
    around = int(coarse[:, round(node)].argmax())
    prices = np.append(prices[::3], np.linspace(prices[max(around - 1, 0)], prices[min(around + 1, 30)], 25))
    top *= min(1.03 * node / _CELLS, 1)
    return max(fixed, _best_node(_Program(slots, top).delays(prices).max(axis=0), top, delay))


def _best_node(delays: Floats, top: float, most: float) -> Performance:
    rates = np.linspace(0, top, _CELLS + 1)
    edge = float(np.interp(most, np.maximum.accumulate(delays), rates))
    options = [
        Performance(rate / t, t, rate) for rate, t in zip(rates.tolist(), delays.tolist(), strict=True) if rate <= edge
    ]
    return max(*options, Performance(edge / most, most, edge))


def power_policy(slots: Slots, rate: float) -> PowerPolicy:
    """The policy of least mean delay at this rate and unit mean power."""
    check_slots(slots)
    require(0 < as_real(rate, "rate") < np.inf, f"the rate must be positive, not {rate}")
    program, low, high = _Program(slots, rate), 0.0, 1.0
    for _ in range(22):
        price = (low + high) / 2
        choices = program.solve(price)[1]
        delays, energies = program.last_node(choices)
        low, high = (price, high) if energies[choices[-1]] > delays[choices[-1]] else (low, price)
    # The powers come from a grid. The first slot's is then set between two of them to meet the budget.
    excess = energies - delays
    crossings = np.flatnonzero((excess[:-1] <= 0) & (excess[1:] > 0))
    unresolved = np.linspace(0, rate, _CELLS + 1)
    fixed = PowerPolicy(rate, harq_inr(slots, rate).delay, 1.0, unresolved, np.ones(_CELLS + 1))
    if not len(crossings):
        return fixed
    at = crossings[delays[crossings].argmin()]
    first, delay = (float(np.interp(0, excess[at : at + 2], values[at : at + 2])) for values in (_POWERS, delays))
    return PowerPolicy(rate, delay, first, unresolved, _POWERS[choices]) if delay < fixed.delay else fixed


@jit
def _options(near: Floats, far: Floats, costs: Floats, values: Floats, node: int) -> Floats:
    """The cost from a node for each power, given the values of the nodes below."""
    totals = costs + far[0] * values[node - 1]
    for j in range(1, node):
        upper, lower, near_row, far_row = values[node - j], values[node - j - 1], near[j], far[j]
        for power in range(len(totals)):
            totals[power] += near_row[power] * upper + far_row[power] * lower
    return np.asarray(totals / np.maximum(1 - near[0], 1e-12))


@jit
def _optimise(near: Floats, far: Floats, costs: Floats, idle: float) -> tuple[Floats, Ints]:
    values, choices = np.empty(len(near) + 1), np.zeros(len(near) + 1, np.int64)
    values[0] = costs[0] / (1 - idle)
    for node in range(1, len(values)):
        options = _options(near, far, costs, values, node)
        choices[node] = np.argmin(options)
        values[node] = options[choices[node]]
        if node == 1:
            # Near u = 0 the value rises like a square root, so the first cell's mean lies near its top.
            values[0] += (values[1] - values[0]) / 3
    choices[0] = choices[1]
    return values, choices


@jit
def _evaluate(near: Floats, far: Floats, costs: Floats, idle: float, choices: Ints) -> Floats:
    values = np.empty(len(choices))
    values[0] = costs[choices[0]] / (1 - idle)
    for node in range(1, len(values)):
        options = _options(near, far, costs, values, node)
        values[node] = options[choices[node]]
    return options
