"""Running a link on given draws. One assembly of ends, uplink, ledger and observer serves the three loops."""

import math
from copy import deepcopy
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.processes import Fading
from ems_phy.link.learning.learner import Learner
from ems_phy.link.links import AnyLink, Link, sends_bits
from ems_phy.simulation.counts import Counts, Sums, Weights
from ems_phy.simulation.draws import Draws, Streams, Supply
from ems_phy.simulation.ends import Ends, modelled_ends
from ems_phy.simulation.importance.laws import CYCLE, LAWS, WeightedDraws
from ems_phy.simulation.importance.loop import WeightedLoop, weigh_compiled
from ems_phy.simulation.intervals import GROUPS, Stretch, Stretches
from ems_phy.simulation.ledger import NO_LOG, Ledger, StretchLog, counts_of, histogram, new_ledger, stretch_log
from ems_phy.simulation.loop import Loop, run_compiled
from ems_phy.simulation.observer import NoObserver, Observer, SlotObserver
from ems_phy.simulation.path import Path, clear_path, conditions_of
from ems_phy.simulation.phy.channel import PhyChannel
from ems_phy.simulation.real_ends import RealEnds
from ems_phy.simulation.traffic.arrivals import Traffic
from ems_phy.simulation.traffic.loop import LAST_ROUNDS, QueueLoop, queue_compiled
from ems_phy.simulation.traffic.modelled import lost_packets, modelled_queue
from ems_phy.simulation.traffic.packets import PacketLog
from ems_phy.simulation.traffic.real import RealQueueEnds
from ems_phy.simulation.uplink import PerfectUplink, Uplink, uplink_of
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.compilable import compiled_copy, is_compilable

WARM_UP = 4096
"""The slots in which a link that adapts its rate settles."""
GAINS_AT_ONCE = 1 << 16
_LEAD_IN, _LONGEST_RUN, _MOST_GAINS = 1024, 1 << 19, 1 << 22
_SUMS = [field.name for field in fields(Sums)]
_WEIGHTED_SUMS = np.dtype((np.record, [(name, np.float64) for name in _SUMS]))
L = TypeVar("L", bound=Loop)


class RunState:
    """What lasts from one stretch of a run into the next: each process's next slot, and what the ends have learnt."""

    def __init__(self, link: AnyLink, phy: PhyChannel | None = None) -> None:
        self._link, self.due, self.chooser = link, np.arange(link.radio.processes), link.chooser()
        self.meet(phy)

    def copy(self) -> "RunState":
        """A state that goes on from here on its own, without any PHY."""
        other = RunState(self._link)
        other.due, other.chooser = self.due.copy(), deepcopy(self.chooser)
        return other

    def meet(self, phy: PhyChannel | None) -> None:
        """Put a user's PHY between the ends. Only such a one is learnt, since a built-in channel's claims are true."""
        self.phy, self.learner = phy, Learner(self._link) if phy and isinstance(self._link, Link) else None


def reach_of(link: AnyLink) -> int:
    """The most slots that an episode spans."""
    return link.deadline * link.radio.processes


def independent_episodes(link: AnyLink, fading: Fading) -> bool:
    return isinstance(fading, FadingLaw) and not link.adapts


def lead_in_of(link: AnyLink, fading: Fading, rng: np.random.Generator) -> int:
    """The slots after which a run no longer shows where it began. A random share spreads out the episodes' phase."""
    if isinstance(fading, FadingLaw):
        return 0
    span = math.ceil(_LEAD_IN / reach_of(link)) * reach_of(link)
    return span + int(rng.integers(span))


