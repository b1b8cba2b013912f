"""The loop's books: what each episode sent, and what became of it."""

from collections import Counter
from dataclasses import dataclass, fields
from typing import Any, cast

import numpy as np

from ems_phy.link.counts import Counts
from ems_phy.link.phy import Phy, Verdict
from ems_phy.protocols.base import NO_REPORT
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.twins import Mutable, compilable


@dataclass(slots=True)
class Sums(Mutable):
    """As in `Counts`."""

    episodes: int = 0
    slots: int = 0
    delivered_bits: float = 0.0
    dropped_bits: float = 0.0
    outages: int = 0
    undetected_errors: int = 0
    units: int = 0
    status_reports: int = 0
    energy: float = 0.0
    slots_squared: int = 0
    bits_squared: float = 0.0
    bits_by_slots: float = 0.0


@compilable
@dataclass(frozen=True, eq=False)
class Ledger:
    unit_bits: int
    """0 for an ideal code, which has no units."""
    sums: Sums
    sent: Floats
    """The new bits of each slot of the open episode."""
    episode_delays: Ints
    bit_delays: Floats

    def note(self, slot: int, verdict: Verdict) -> None:
        self.sent[slot] = verdict.new_bits
        self.sums.energy += verdict.power
        self.sums.status_reports += verdict.stuck != NO_REPORT
        if self.unit_bits:
            self.sums.units += int((verdict.new_bits + self.unit_bits - 1) / self.unit_bits)

    def close(self, slots: int, acknowledged: bool, phy: Phy) -> None:
        """Count an episode. Each slot's bits are judged on their own."""
        sums, delivered = self.sums, 0.0
        for slot in range(slots):
            bits = float(self.sent[slot])
            if acknowledged and phy.intact(slot):
                delivered += bits
                self.bit_delays[slots - slot] += bits
            else:
                sums.dropped_bits += bits
                sums.undetected_errors += acknowledged
        sums.episodes += 1
        sums.slots += slots
        sums.outages += not acknowledged
        sums.delivered_bits += delivered
        sums.slots_squared += slots * slots
        sums.bits_squared += delivered * delivered
        sums.bits_by_slots += delivered * slots
        self.episode_delays[slots] += 1


def new_ledger(unit_bits: int, deadline: int) -> Ledger:
    return Ledger(unit_bits, Sums(), np.zeros(deadline), np.zeros(deadline + 1, np.int64), np.zeros(deadline + 1))


def counts_of(ledger: Ledger) -> Counts:
    """Of a ledger or its twin. Where a code has units, its bits are whole numbers."""
    bits = int if ledger.unit_bits else float

    def histogram(by_slots: Floats | Ints, kind: type) -> Counter[int]:
        return Counter({slots: kind(by_slots[slots]) for slots in np.flatnonzero(by_slots).tolist()})

    sums: dict[str, Any] = {}
    for field in fields(Sums):
        kind = bits if "bits" in field.name else field.type
        sums[field.name] = cast(type, kind)(getattr(ledger.sums, field.name))
    delays = histogram(ledger.episode_delays, int), histogram(ledger.bit_delays, bits)
    return Counts(**sums, episode_delays=delays[0], bit_delays=delays[1])
