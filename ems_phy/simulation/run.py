"""Running a link on given draws."""

import numpy as np

from ems_phy.channel.processes import Fading
from ems_phy.link.links import AnyLink, sends_bits
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.draws import Draws, Streams, Supply
from ems_phy.simulation.ends import Ends, modelled_ends
from ems_phy.simulation.ledger import counts_of, new_ledger
from ems_phy.simulation.loop import Loop, run_compiled
from ems_phy.simulation.path import Path, clear_path, conditions_of
from ems_phy.simulation.real_ends import RealEnds
from ems_phy.simulation.standing import Standing
from ems_phy.simulation.uplink import uplink_of
from ems_phy.simulation.watch import Observer, Unwatched, Watcher
from ems_phy.support.compilable import compiled_copy, is_compilable

WARM_UP = 4096
"""The slots in which a link that adapts its rate settles."""
GAINS_AT_ONCE = 1 << 16


def reach_of(link: AnyLink) -> int:
    """The most slots that an episode spans."""
    return link.deadline * link.radio.processes


def path_of(link: AnyLink, draws: Draws, slots: int) -> Path:
    """Compiled code checks no bounds, so the draws are checked here."""
    conditions, path = conditions_of(link.radio), clear_path(link, draws.gains, draws.normals)
    lengths = {
        len(rows) for rows in (draws.gains, draws.normals, *(draws.of_conditions.get(k, ()) for k in conditions))
    }
    if len(lengths) > 1 or min(lengths) < slots + reach_of(link) or draws.gains.shape[1:] != (link.radio.subbands,):
        raise IndexError("the draws do not fit the radio, or end before the last episode may")
    for name, condition in conditions.items():
        path = condition.apply(path, draws.of_conditions[name])
    return path


def ends_of(
    link: AnyLink, standing: Standing, path: Path, rng: np.random.Generator | None
) -> tuple[Ends, RealEnds | None]:
    """The two ends of a run with a full queue, and the same again if they send real bits."""
    real = RealEnds(link, standing, path, rng) if sends_bits(link) and rng else None
    return real or modelled_ends(link, standing.chooser, path.effective_snr(path)), real


def run_link(
    link: AnyLink,
    draws: Draws,
    slots: int,
    rng: np.random.Generator | None = None,
    observe: Observer | Unwatched | None = None,
    standing: Standing | None = None,
) -> Counts:
    """The episodes that start within `slots`. A real link needs `rng` for its signals, or else runs calibrated."""
    standing, path = standing or Standing(link), path_of(link, draws, slots)
    ends, real = ends_of(link, standing, path, rng)
    watcher = Watcher(observe, draws.gains, real) if callable(observe) else observe or Unwatched()
    loop, first = Loop(ends, uplink_of(path), new_ledger(link, real), watcher), int(standing.due.min())
    if all(map(is_compilable, (link.protocol, ends, watcher))):
        run_compiled(loop := compiled_copy(loop), standing.due, first, slots)
    else:
        loop.run(standing.due, first, slots)
    counts = counts_of(loop.ledger)
    return real.added_to(counts) if real else counts


def settled_on(link: AnyLink, draws: Draws, slots: int) -> Standing:
    """A link that adapts its rate settles on the last of the slots, with a full queue and no signals."""
    standing = Standing(link)
    if link.adapts:
        standing.due += max(slots - WARM_UP, 0)
        run_link(link, draws, slots, standing=standing)
        standing.due = np.arange(link.radio.processes)
    return standing


def run_settled(link: AnyLink, draws: Draws, slots: int, observe: Unwatched | None = None) -> Counts:
    """As `run_link` without signals, once the link has settled."""
    return run_link(link, draws, slots, observe=observe, standing=settled_on(link, draws, slots))


class Run:
    """A link on a channel, one stretch after another from the slot `position` on."""

    def __init__(self, link: AnyLink, fading: Fading, snr: float, streams: Streams, position: int = 0) -> None:
        self.link, self.standing = link, Standing(link)
        self._supply = Supply(fading, snr, streams, position, link.radio)

    @property
    def position(self) -> int:
        return self._supply.position

    def ahead(self, slots: int) -> Draws:
        """The draws of at least that many slots from its position on."""
        return self._supply.ahead(slots)

    def until(self, stop: int, rng: np.random.Generator | None = None, observe: Observer | None = None) -> Counts:
        """The episodes that start before the slot `stop`."""
        link, standing, counts = self.link, self.standing, Counts()
        while self.position < stop:
            slots = min(stop - self.position, GAINS_AT_ONCE // link.radio.subbands)
            counts += run_link(link, self.ahead(slots + reach_of(link)), slots, rng, observe, standing)
            self._supply.advance(passed := int(standing.due.min()))
            standing.due -= passed
        return counts
