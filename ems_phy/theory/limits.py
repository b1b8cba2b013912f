"""The best throughput of each protocol under a limit on mean delay."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ems_phy.harq.definition import Definition, Formula
from ems_phy.harq.registry import definition_of
from ems_phy.harq.schemes import SCHEMES
from ems_phy.support.errors import InputError, require
from ems_phy.support.scalars import as_real, check_type
from ems_phy.theory import renewal
from ems_phy.theory.converse import ERROR
from ems_phy.theory.finite import joint_limit, one_block_curve
from ems_phy.theory.power import harq_inr_p, power_policy
from ems_phy.theory.renewal import Performance, best_rate
from ems_phy.theory.slots import Slots, check_slots

MAX_DELAY = 100.0


def _with_best_powers(slots: Slots, rate: float) -> Performance:
    delay = power_policy(slots, rate).delay
    return Performance(rate / delay, delay, rate)


_FORMULAS: dict[Formula, Callable[..., Performance]] = {
    "arq": renewal.arq,
    "harq-cc": renewal.harq_cc,
    "harq-inr": renewal.harq_inr,
    "harq-inr-p": _with_best_powers,
    "ems-N": renewal.ems,
    "brq": renewal.brq,
}


def check_own_limit(protocol: Definition) -> None:
    """Refuse a protocol whose limit under a mean delay is another's."""
    name, other = protocol.name, protocol.stand_in
    require(not protocol.needs_deadline, f"{name} needs a deadline; without one, the best appends are those of {other}")
    require(not other, f"{name} has the limit of {other}; simulate gives it beside each result")


def at_rate(protocol: str, slots: Slots) -> Callable[[float], Performance]:
    """The performance of a protocol with ideal codes, as a function of its first slot's rate."""
    definition = definition_of(protocol)
    if definition.limit is None:
        raise InputError(f"no formula gives the limit of {protocol}; `limits` estimates it on ideal codes")
    messages = {"messages": definition.messages} if definition.messages else {}
    return partial(_FORMULAS[definition.limit], slots, **messages)


def limit(protocol: str, slots: Slots, delay: float, n: int | None = None, error: float = ERROR) -> Performance:
    """The best throughput with mean delay at most `delay`, with its rate and its own delay.

    BRQ's is that of the paper's Theorem 3, and the others are maximised over R, as in its Section VI. With `n` it is
    the normal approximation for slots of that length, and no bound.

    >>> from ems_phy.channel.fading import Rayleigh
    >>> round(limit("brq", Slots(Rayleigh(), snr=10), delay=2.5).throughput, 4)
    1.2831
    """
    check_type(protocol, str, 'the name of a protocol, such as "brq"')
    check_slots(slots)
    definition, delay, error = definition_of(protocol), as_real(delay, "delay"), as_real(error, "error")
    require(n is None or as_real(n, "n") >= 1, "n must be positive")
    require(1 < delay <= MAX_DELAY, f"delay must be above 1 and at most {MAX_DELAY:g} slots, not {delay}")
    check_own_limit(definition)
    if definition.limit == "harq-inr-p":
        best = harq_inr_p(slots, delay)
    elif definition.limit == "brq":
        rate = slots.quantile(1 - 1 / delay) * (1 - 1e-9)
        best = renewal.brq(slots, rate) if rate > 0 else Performance(0.0, delay, 0.0)
    else:
        best = best_rate(at_rate(protocol, slots), delay, max(slots.mean(), 1e-12))
    return best if n is None else at_length(protocol, slots, best, delay, n, error)


def at_length(
    protocol: str, slots: Slots, best: Performance, delay: float, n: int, error: float = ERROR
) -> Performance:
    """The normal approximation for slots of n uses, given the limit `best` for endless ones."""
    definition = definition_of(protocol)
    scheme = SCHEMES[definition.scheme]
    if not scheme.adds_information:
        return limit(protocol, replace(slots, curve=one_block_curve(slots.curve, n, error)), delay)
    powers = None
    if definition.adapts_power and best.rate:
        policy = power_policy(slots, best.rate)
        powers = np.append(policy.powers[:-1], policy.first_power)
    units = 0 if scheme.block_per_slot else (definition.messages or 2) - 1
    return joint_limit(slots, best, delay, n, error, units, powers)
