"""A strict deadline and an outage target: truncated HARQ, and the best EMS policy.

The paper limits only the mean delay. Under a deadline, an episode that misses it loses all that it appended. So the
state of the dynamic program is the information a received so far and the rate s appended so far. The action raises s,
and the unresolved information is u = s - a. The *prices* of a slot and of an outage are Lagrange multipliers.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ems_phy.support.arrays import Array, Floats
from ems_phy.support.bisection import bracket
from ems_phy.support.errors import InputError, require
from ems_phy.support.scalars import as_int, as_real
from ems_phy.theory.slots import Slots, cell_weights, check_slots

MAX_DEADLINE = 32
_LEAST_RATE = 1e-4
_CELLS, _HARQ_CELLS = 256, 512  # of the grids of information
_DEAREST_SLOT = 200  # the highest price of a slot, over the throughput
_LOG_PRICES, _BISECTIONS = (-7.0, 21.0), 14  # of the search for the price of an outage


@dataclass(frozen=True)
class DeadlinePolicy:
    """A policy and what it achieves. `rate` is that of the first slot."""

    throughput: float
    delay: float
    outage: float
    rate: float
    step: float = 0.0
    """The information between two nodes of the grid of a and s."""
    targets: NDArray[np.int16] | None = None
    """The node that s is raised to, by the slot and the nodes of a and s. Truncated HARQ has none."""

    def append(self, slot: int, received: float, appended: float) -> float:
        """The rate to append in `slot` (from 0), after this much information and this much rate."""
        if self.targets is None:
            return 0.0 if slot else self.rate
        a, s = (min(round(x / self.step), self.targets.shape[1] - 1) for x in (received, appended))
        return max(float(self.targets[slot, a, s] * self.step) - appended, 0.0)

    def backlogs(self) -> Floats:
        """The value that u is raised to if it is less, by each slot after the first and by the node of a."""
        if self.targets is None:
            return np.zeros((0, 0))
        received = np.arange(_CELLS)
        return (self.targets[1:, received, received + 1] - received) * self.step


def _truncated(slots: Slots, rate: float, deadline: int) -> DeadlinePolicy:
    """HARQ-INR at this rate. It still fails after t slots with P(I_1 + ... + I_t < R), found by convolution."""
    near, far = cell_weights(slots.below, rate / _HARQ_CELLS, _HARQ_CELLS)
    failing = [1.0]
    # With weights on the nodes 0 to R, the node at R stands for sums on both sides of it.
    one, total = np.append(near, 0) + np.append(0, far), np.append(1.0, np.zeros(_HARQ_CELLS))
    below = np.append(0, np.cumsum(near + far))[::-1]
    for _ in range(deadline):
        failing.append(float(total @ below))
        total = np.convolve(total, one)[: _HARQ_CELLS + 1]
    delay = sum(failing[:-1])
    return DeadlinePolicy(rate * (1 - failing[-1]) / delay, delay, failing[-1], rate)


def truncated_harq(slots: Slots, deadline: int, outage: float, delay: float = math.inf) -> DeadlinePolicy:
    """The best HARQ-INR that stops after `deadline` slots and loses at most a share `outage` of its episodes.

    `delay` also limits their mean length.
    """
    check_slots(slots)
    deadline, outage, delay = as_int(deadline, "deadline"), as_real(outage, "outage"), as_real(delay, "delay")
    require(delay > 1, f"delay must be above 1, not {delay}")
    require(1 <= deadline <= MAX_DEADLINE, f"the deadline must be 1 to {MAX_DEADLINE} slots, not {deadline}")
    require(0 <= outage <= 1, f"the outage target must be from 0 to 1, not {outage}")
    low, high = _LEAST_RATE, deadline * slots.quantile(1 - 1e-6) + 2 * _LEAST_RATE
    if (least := _truncated(slots, low, deadline).outage) > outage or (outage == 0 and slots.quantile(0) == 0):
        raise InputError(
            f"no policy meets outage {outage:g} within a deadline of {deadline} slots: "
            f"even a rate of {_LEAST_RATE:g} bit per use has outage {least:.2g}"
        )

    def too_high(rate: float) -> bool:
        policy = _truncated(slots, rate, deadline)
        return policy.outage > outage or policy.delay > delay

    highest = bracket(too_high, low, high, 40)[0]
    policies = (_truncated(slots, rate, deadline) for rate in np.linspace(0, highest, 101)[1:].tolist())
    return max(policies, key=lambda policy: policy.throughput)


def best_ems(slots: Slots, deadline: int, outage: float, delay: float = math.inf) -> DeadlinePolicy:
    """The best policy with full delayed gain reports, on a grid. Prices on outage and delay are bisected."""
    best, deadline = truncated_harq(slots, deadline, outage, delay), int(deadline)
    step = (best.rate + (deadline - 1) * min(slots.quantile(0.9), best.rate)) / _CELLS
    node = np.arange(_CELLS + 1)
    gap = node[None, :] - node[:, None]  # s - a, with a down the rows
    below = slots.below(np.arange(2 * _CELLS + 2) * step / 2)
    fails = below[2 * np.maximum(gap, 0)]
    # Information is rounded to the nearest node. A slot that fails by under half a step lands on a = s.
    moves = np.where(gap >= 0, np.diff(below[1::2], prepend=0)[np.maximum(gap, 0)], 0)
    just_short = np.where(gap > 0, fails - below[np.maximum(2 * gap - 1, 0)], 0)
    reward = np.where(gap > 0, node * step * (1 - fails), -np.inf)

    def after_failure(values: Floats) -> Floats:
        return np.asarray(moves @ np.where(gap > 0, values, 0) + just_short * np.diag(values))

    def optimise(throughput: float, price: float) -> NDArray[np.int16]:
        values, targets = np.full(gap.shape, -price), np.empty((deadline, *gap.shape), np.int16)
        for slot in reversed(range(deadline)):
            worth = reward - throughput + after_failure(values)
            worth[-1, -1] = node[-1] * step - throughput  # the top of the grid can append no more
            values = np.maximum.accumulate(worth[:, ::-1], axis=1)[:, ::-1]
            targets[slot] = np.minimum.accumulate(np.where(worth >= values, node, _CELLS)[:, ::-1], axis=1)[:, ::-1]
        return targets

    def evaluate(targets: NDArray[np.int16]) -> DeadlinePolicy:
        mass: Array = np.zeros(gap.shape)
        delivered, delay = 0.0, 0.0
        mass[0, 0] = 1
        for chosen in targets:
            mass = np.bincount((node[:, None] * len(node) + chosen).ravel(), mass.ravel(), gap.size).reshape(gap.shape)
            delay, delivered = delay + mass.sum(), delivered + (mass * node * step * (1 - fails)).sum()
            mass = np.where(gap > 0, moves.T @ mass, 0) + np.diag((just_short * mass).sum(axis=0))
        return DeadlinePolicy(
            float(delivered / delay), float(delay), float(mass.sum()), float(targets[0, 0, 0] * step), step, targets
        )

    def within_delay(throughput: float, price: float) -> DeadlinePolicy:
        """The best policy at this price of an outage. A slot's price is the throughput, or more to meet the delay."""
        found = [evaluate(optimise(throughput, price))]

        def quick_enough(factor: float) -> bool:
            found.append(evaluate(optimise(throughput * math.exp(factor), price)))
            return found[-1].delay <= delay

        if found[0].delay > delay:
            bracket(quick_enough, 0.0, math.log(_DEAREST_SLOT), 8)
        return next((policy for policy in reversed(found) if policy.delay <= delay), found[-1])

    (low, high), guess = _LOG_PRICES, best.throughput
    for _ in range(_BISECTIONS if outage < 1 else 2):
        middle = (low + high) / 2
        price = math.exp(middle) if outage < 1 else 0.0
        for _ in range(2):  # Dinkelbach's iteration for the ratio of reward to delay
            found = within_delay(guess, price)
            excess = found.outage - outage
            guess = found.throughput - (price * excess / found.delay if abs(excess) < 0.5 * outage else 0.0)
            if found.delay > 0.9 * delay and delay < deadline:  # the delay sets the price of a slot
                break
        low, high = (low, middle) if found.outage <= outage else (middle, high)
        if found.outage <= outage and found.delay <= delay and found.throughput > best.throughput:
            best = found
    return best
