"""The best throughput of each protocol under a limit on mean delay."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ems_phy.harq.registry import messages_of, scheme_of
from ems_phy.harq.schemes import CHAINS, SCHEMES
from ems_phy.support.errors import require
from ems_phy.support.scalars import as_real, check_type
from ems_phy.theory import renewal
from ems_phy.theory.converse import ERROR
from ems_phy.theory.finite import joint_limit, one_block_curve
from ems_phy.theory.power import harq_inr_p, power_policy
from ems_phy.theory.renewal import Performance, best_rate
from ems_phy.theory.slots import Slots, check_slots

MAX_DELAY = 100.0


def at_rate(protocol: str, slots: Slots) -> Callable[[float], Performance]:
    """The performance of a protocol with ideal codes, as a function of its first slot's rate."""
    scheme_of(protocol)
    if messages := messages_of(protocol):
        return partial(renewal.ems, slots, messages=messages)
    if protocol == "harq-inr-p":

        def adapted(rate: float) -> Performance:
            delay = power_policy(slots, rate).delay
            return Performance(rate / delay, delay, rate)

        return adapted
    rules = {"arq": renewal.arq, "harq-cc": renewal.harq_cc, "harq-inr": renewal.harq_inr}
    return partial(rules.get(protocol, renewal.brq), slots)


def limit(protocol: str, slots: Slots, delay: float, n: int | None = None, error: float = ERROR) -> Performance:
    """The best throughput with mean delay at most `delay`, with its rate and its own delay.

    With `n` it is the normal approximation for slots of that length, and no bound.

    >>> from ems_phy.channel.fading import Rayleigh
    >>> round(limit("brq", Slots(Rayleigh(), snr=10), delay=2.5).throughput, 4)
    1.2831
    """
    check_type(protocol, str, 'the name of a protocol, such as "brq"')
    check_slots(slots)
    scheme, delay, error = scheme_of(protocol), as_real(delay, "delay"), as_real(error, "error")
    require(n is None or as_real(n, "n") >= 1, "n must be positive")
    require(1 < delay <= MAX_DELAY, f"delay must be above 1 and at most {MAX_DELAY:g} slots, not {delay}")
    require(protocol != "ems", "ems needs a deadline; without one, the best appends are those of brq-ems")
    require(protocol != "harq-nr", "harq-nr has the limit of harq-inr")
    if protocol == "harq-inr-p":
        best = harq_inr_p(slots, delay)
    elif scheme in CHAINS:
        rate = slots.quantile(1 - 1 / delay) * (1 - 1e-9)
        best = renewal.brq(slots, rate) if rate > 0 else Performance(0.0, delay, 0.0)
    else:
        best = best_rate(at_rate(protocol, slots), delay, max(slots.mean(), 1e-12))
    return best if n is None else at_length(protocol, slots, best, delay, n, error)


def at_length(
    protocol: str, slots: Slots, best: Performance, delay: float, n: int, error: float = ERROR
) -> Performance:
    """The normal approximation, from the limit `best` for endless slots."""
    scheme = scheme_of(protocol)
    if not SCHEMES[scheme].adds_information:
        return limit(protocol, replace(slots, curve=one_block_curve(slots.curve, n, error)), delay)
    powers = None
    if protocol == "harq-inr-p" and best.rate:
        policy = power_policy(slots, best.rate)
        powers = np.append(policy.powers[:-1], policy.first_power)
    units = 0 if scheme == "joint-chain" else (messages_of(protocol) or 2) - 1
    return joint_limit(slots, best, delay, n, error, units, powers)
