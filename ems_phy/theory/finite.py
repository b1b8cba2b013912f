"""Limits at finite slot length, by the normal approximation on every suffix of an episode.

The suffixes make the state too large for a grid, so episodes are drawn, always the same ones. Only
the ratio to endless slots on the same gains is used, in which most of the sampling error cancels.
"""

import math

import numpy as np

from ems_phy.channel.fading import even_quantiles
from ems_phy.harq.protocols.ems_n import units_to_append
from ems_phy.modem.information import Information, Tabulated, capacity
from ems_phy.support.arrays import Floats
from ems_phy.support.jit import kernel
from ems_phy.theory.converse import backoff
from ems_phy.theory.renewal import Performance, best_rate
from ems_phy.theory.slots import Slots

_SLOTS = 40_000
_AXIS = np.linspace(0, 1, 4001) ** 2 * 17  # C(h), up to 102 dB
_LONGEST = 2000


def one_block_curve(curve: Information, n: int, error: float) -> Tabulated:
    """What a slot carries when it is decoded as one block of length n."""
    gains = capacity.gain_for(_AXIS)
    rates = curve(gains) - np.sqrt(curve.dispersion(gains) / n) * backoff(error) + math.log2(n) / (2 * n)
    # At vanishing gain the formula promises log2(n) / 2 bits for nothing.
    rates = np.minimum.accumulate(np.clip(rates, 0, curve(gains))[::-1])[::-1]
    return Tabulated(gains, rates, np.zeros(len(gains)))


def joint_limit(
    slots: Slots, endless: Performance, delay: float, n: int, error: float, units: int, powers: Floats | None = None
) -> Performance:
    """Scale the limit `endless` of a jointly decoding protocol to length n.

    `units` is f for EMS, 1 for HARQ-INR and 0 for BRQ-EMS. `powers` is a policy over u from 0 to R.
    """
    if endless.rate == 0:
        return endless
    gains = slots.snr * np.random.default_rng(0).permutation(even_quantiles(slots.law, _SLOTS))
    table = capacity.gain_for(_AXIS)
    values, variances = slots.curve(table), slots.curve.dispersion(table)

    def drawn(rate: float, length: float) -> tuple[float, float]:
        policy = np.ones(2) if powers is None else powers
        by_suffix, lengths = np.zeros((4, _LONGEST)), length * np.arange(1, _LONGEST + 1)
        by_suffix[0] = np.log2(lengths) / (2 * length) if math.isfinite(length) else 0.0
        for _ in range(1 if powers is None else 3):
            throughput, mean_delay, power = _episodes(
                gains, values, variances, float(rate), units, policy, float(length), backoff(error), by_suffix
            )
            policy = policy / power
        return throughput, mean_delay

    plain_throughput, plain_delay = drawn(endless.rate * (1 - 2e-4), math.inf)  # clear of an atom of the law

    def at_rate(rate: float) -> Performance:
        throughput, mean_delay = drawn(rate, n)
        return Performance(
            throughput * endless.throughput / plain_throughput, mean_delay * endless.delay / plain_delay, rate
        )

    return min(endless, best_rate(at_rate, delay, endless.rate, scan=12))


@kernel
def _episodes(
    gains: Floats,
    values: Floats,
    variances: Floats,
    rate: float,
    units: int,
    powers: Floats,
    n: float,
    deviations: float,
    by_suffix: Floats,
) -> tuple[float, float, float]:
    """Throughput, delay and mean power, when the controller's u is that of the worst suffix."""
    bonus, lacking, spread, starts = by_suffix[0], by_suffix[1], by_suffix[2], by_suffix[3]
    total = energy = delivered = 0.0
    episodes = used = suffixes = slot = 0
    append, u = rate, rate
    for index in range(len(gains)):
        gain = gains[index]
        power = powers[round(min(u / rate, 1) * (len(powers) - 1))]
        place = min(np.sqrt(0.5 * np.log2(1 + power * gain) / _AXIS[-1]), 0.99999) * (len(_AXIS) - 1)
        cell, share = int(place), place % 1
        information = values[cell] + share * (values[cell + 1] - values[cell])
        if append > 0:
            lacking[suffixes], spread[suffixes], starts[suffixes] = 0.0, 0.0, slot
            suffixes += 1
        total, energy, u = total + append, energy + power, -np.inf
        for k in range(suffixes):
            lacking[k] += append - information
            spread[k] += variances[cell] / n
            u = max(u, lacking[k] + max(np.sqrt(spread[k]) * deviations - bonus[slot - int(starts[k])], 0))
        slot += 1
        if u <= 0:
            delivered, episodes, used = total, episodes + 1, index + 1
            append, u, suffixes, slot = rate, rate, 0, 0
        elif slot == _LONGEST:
            return 0.0, np.inf, 1.0
        elif units:
            append = rate / units * units_to_append(u, rate, units)
        else:
            append = max(rate - u, 0)
    return (delivered / used, used / episodes, energy / len(gains)) if episodes else (0.0, np.inf, 1.0)
