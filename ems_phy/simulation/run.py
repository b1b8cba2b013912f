"""Running a link on given draws."""

from dataclasses import replace

import numpy as np

from ems_phy.abstraction.effective_snr import Flat, banded
from ems_phy.abstraction.model import Phy
from ems_phy.channel.processes import Fading
from ems_phy.harq.adaptation.chooser import Chooser, FixedMcs
from ems_phy.harq.controller import Controller
from ems_phy.harq.sender import Sender
from ems_phy.link.links import AnyLink
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.draws import Draws, Streams, Supply
from ems_phy.simulation.ledger import counts_of, new_ledger
from ems_phy.simulation.loop import Loop, Process, run_compiled
from ems_phy.simulation.real_ends import RealPhy
from ems_phy.simulation.uplink import PerfectUplink, Uplink
from ems_phy.simulation.watch import Observer, Unwatched, Watcher
from ems_phy.support.compilable import compiled_copy, is_compilable

WARM_UP = 4096
"""The slots in which a link that adapts its rate settles."""
_GAINS_AT_ONCE = 1 << 16


def reach_of(link: AnyLink) -> int:
    """The most slots that an episode spans."""
    return link.deadline * link.radio.processes


class Standing:
    """What a link takes from one stretch of slots into the next: each process's next slot, and what it has learnt."""

    def __init__(self, link: AnyLink) -> None:
        self.due = np.arange(link.radio.processes)
        self.chooser: Chooser = FixedMcs()
        if link.adaptation:
            rates = np.array([mcs_level.protocol.rate for mcs_level in link.mcs_levels], np.float64)
            self.chooser = link.adaptation.steering.chooser(rates, link.radio.processes)


def _uplink(link: AnyLink, draws: Draws) -> PerfectUplink | Uplink:
    """A user's protocol needs no codebook where its reports arrive as they are, so they can be any object."""
    radio = link.radio
    if link.plain or (radio.reliable and not link.quantises and not is_compilable(link.protocol)):
        return PerfectUplink()
    return Uplink(
        link.codebooks, link.quantises, float(radio.feedback_loss), float(radio.feedback_error), draws.chances
    )


def _loop(link: AnyLink, phys: list[Phy], draws: Draws, chooser: Chooser, observe: Observer | None) -> Loop:
    return Loop(
        Sender(link.rules, chooser, link.uses, link.combining.codec == "chain"),
        link.side_by_side(Process(Controller(link.combining), phy, np.zeros(link.deadline)) for phy in phys),
        Flat(draws) if link.plain else banded(draws, link.radio, link.uses),
        link.reports,
        _uplink(link, draws),
        new_ledger(link.unit_bits, link.deadline),
        Watcher(observe, draws.gains, phys) if observe else Unwatched(),
        link.deadline,
    )


def run_link(
    link: AnyLink,
    draws: Draws,
    slots: int,
    rng: np.random.Generator | None = None,
    observe: Observer | None = None,
    standing: Standing | None = None,
) -> Counts:
    """The episodes that start within `slots`. A real link needs `rng` for its signals, or else runs calibrated."""
    radio, standing = link.radio, standing or Standing(link)
    needed = [draws.gains, draws.normals, *[draws.chances] * (not radio.reliable), *draws[3:] * bool(radio.pilots)]
    if min(map(len, needed)) < slots + reach_of(link) or draws.gains.shape[1:] != (radio.subbands,):
        raise IndexError("the draws do not fit the radio, or end before the last episode may")
    phys = link.phys(rng)
    loop, first = _loop(link, phys, draws, standing.chooser, observe), int(standing.due.min())
    if all(map(is_compilable, (link.protocol, phys[0], loop.watcher))):
        run_compiled(loop := compiled_copy(loop), standing.due, first, slots)
    else:
        loop.run(standing.due, first, slots)
    counts = counts_of(loop.ledger)
    if isinstance(phys[0], RealPhy):
        meter = phys[0].meter
        return replace(
            counts, iterations=meter.iterations, edge_updates=meter.edge_updates, buffer_peak=meter.buffer_peak
        )
    return counts


def run_settled(link: AnyLink, draws: Draws, slots: int, observe: Observer | None = None) -> Counts:
    """As `run_link` without signals. A link that adapts its rate first settles on the last of the slots."""
    standing = Standing(link)
    if link.adaptation:
        standing.due += max(slots - WARM_UP, 0)
        run_link(link, draws, slots, standing=standing)
        standing.due = np.arange(link.radio.processes)
    return run_link(link, draws, slots, observe=observe, standing=standing)


class Run:
    """A link on a channel, one stretch after another from the slot `position` on."""

    def __init__(self, link: AnyLink, fading: Fading, snr: float, streams: Streams, position: int = 0) -> None:
        self.link, self.standing = link, Standing(link)
        self._supply = Supply(fading, snr, streams, position, link.radio)

    @property
    def position(self) -> int:
        return self._supply.position

    def until(self, stop: int, rng: np.random.Generator | None = None, observe: Observer | None = None) -> Counts:
        """The episodes that start before the slot `stop`."""
        link, standing, counts = self.link, self.standing, Counts()
        while self.position < stop:
            slots = min(stop - self.position, _GAINS_AT_ONCE // link.radio.subbands)
            counts += run_link(link, self._supply.ahead(slots + reach_of(link)), slots, rng, observe, standing)
            self._supply.advance(passed := int(standing.due.min()))
            standing.due -= passed
        return counts
