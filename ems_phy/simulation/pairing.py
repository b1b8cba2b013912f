"""Paired measurement: the runs of the PHY abstraction that go with a real run.

*Controls* meet the real run's own draws. The *reference* meets very many others, and so gives the controls' mean. It
comes in two halves, whose difference shows its own error. `control_variates.py` makes the estimates of these.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, cycle, pairwise, repeat

import numpy as np

from ems_phy.channel.bands import core_of, trace_slots
from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.processes import Doppler, Fading, Trace
from ems_phy.channel.tdl import Tdl
from ems_phy.link.links import AnyLink, sends_bits
from ems_phy.simulation.control_variates import OF_EPISODES, OF_PACKETS, Pairs
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.draws import REFERRING, REPLICATING, Draws, streams_of, with_other_noise
from ems_phy.simulation.intervals import GROUPS, Stretch
from ems_phy.simulation.ledger import stretch_log
from ems_phy.simulation.observer import Observer
from ems_phy.simulation.run import (
    GAINS_AT_ONCE,
    Loaded,
    Offer,
    Run,
    independent_episodes,
    lead_in_of,
    longest_run,
    reach_of,
    run_episodes,
    run_link,
    run_loaded,
)
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import is_compilable

_STRETCH = 50  # slots, where episodes are independent
_REPLICAS = {True: 6, False: 3}  # of each control, by whether episodes are independent; they average out its own noise
_LOADED_REPLICAS = 12
_PACE = {True: 90, False: 45}  # slots of the reference for each real one, by whether the controls follow closely
_EXTRA, _HALF_SPENT = 35_000, 4000
"""A point gets the reference of so many more real slots than it runs, and half of that within its first so many."""
_LEAST_PACE, _COST_OF_TDL = 4, 4
_REPLAYS = 16  # of a trace's own slots, as the reference
_REAL, _HALVES, _CONTROL = 0, (1, 2), 3  # the sides of a stretch
_COLUMNS = [Stretch._fields.index(name) for name in OF_EPISODES]
_EPISODES = Stretch._fields.index("episodes")


def obstacle_to_pairing(link: AnyLink, fading: Fading, *, on_phy: bool, overloaded: bool = False) -> str:
    """The reason why a run cannot be paired, or "" if it can."""
    if not sends_bits(link):
        return "the run sends no bits"
    if on_phy:
        return "a PHY of your own draws its fading itself"
    if not is_compilable(link.protocol):
        return "a protocol of your own runs too slowly on the PHY abstraction"
    if not isinstance(core_of(fading), FadingLaw | Doppler | Tdl | Trace):
        return "a fading process of your own may change its law as it goes on"
    return "the queue never empties" if overloaded else ""


@dataclass(eq=False)
class Pairing:
    """A run, and the abstraction of `model` beside it from the slot where the run stands."""

    run: Run
    model: AnyLink
    seed: int
    index: int

    def __post_init__(self) -> None:
        self._independent, self._settled = independent_episodes(self.model, self.run.fading), self.run.state.copy()
        self._replicas = [self._settled.copy() for _ in range(_REPLICAS[self._independent])]
        self._noise, self._other = (streams_of(self.seed, self.index, family) for family in (REPLICATING, REFERRING))

    def between(self, start: int, stop: int, rng: np.random.Generator, observe: Observer | None) -> Counts:
        """Run up to the slot `stop`, and count the episodes from `start` on. Dependent slots make one stretch."""
        edges = [*range(start, stop, GAINS_AT_ONCE // self.model.radio.subbands), stop]
        pieces = [self._piece(*ends, rng, observe) for ends in pairwise(edges)]
        if not pieces:
            return Counts()
        stretches = np.concatenate([sides for _, sides in pieces])
        pairs = Pairs.of(stretches if self._independent else stretches.sum(axis=0, keepdims=True))
        return replace(sum((counts for counts, _ in pieces), Counts()), pairs=pairs)

    def _piece(
        self, start: int, stop: int, rng: np.random.Generator, observe: Observer | None
    ) -> tuple[Counts, Floats]:
        """The real counts of some slots, and the sums of each stretch on each side.

        A turn counts in its own slot, so that two runs agree at an edge however their episodes lie across it. The last
        independent episode counts whole. Of dependent ones, as much is cut off at the end as reaches in at the start.
        """
        run, model, lead, slots = self.run, self.model, start - self.run.position, stop - start
        draws = run.ahead(lead + slots + reach_of(model)).rows(slice(lead + slots + reach_of(model)))
        spread = slots if self._independent else lead
        real = stretch_log(start, slots, slots, spread)
        counts = run.between(start, stop, rng, observe, real)

        count = min(max(slots // _STRETCH, 1), GROUPS) if self._independent else 1
        restarts = self._independent and not (model.radio.buffer and model.radio.processes > 1)
        own, beside, restarted = (stretch_log(lead, slots, count, spread) for _ in range(3))
        np.add.at(own.rows, ((np.arange(slots + 1) + 0.5) * own.a_slot).astype(np.int64).clip(max=count), real.rows)
        for state in self._replicas:
            replica = with_other_noise(draws, model.radio, self._noise)
            run_link(model, replica, lead + slots, state=state, log=beside)
            state.due -= lead + slots
            if restarts:
                run_episodes(model, replica, np.flatnonzero(real.rows[:, _EPISODES]), restarted)
        own_sums, *controls = (log.stretches(self._independent) for log in (own, beside, *[restarted] * restarts))
        sides = own_sums, *self._reference(start, stop, count, spread), *controls
        return counts, np.stack(sides, axis=1)[..., _COLUMNS]

    def _reference_slots(self, start: int, stop: int, closely: bool) -> int:
        """The slots of the reference for these real ones. A point's first ones get more, and costlier ones fewer.

        It needs more where the controls follow the real run `closely`, since its own error would else prevail.
        """
        cost = (3 + self.model.radio.subbands) / 4 * (_COST_OF_TDL if isinstance(core_of(self.run.fading), Tdl) else 1)
        extra = _EXTRA * (stop / (stop + _HALF_SPENT) - start / (start + _HALF_SPENT)) / cost
        return round(max(_PACE[closely] / cost, _LEAST_PACE) * (stop - start + extra))

    def _other_run(self, position: int) -> Run:
        run = Run(self.model, self.run.fading, self.run.snr, self._other, position)
        run.state.chooser = self._settled.copy().chooser
        return run

    def _reference(self, start: int, stop: int, count: int, spread: int) -> Floats:
        """The stretches of the reference's two halves. A trace is replayed at the same slots."""
        if trace_slots(self.run.fading):
            replays = [self._other_stretches(start, stop - start, count, spread) for _ in range(_REPLAYS)]
            return np.array([sum(replays[::2]), sum(replays[1::2])])
        slots = self._reference_slots(start, stop, closely=self.model.combining.block_per_slot)
        return self._other_stretches(0, slots, 2 * count, spread).reshape(2, count, -1)

    def _other_stretches(self, start: int, slots: int, count: int, spread: int) -> Floats:
        """The sums of the abstraction on other draws of these slots, after a lead-in."""
        lead, one_pass = lead_in_of(self.model, self.run.fading, self._other.signals), trace_slots(self.run.fading)
        run = self._other_run((start - lead) % one_pass if one_pass else start)
        log = stretch_log(run.position + lead, slots, count, spread)
        run.until(log.first + slots, log=log)
        return log.stretches(self._independent)

    def loaded(self, draws: Draws, offer: Offer, rng: np.random.Generator, observe: Observer | None) -> Counts:
        """Run a batch under load. It has no pairs unless the queue empties on every side."""
        model, real = self.model, run_loaded(self.run.link, draws, offer, self.run.state, rng, observe)
        counts, count = real.counts(offer.traffic), len(real.stretches)
        if not counts.packets or counts.packets.backlogged:
            return counts
        cuts = real.packets.cuts_at_an_empty_queue(GROUPS)
        replicas = (
            run_loaded(model, with_other_noise(draws, model.radio, self._noise), offer, self._settled.copy())
            for _ in range(_LOADED_REPLICAS)
        )
        halves = zip(cycle(_HALVES), self._other_loaded(offer, count))
        episodes, packets = np.zeros((count, 4, len(OF_EPISODES))), np.zeros((len(cuts) - 1, 4, len(OF_PACKETS)))
        for side, run in chain([(_REAL, real)], halves, zip(repeat(_CONTROL), replicas)):
            if not run.packets.emptied[-1]:
                return counts
            own_cuts = cuts * len(run.packets.arrived) // cuts[-1] if side in _HALVES else cuts
            episodes[:, side] += run.stretches[:, _COLUMNS]
            packets[:, side] += run.packets.between(own_cuts)
        return replace(counts, pairs=Pairs.of(episodes), packets=replace(counts.packets, pairs=Pairs.of(packets)))

    def _other_loaded(self, offer: Offer, count: int) -> Iterator[Loaded]:
        """An even number of runs under load, which make up the reference."""
        model, start, runs, slots = self.model, self.run.position, _REPLAYS, offer.slots
        if not trace_slots(self.run.fading):
            whole = self._reference_slots(start, start + slots, closely=True)
            runs = 2 * -(-whole // (2 * longest_run(model)))
            slots = whole // runs
        for _ in range(runs):
            run = self._other_run(start)
            most = slots + max(offer.overtime, slots // 4)
            other = Offer(offer.traffic, offer.traffic.arrivals(model.n, most, self._other.arrivals), slots)
            draws = run.ahead(other.draws_needed(model.deadline, model.radio.processes))
            yield run_loaded(model, draws, other, run.state, stretches=count)
