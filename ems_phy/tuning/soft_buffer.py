"""Tuning for a soft buffer. One that is ample changes nothing; a small one needs a link that keeps only LLRs."""

from dataclasses import replace

from ems_phy.link.links import AnyLink, Link
from ems_phy.modem.pam import Pam
from ems_phy.simulation.counts import Counts
from ems_phy.support.errors import require
from ems_phy.tuning.checks import orders_of
from ems_phy.tuning.objective import worth_of
from ems_phy.tuning.samples import rough_and_fine
from ems_phy.tuning.target import Target

_NEGLIGIBLE = 0.01  # of the throughput and of the delay
_SEVERAL_SLOTS = 3


def without_buffer(target: Target) -> Target:
    return replace(target, buffer=None, fixed_demapper=False)


def on_fine_sample(target: Target, link: AnyLink) -> Counts:
    _, sample = rough_and_fine(target)
    return sample.run(link)


def is_ample(target: Target, unlimited: Link) -> bool:
    """Whether the target's buffer costs next to nothing on the link that was tuned without it."""
    free, held = (on_fine_sample(target, link) for link in (unlimited, replace(unlimited, radio=target.radio)))
    return (
        worth_of(target, held) >= (1 - _NEGLIGIBLE) * worth_of(target, free)
        and held.delay().value <= (1 + _NEGLIGIBLE) * free.delay().value
        and held.outage().value <= max(free.outage().value, target.outage or 1.0)
    )


def _several_slots(target: Target, pam: Pam) -> int:
    return min(_SEVERAL_SLOTS, target.cap) * target.radio.processes * target.uses * pam.bits


def is_roomy(target: Target, pam: Pam) -> bool:
    """Whether each process has room for several slots.

    A window code needs that, since its later slots do not decode alone. So do symbols, whose repeats cannot be summed.
    """
    return not target.radio.buffer or target.radio.buffer >= _several_slots(target, pam)


def targets_behind(target: Target, unlimited: Link) -> list[Target]:
    """The targets for a buffer that is not ample: with the matcher and demapper, or on LLRs alone, or both."""
    iterative = target.demapper == "iterative"
    bare = replace(target, demapper="exact" if iterative else target.demapper, boltzmann=0.0)
    needs_symbols, roomy = iterative and target.fixed_demapper, is_roomy(target, unlimited.pam)
    if roomy and (needs_symbols or target.boltzmann):
        return [target]
    too_small = f"buffer: {target.radio.buffer} LLRs are too few for {target}"
    require(not needs_symbols, f"{too_small} with the iterative demapper, which needs the symbols")
    require(not target.boltzmann, f"{too_small} with a matcher, so leave out boltzmann")
    least = Pam(min(orders_of(target)))
    fits = not target.scheme.in_units or target.definition.falls_back_on or is_roomy(target, least)
    require(fits, f"{too_small}, whose window code needs {_several_slots(target, least)}")
    return [bare, target] if roomy and (iterative or unlimited.pam.boltzmann) else [bare]
