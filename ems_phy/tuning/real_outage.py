"""A run of real bits under importance sampling. A calibration is made on usual slots, and may miss a rare outage."""

import math

from ems_phy.design.code_library import LIBRARY_N
from ems_phy.link.links import Link
from ems_phy.simulation.draws import TUNING, streams_of
from ems_phy.simulation.importance.run import run_weighted
from ems_phy.simulation.intervals import Estimate
from ems_phy.support.progress import announce
from ems_phy.tuning.samples import mixture_of
from ems_phy.tuning.target import Target

_SLOTS, _MOST_SLOTS = 5000, 20_000  # the first at the library's n


def real_outage(target: Target, link: Link, index: int) -> Estimate:
    announce(f"checking the outage of {target} with the real code, at rate {link.rate:.3f}")
    slots, streams = min(round(_SLOTS * math.sqrt(LIBRARY_N / link.n)), _MOST_SLOTS), streams_of(2, index, TUNING)
    return run_weighted(link, mixture_of(target).draws(slots, streams), slots, streams.signals).outage()


def at_least(outage: Estimate) -> float:
    """About one standard deviation under the estimate, on a logarithmic scale."""
    return math.sqrt(outage.low * outage.value)
