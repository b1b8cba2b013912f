"""The loop's books: what each episode sent, and what became of it."""

from collections import Counter
from dataclasses import dataclass, fields
from typing import Any, cast

import numpy as np

from ems_phy.harq.signalling import NO_STATUS
from ems_phy.link.links import AnyLink
from ems_phy.simulation.counts import Counts, Sums
from ems_phy.simulation.ends import SlotExchange
from ems_phy.simulation.intervals import Stretch
from ems_phy.simulation.real_ends import RealEnds
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.compilable import Mutable, Rows, compilable


@dataclass(slots=True)
class Episode(Mutable):
    """The open episode of a process. Between episodes it has no turns."""

    turns: int = 0
    start: int = 0
    """The slot of its first turn."""
    settled: int = 0
    """The turns whose bits the receiver has passed on."""
    delivered: float = 0.0


_BITS, _SLOTS, _EPISODES, _OUTAGES, _FIRST_FAILURES, _WAITED = range(len(Stretch._fields))


@compilable
@dataclass(frozen=True, eq=False)
class StretchLog:
    """A run's sums in even stretches of its slots, from the slot `first` on.

    A turn counts where it is sent, but no more than `spread` slots after its episode's start.
    """

    first: int
    a_slot: float
    """The stretches in a slot."""
    spread: int
    rows: Floats
    """The fields of `Stretch` for each stretch, and in one more row for all that comes after them."""

    def add(self, start: int, later: int, field: int, amount: float) -> None:
        slot = start + min(later, self.spread) - self.first
        if len(self.rows) and slot >= 0:
            self.rows[min(int((slot + 0.5) * self.a_slot), len(self.rows) - 1), field] += amount

    def stretches(self, to_the_end: bool) -> Floats:
        """The row of each stretch. With `to_the_end`, the last one takes in what came after it."""
        return np.add.reduceat(self.rows, np.arange(len(self.rows) - 1)) if to_the_end else self.rows[:-1]


def stretch_log(first: int, slots: int, count: int, spread: int = 0) -> StretchLog:
    return StretchLog(first, count / slots, spread, np.zeros((count + 1, len(Stretch._fields))))


NO_LOG = StretchLog(0, 0.0, 0, np.zeros((0, len(Stretch._fields))))


@compilable
@dataclass(frozen=True)
class NoBits:
    """The audit of an abstraction, which sends no bits and so delivers none wrongly."""

    def intact(self, process: int, turn: int) -> bool:
        return True


@compilable
@dataclass(frozen=True, eq=False)
class Ledger:
    """The counts of a run. `note` books a slot, and `close` ends an episode."""

    unit_bits: int
    """The bits of a unit. It is 0 for an ideal code, which has no units."""
    audit: RealEnds | NoBits
    sums: Sums
    episodes: Rows[Episode]
    sent: Floats
    """The new bits that each turn of each process's open episode appended."""
    episode_delays: Ints
    bit_delays: Floats
    log: StretchLog

    def note(self, process: int, slot: int, exchange: SlotExchange) -> None:
        sums, episode, verdict = self.sums, self.episodes[process], exchange.answer.verdict
        sums.energy += exchange.power
        sums.iterations += exchange.iterations
        sums.edge_updates += exchange.edge_updates
        sums.status_reports += verdict.status != NO_STATUS
        if self.unit_bits:
            sums.units += int((exchange.new_bits + self.unit_bits - 1) / self.unit_bits)
        if episode.turns == 0:
            sums.first_bits += exchange.new_bits
            sums.first_failures += not verdict.decoded
            episode.start = slot
            self.log.add(slot, 0, _EPISODES, 1.0)
            self.log.add(slot, 0, _FIRST_FAILURES, 0.0 if verdict.decoded else 1.0)
        self.log.add(episode.start, slot - episode.start, _SLOTS, 1.0)
        self.sent[process, episode.turns] = exchange.new_bits
        episode.turns += 1
        self.deliver(process, episode.turns if verdict.decoded else verdict.cleared)

    def deliver(self, process: int, turns: int) -> None:
        """Pass on the bits of the first `turns`. Each turn's bits are judged on their own."""
        episode = self.episodes[process]
        for turn in range(episode.settled, turns):
            bits = float(self.sent[process, turn])
            if self.audit.intact(process, turn):
                episode.delivered += bits
                self.log.add(episode.start, turn * len(self.sent), _BITS, bits)
                self.log.add(episode.start, turn * len(self.sent), _WAITED, bits * (episode.turns - turn - 1))
                self.bit_delays[episode.turns - turn] += bits
            else:
                self.sums.dropped_bits += bits
                self.sums.undetected_errors += 1
        episode.settled = max(episode.settled, turns)

    def close(self, process: int, acknowledged: bool) -> None:
        sums, episode = self.sums, self.episodes[process]
        turns, delivered, undelivered = episode.turns, episode.delivered, 0.0
        for turn in range(episode.settled, turns):
            undelivered += float(self.sent[process, turn])
        sums.dropped_bits += undelivered
        sums.episodes += 1
        sums.slots += turns
        if undelivered > 0 and not acknowledged:
            sums.outages += 1
            self.log.add(episode.start, 0, _OUTAGES, 1.0)
        sums.false_acks += undelivered > 0 and acknowledged
        sums.delivered_bits += delivered
        sums.slots_squared += turns * turns
        sums.bits_squared += delivered * delivered
        sums.bits_by_slots += delivered * turns
        self.episode_delays[turns] += 1
        episode.turns = episode.settled = 0
        episode.delivered = 0.0


def new_ledger(link: AnyLink, real: RealEnds | None, log: StretchLog) -> Ledger:
    processes, turns = link.radio.processes, link.deadline
    open_episodes = Rows(Episode, processes), np.zeros((processes, turns))
    histograms = np.zeros(turns + 1, np.int64), np.zeros(turns + 1)
    return Ledger(link.unit_bits, real or NoBits(), Sums(), *open_episodes, *histograms, log)


def histogram(by_slots: Floats | Ints, kind: type) -> Counter[int]:
    return Counter({slots: kind(by_slots[slots]) for slots in np.flatnonzero(by_slots).tolist()})


def counts_of(ledger: Ledger) -> Counts:
    """The counts in a ledger, or in its compiled copy. Where a code has units, its bits are whole numbers."""
    bits = int if ledger.unit_bits else float

    sums: dict[str, Any] = {}
    for field in fields(Sums):
        kind = bits if "bits" in field.name else field.type
        sums[field.name] = cast(type, kind)(getattr(ledger.sums, field.name))
    delays = histogram(ledger.episode_delays, int), histogram(ledger.bit_delays, bits)
    counts = Counts(**sums, episode_delays=delays[0], bit_delays=delays[1])
    return ledger.audit.added_to(counts) if isinstance(ledger.audit, RealEnds) else counts