def longest_run(link: AnyLink) -> int:
    """The most slots of an unbroken run under load, whose draws are all in memory at once."""
    return min(_LONGEST_RUN, _MOST_GAINS // link.radio.subbands)


def _path(link: AnyLink, draws: Draws, slots: int) -> Path:
    """The path that these draws give. It checks that they last for `slots`, as compiled code checks no bounds."""
    conditions, path = conditions_of(link.radio), clear_path(link, draws.gains, draws.normals)
    arrays = draws.gains, draws.normals, *(draws.of_conditions.get(name, ()) for name in conditions)
    if len(set(map(len, arrays))) > 1 or len(draws.gains) < slots or draws.gains.shape[1:] != (link.radio.subbands,):
        raise IndexError("the draws do not fit the radio, or end before the last episode may")
    for name, condition in conditions.items():
        path = condition.apply(path, draws.of_conditions[name])
    return path


def _assembled(
    link: AnyLink,
    path: Path,
    state: RunState,
    rng: np.random.Generator | None,
    observe: Observer | NoObserver | None,
    log: StretchLog = NO_LOG,
    traffic: Traffic | None = None,
) -> tuple[Any, PerfectUplink | Uplink, Ledger, SlotObserver | NoObserver]:
    """The parts of a `Loop`. A real link sends bits if it has `rng` for them, and else runs on its calibration."""
    ends: Ends
    real = None
    if sends_bits(link) and rng:
        parts = link, state.chooser, state.learner, state.phy, path, rng
        ends = real = RealQueueEnds(*parts, traffic) if traffic else RealEnds(*parts)
    else:
        modelled = modelled_ends(link, state.chooser, path.effective_snr(path))
        ends = modelled_queue(modelled, link, traffic, path) if traffic else modelled
    observer = SlotObserver(observe, path.drawn_gains, real) if callable(observe) else observe or NoObserver()
    return ends, uplink_of(path), new_ledger(link, real, log), observer


def _served(link: AnyLink, loop: L, compiled: Any, *arguments: Any) -> tuple[L, Any]:
    """Run a loop, compiled if all of its parts can be. Gives the loop that ran, and what it returned."""
    if all(map(is_compilable, (link.protocol, loop.ends, loop.observer))):
        return (loop := compiled_copy(loop)), compiled(loop, *arguments)
    return loop, compiled.py_func(loop, *arguments)


def run_link(
    link: AnyLink,
    draws: Draws,
    slots: int,
    rng: np.random.Generator | None = None,
    observe: Observer | NoObserver | None = None,
    state: RunState | None = None,
    log: StretchLog = NO_LOG,
) -> Counts:
    """Run the episodes that start within `slots`, from a queue that is always full."""
    state = state or RunState(link)
    loop = Loop(*_assembled(link, _path(link, draws, slots + reach_of(link)), state, rng, observe, log))
    first = state.due.min(keepdims=True)
    loop, _ = _served(link, loop, run_compiled, state.due, first, slots - int(first[0]))
    return counts_of(loop.ledger)


def run_episodes(link: AnyLink, draws: Draws, starts: Ints, log: StretchLog) -> None:
    """Log one episode without signals from each of these slots. They may overlap."""
    state = RunState(link)
    loop = Loop(*_assembled(link, _path(link, draws, starts.max(initial=0) + reach_of(link)), state, None, None, log))
    _served(link, loop, run_compiled, state.due, starts, 1)


def run_weighted(
    link: AnyLink,
    weighted: WeightedDraws,
    slots: int,
    rng: np.random.Generator | None = None,
    observe: Observer | None = None,
) -> Counts:
    """Run about `slots` under importance sampling. Episodes are independent there, so one process runs all."""
    path, episode = _path(link, weighted.draws, len(weighted.densities)), np.zeros(len(_SUMS))
    ends, uplink, ledger, observer = _assembled(link, path, RunState(link), rng, observe)
    ledger = replace(ledger, sums=episode.view(_WEIGHTED_SUMS)[0])
    cursors = np.array(LAWS) * (len(weighted.densities) // len(LAWS))
    totals, delays = np.zeros((3, len(_SUMS))), np.zeros((2, link.deadline + 1))
    loop = WeightedLoop(ends, uplink, ledger, observer, weighted.densities, cursors, episode, totals, delays)
    _served(link, loop, weigh_compiled, slots, len(CYCLE) * link.deadline)
    drawn, sums, squared = (dict[str, Any](zip(_SUMS, row, strict=True)) for row in totals.tolist())
    return Counts(
        **sums,
        buffer_peak=link.radio.processes * ends.receiver.meter.buffer_peak if isinstance(ends, RealEnds) else 0,
        episode_delays=histogram(delays[0], float),
        bit_delays=histogram(delays[1], float),
        weights=Weights(Sums(**{name: round(total) for name, total in drawn.items()}), Sums(**squared)),
    )


@dataclass(frozen=True, eq=False)
class Offer:
    """The packets that arrive in each slot. After `slots`, more are admitted only until the queue is empty."""

    traffic: Traffic
    arrivals: Ints
    slots: int

    @property
    def overtime(self) -> int:
        return len(self.arrivals) - self.slots

    def draws_needed(self, deadline: int, processes: int) -> int:
        return len(self.arrivals) + (deadline + LAST_ROUNDS + 1) * processes


class Loaded(NamedTuple):
    """What a run under load leaves: the counts of its episodes, their sums in stretches, and its packets."""

    episodes: Counts
    stretches: Floats
    packets: PacketLog

    def counts(self, traffic: Traffic) -> Counts:
        stretches = Stretches([[Stretch(*row) for row in self.stretches.tolist()]])
        return replace(self.episodes, stretches=stretches, packets=self.packets.counts(traffic.packet_bits, GROUPS))


def run_loaded(
    link: AnyLink,
    draws: Draws,
    offer: Offer,
    state: RunState,
    rng: np.random.Generator | None = None,
    observe: Observer | None = None,
    stretches: int | None = None,
) -> Loaded:
    """An unbroken run under load, which starts on an empty queue. An observer sees no idle slot."""
    needed, arrived = offer.draws_needed(link.deadline, link.radio.processes), offer.arrivals.cumsum()
    least = max(offer.slots, int(np.argmax(arrived > 0)) + 1)
    log = stretch_log(0, least, stretches or min(GROUPS, least))
    parts = _assembled(link, _path(link, draws, needed), state, rng, observe, log, offer.traffic)
    settled, emptied = np.zeros(needed, np.int64), np.zeros(needed, np.bool_)
    loop, (admitted, slots) = _served(
        link, QueueLoop(*parts, arrived, settled, emptied), queue_compiled, least, len(arrived)
    )
    lost = parts[0].lost_packets() if isinstance(parts[0], RealQueueEnds) else lost_packets(parts[0])
    packets = PacketLog(arrived[:admitted], emptied[:admitted], settled[:slots], lost)
    return Loaded(counts_of(loop.ledger), log.stretches(to_the_end=True), packets)


def settled_on(link: AnyLink, draws: Draws, slots: int) -> RunState:
    """The state of a link whose adaptation has settled on the last slots, with a full queue and no signals."""
    state = RunState(link)
    if link.adapts:
        state.due += max(slots - WARM_UP, 0)
        run_link(link, draws, slots, state=state)
        state.due = np.arange(link.radio.processes)
    return state


def run_settled(link: AnyLink, draws: Draws, slots: int, observe: NoObserver | None = None) -> Counts:
    """A run without signals, which a link that adapts its rate starts settled."""
    return run_link(link, draws, slots, observe=observe, state=settled_on(link, draws, slots))


class Run:
    """A link on a channel, one stretch after another from the slot `position` on."""

    def __init__(self, link: AnyLink, fading: Fading, snr: float, streams: Streams, position: int = 0) -> None:
        self.link, self.fading, self.snr, self.state = link, fading, snr, RunState(link)
        self._supply = Supply(fading, snr, streams, position, link.radio)

    @property
    def position(self) -> int:
        return self._supply.position

    @property
    def next_start(self) -> int:
        """The slot in which its next episode starts."""
        return self.position + int(self.state.due.min())

    def ahead(self, slots: int) -> Draws:
        """The draws of at least that many slots from its position on."""
        return self._supply.ahead(slots)

    def until(
        self,
        stop: int,
        rng: np.random.Generator | None = None,
        observe: Observer | None = None,
        log: StretchLog = NO_LOG,
    ) -> Counts:
        """Run the episodes that start before the slot `stop`."""
        link, state, counts = self.link, self.state, Counts()
        while self.position < stop:
            slots = min(stop - self.position, GAINS_AT_ONCE // link.radio.subbands)
            from_here = replace(log, first=log.first - self.position)
            counts += run_link(link, self.ahead(slots + reach_of(link)), slots, rng, observe, state, from_here)
            self._supply.advance(slots)
            state.due -= slots
        return counts

    def between(
        self, start: int, stop: int, rng: np.random.Generator, observe: Observer | None, log: StretchLog = NO_LOG
    ) -> Counts:
        """Run up to the slot `stop`, and count the episodes from `start` on."""
        self.until(start, rng, log=log)
        return self.until(stop, rng, observe, log)
