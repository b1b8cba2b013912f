"""Throughput and delay of each fixed-power protocol at a given rate."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ems_phy.support.arrays import Floats
from ems_phy.support.jit import jit
from ems_phy.theory.slots import Slots, cell_weights

_CELLS = 384
_CELLS_A_UNIT = 64
_ENDLESS = 1e9


class Performance(NamedTuple):
    """Throughput and mean delay at a first-slot rate."""

    throughput: float
    delay: float
    rate: float


def _of(rate: float, delay: float, appended: float | None = None) -> Performance:
    if not 1 - 1e-9 <= delay < _ENDLESS:
        return Performance(0.0, math.inf, rate)
    return Performance((rate if appended is None else appended) / delay, delay, rate)


def arq(slots: Slots, rate: float) -> Performance:
    """ARQ decodes each copy alone, so its mean delay is T = 1 / P(I >= R), and its throughput R / T."""
    return _of(rate, 1 / max(1 - float(slots.below(rate)), 1e-300))


def brq(slots: Slots, rate: float) -> Performance:
    """BRQ has the delay of ARQ, T = 1 / P(I >= R), and the throughput E[min(I, R)].

    With R = C(h_T) and h_T = F^-1(1 - 1 / T), that is the throughput of the paper's Theorem 3.
    """
    delay = arq(slots, rate).delay
    return _of(rate, delay, delay * slots.capped_mean(rate))


def harq_inr(slots: Slots, rate: float) -> Performance:
    """Incremental redundancy has T = 1 + the sum over m of P(I_1 + ... + I_m < R), and the throughput R / T.

    This is "HARQ-INR" in the paper's Section VI.
    """
    return _of(rate, _slots_to_reach(slots.below, rate))


def harq_cc(slots: Slots, rate: float) -> Performance:
    """Chase combining adds the gains, so T = 1 + the sum over m of P(I(H_1 + ... + H_m) < R)."""
    needed = float(slots.curve.gain_for(rate)) / slots.snr
    return _of(rate, _slots_to_reach(slots.law.below, needed) if needed < _ENDLESS else math.inf)


def _slots_to_reach(below: Callable[[Floats], Floats], total: float) -> float:
    return _renewal(*cell_weights(below, total / _CELLS, _CELLS), float(below(np.array(total * 1e-12))))


@jit
def _renewal(near: Floats, far: Floats, idle: float) -> float:
    """M(u) = 1 + E[M(u - X); X < u], with M linear between the nodes. `idle` is P(X = 0)."""
    delays = np.empty(len(near) + 1)
    delays[0] = 1 / (1 - idle)
    for i in range(1, len(delays)):
        total = 1 + far[0] * delays[i - 1]
        for j in range(1, i):
            total += near[j] * delays[i - j] + far[j] * delays[i - j - 1]
        delays[i] = total / (1 - near[0])
    return float(delays[-1])


def ems(slots: Slots, rate: float, messages: int) -> Performance:
    """EMS with f + 1 `messages` and units of r = R / f, by the paper's Theorem 4.

    With a(u) = r floor(f - u / r) the append, the rate still to come is W(u) = a(u) + E[W(u + a(u) - I); I < u + a(u)],
    and the slots still to come are M(u) = 1 + E[M(u + a(u) - I); I < u + a(u)]. After an append R - r < u <= R, so the
    two are solved as one linear system on that interval.
    """
    units = messages - 1
    if units == 1:
        return harq_inr(slots, rate)
    near, far = cell_weights(slots.below, rate / units / _CELLS_A_UNIT, units * _CELLS_A_UNIT)
    system, sources = _ems_system(near, far, units)
    try:
        delay, appended = np.linalg.solve(system, sources)[-1]
    except np.linalg.LinAlgError:
        return _of(rate, math.inf)
    return _of(rate, float(delay), rate + float(appended) * rate / units)


@jit
def _ems_system(near: Floats, far: Floats, units: int) -> tuple[Floats, Floats]:
    cells = len(near) // units
    system, sources = np.eye(cells + 1), np.zeros((cells + 1, 2))
    sources[:, 0] = 1
    for node in range(cells + 1):
        height = (units - 1) * cells + node
        for j in range(height):
            whole, cell = divmod(height - j - 1, cells)
            system[node, cell + 1] -= near[j]
            system[node, cell] -= far[j]
            sources[node, 1] += (near[j] + far[j]) * (units - 1 - whole)
    return system, sources


def best_rate(at_rate: Callable[[float], Performance], delay: float, guess: float, scan: int = 60) -> Performance:
    """The best throughput with mean delay at most `delay`.

    At high SNR throughput rises and falls with the rate, so all rates up to the highest allowed are
    scanned, and the best peaks are refined.
    """
    low, high = 0.0, guess
    while at_rate(high).delay <= delay and high < 1e6:
        low, high = high, 2 * high
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if at_rate(middle).delay <= delay else (low, middle)
        if high - low < 1e-7 * low:
            break
    if low == 0:
        return Performance(0.0, delay, 0.0)

    def score(rate: float) -> Performance:
        found = at_rate(rate)
        return found if found.delay <= delay else Performance(0.0, found.delay, rate)

    found = [score(rate) for rate in np.linspace(0, low, scan + 1)[1:].tolist()]
    peaks = [here for i, here in enumerate(found) if here == max(found[max(i - 1, 0) : i + 2])]
    refined = []
    for peak in sorted(peaks)[-3:]:
        for level in range(1, 11):
            step = low / scan / 2**level
            peak = max(peak, score(peak.rate - step), score(min(peak.rate + step, low)))
        refined.append(peak)
    return max(refined)
