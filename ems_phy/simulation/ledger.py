"""The loop's books: what each episode sent, and what became of it."""

from collections import Counter
from dataclasses import dataclass, fields
from typing import Any, cast

import numpy as np

from ems_phy.abstraction.model import Phy, Verdict
from ems_phy.harq.signalling import NO_STATUS
from ems_phy.simulation.counts import Counts
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.compilable import Mutable, compilable


@dataclass(slots=True)
class Sums(Mutable):
    """As in `Counts`."""

    episodes: int = 0
    slots: int = 0
    delivered_bits: float = 0.0
    dropped_bits: float = 0.0
    outages: int = 0
    undetected_errors: int = 0
    false_acks: int = 0
    first_failures: int = 0
    first_bits: float = 0.0
    units: int = 0
    status_reports: int = 0
    energy: float = 0.0
    slots_squared: int = 0
    bits_squared: float = 0.0
    bits_by_slots: float = 0.0


@dataclass(slots=True)
class Episode(Mutable):
    """A process's open one. Between episodes it has no turns."""

    turns: int = 0
    settled: int = 0
    """The turns whose bits the receiver has passed on."""
    delivered: float = 0.0


@compilable
@dataclass(frozen=True, eq=False)
class Ledger:
    """Its methods take an episode, and the new bits that each of its turns `sent`."""

    unit_bits: int
    """0 for an ideal code, which has no units."""
    sums: Sums
    episode_delays: Ints
    bit_delays: Floats

    def note(self, episode: Episode, sent: Floats, verdict: Verdict) -> None:
        sums = self.sums
        sums.energy += verdict.power
        sums.status_reports += verdict.status != NO_STATUS
        if self.unit_bits:
            sums.units += int((verdict.new_bits + self.unit_bits - 1) / self.unit_bits)
        if episode.turns == 0:
            sums.first_bits += verdict.new_bits
            sums.first_failures += not verdict.decoded
        sent[episode.turns] = verdict.new_bits
        episode.turns += 1

    def deliver(self, episode: Episode, sent: Floats, phy: Phy, turns: int) -> None:
        """Pass on the bits of the first `turns`. Each turn's bits are judged on their own."""
        for turn in range(episode.settled, turns):
            bits = float(sent[turn])
            if phy.intact(turn):
                episode.delivered += bits
                self.bit_delays[episode.turns - turn] += bits
            else:
                self.sums.dropped_bits += bits
                self.sums.undetected_errors += 1
        episode.settled = max(episode.settled, turns)

    def close(self, episode: Episode, sent: Floats, acknowledged: bool) -> None:
        sums, turns, delivered = self.sums, episode.turns, episode.delivered
        for turn in range(episode.settled, turns):
            sums.dropped_bits += float(sent[turn])
        sums.episodes += 1
        sums.slots += turns
        sums.outages += episode.settled < turns and not acknowledged
        sums.false_acks += episode.settled < turns and acknowledged
        sums.delivered_bits += delivered
        sums.slots_squared += turns * turns
        sums.bits_squared += delivered * delivered
        sums.bits_by_slots += delivered * turns
        self.episode_delays[turns] += 1
        episode.turns = episode.settled = 0
        episode.delivered = 0.0


def new_ledger(unit_bits: int, deadline: int) -> Ledger:
    return Ledger(unit_bits, Sums(), np.zeros(deadline + 1, np.int64), np.zeros(deadline + 1))


def counts_of(ledger: Ledger) -> Counts:
    """Of a ledger or its compiled copy. Where a code has units, its bits are whole numbers."""
    bits = int if ledger.unit_bits else float

    def histogram(by_slots: Floats | Ints, kind: type) -> Counter[int]:
        return Counter({slots: kind(by_slots[slots]) for slots in np.flatnonzero(by_slots).tolist()})

    sums: dict[str, Any] = {}
    for field in fields(Sums):
        kind = bits if "bits" in field.name else field.type
        sums[field.name] = cast(type, kind)(getattr(ledger.sums, field.name))
    delays = histogram(ledger.episode_delays, int), histogram(ledger.bit_delays, bits)
    return Counts(**sums, episode_delays=delays[0], bit_delays=delays[1])
