"""Running a link on given draws."""

from dataclasses import replace
from typing import cast

import numpy as np

from ems_phy.link.counts import Counts
from ems_phy.link.draws import Draws, Supply
from ems_phy.link.ends import RealPhy
from ems_phy.link.ledger import counts_of, new_ledger
from ems_phy.link.loop import Loop, run_compiled
from ems_phy.link.setup import AnyLink
from ems_phy.link.watch import Observer, Unwatched, Watcher
from ems_phy.protocols.base import Rules
from ems_phy.protocols.controller import Controller
from ems_phy.protocols.own import OwnRules
from ems_phy.protocols.schemes import SCHEMES
from ems_phy.support.twins import has_twin, twin

_SLOTS_AT_ONCE = 1 << 16


def run_link(
    link: AnyLink, draws: Draws, slots: int, rng: np.random.Generator | None = None, observe: Observer | None = None
) -> Counts:
    """The episodes that start within `slots`. A real link needs `rng` for its signals, or else runs calibrated."""
    if len(draws.gains) < slots + link.deadline or len(draws.normals) < len(draws.gains):
        raise IndexError("the draws end before the last episode may")
    rules = cast(Rules, link.protocol) if has_twin(link.protocol) else OwnRules(link.protocol)
    phy, ledger = link.phy(rng), new_ledger(link.unit_bits, link.deadline)
    controller, watcher = (
        Controller(rules, SCHEMES[link.protocol.scheme]),
        Watcher(observe, phy) if observe else Unwatched(),
    )
    loop = Loop(controller, link.reports, phy, ledger, watcher, link.n, link.deadline)
    if all(map(has_twin, (rules, phy, watcher))):
        run_compiled(loop := twin(loop), draws, slots)
    else:
        loop.run(draws, slots)
    counts = counts_of(loop.ledger)
    if isinstance(phy, RealPhy):
        meter = phy.meter
        return replace(
            counts, iterations=meter.iterations, edge_updates=meter.edge_updates, buffer_peak=meter.buffer_peak
        )
    return counts


def run_until(
    link: AnyLink, supply: Supply, stop: int, rng: np.random.Generator | None = None, observe: Observer | None = None
) -> Counts:
    """The episodes that start from the supply's position to before the slot `stop`."""
    counts = Counts()
    while supply.position < stop:
        slots = min(stop - supply.position, _SLOTS_AT_ONCE)
        part = run_link(link, supply.ahead(slots + link.deadline), slots, rng, observe)
        supply.advance(part.slots)
        counts += part
    return counts
