"""Tuning for a soft buffer. One that is ample changes nothing; a smaller one needs a link that can give up LLRs."""

from dataclasses import replace

from ems_phy.link.links import AnyLink, Link
from ems_phy.modem.pam import ORDERS, Pam
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.run import run_settled
from ems_phy.support.errors import require
from ems_phy.tuning.samples import rough_and_fine
from ems_phy.tuning.target import Target

_NEGLIGIBLE = 0.01  # of the throughput and of the delay
_LEAST_WINDOW_SLOTS = 3


def without_buffer(target: Target) -> Target:
    return replace(target, radio=replace(target.radio, buffer=None), fixed_demapper=False)


def on_fine_sample(target: Target, link: AnyLink) -> Counts:
    _, sample = rough_and_fine(target)
    return run_settled(link, sample.draws, sample.slots)


def is_ample(target: Target, unlimited: Link) -> bool:
    """Whether the target's buffer costs next to nothing on the link that was tuned without it."""
    free, held = (on_fine_sample(target, link) for link in (unlimited, replace(unlimited, radio=target.radio)))
    return (
        held.throughput(target.n).value >= (1 - _NEGLIGIBLE) * free.throughput(target.n).value
        and held.delay().value <= (1 + _NEGLIGIBLE) * free.delay().value
        and held.outage().value <= max(free.outage().value, target.outage or 1.0)
    )


def _window_llrs(target: Target, pam: Pam) -> int:
    """A window code sends its units once, and its later slots do not decode alone. So it needs room for several."""
    return min(_LEAST_WINDOW_SLOTS, target.cap) * target.radio.processes * target.uses * pam.bits


def holds_window(target: Target, pam: Pam) -> bool:
    return not target.radio.buffer or target.radio.buffer >= _window_llrs(target, pam)


def on_llrs_alone(target: Target) -> Target:
    """With no matcher and one pass of the demapper, for a buffer that is not ample."""
    too_small = f"buffer: {target.radio.buffer} LLRs are too few for {target}"
    iterative = target.demapper == "iterative"
    require(
        not (iterative and target.fixed_demapper), f"{too_small} with the iterative demapper, which needs the symbols"
    )
    require(not target.boltzmann, f"{too_small} with a matcher, so leave out boltzmann")
    least = Pam(target.modulation or min(ORDERS))
    fits = not target.scheme.in_units or target.definition.falls_back_on or holds_window(target, least)
    require(fits, f"{too_small}, whose window code needs {_window_llrs(target, least)}")
    return replace(target, demapper="exact" if iterative else target.demapper, boltzmann=0.0)
