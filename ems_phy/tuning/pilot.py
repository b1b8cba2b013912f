"""Short runs of the real link, from which the model of a link learns where decoding really succeeds."""

from dataclasses import replace

import numpy as np

from ems_phy.link.batch import TUNING, run_batch
from ems_phy.link.loop import Slot
from ems_phy.link.setup import Link
from ems_phy.support.arrays import Floats
from ems_phy.support.bisection import bracket
from ems_phy.tuning.target import Target


class Pilot:
    """The slots of a run, as arrays."""

    def __init__(self, link: Link, target: Target, slots: int, index: int) -> None:
        link = replace(link, decoder=target.decoder, max_log=target.max_log)
        rows: list[tuple[float, ...]] = []

        def observe(slot: Slot) -> None:
            rows.append((slot.gain, slot.new_bits, slot.unresolved, slot.feedback.ack, slot.hold))

        # Longer slots cost more and scatter less, but it takes as many of them to see a rare failure.
        shorter = 4096 / target.n
        slots = max(int(slots * (min(shorter, 2) if shorter > 1 else shorter**0.5)), slots // 5)
        self.counts = run_batch(link, target.law, target.snr, 0, index, slots, observe, TUNING)
        self.gains, self.new_bits, unresolved, acks, holds = np.array(rows).T
        self.model_gains = self.gains
        """As `Target.model_law` would have drawn them."""
        if target.scatter:
            self.model_gains = self.gains * target.scatter.sample(np.random.default_rng(index), len(rows))
            unresolved = unresolved + link.curve(self.gains) - link.curve(self.model_gains)
        self.unresolved = unresolved / link.protocol.rate
        """The controller's count, as a share of R."""
        self.acks, self.holds = acks > 0, holds > 0
        self.first, self.after_hold = np.append(True, self.acks[:-1]), np.append(False, self.holds[:-1])


def level_of_equal_length(pilot: Pilot, mean_step: float) -> float | None:
    """The level of u at which episodes that only accumulate would be as long as the pilot's were.

    An episode that ended above the level would have gone on for about 1 + distance / `mean_step` slots.
    """
    if pilot.acks.all() or not pilot.acks.any():
        return None
    ends = pilot.unresolved[pilot.acks]

    def length(level: float) -> float:
        return float(len(ends) + (pilot.unresolved > level).sum() + np.maximum(ends - level, 0).sum() / mean_step)

    return bracket(lambda level: length(level) <= len(pilot.acks), -10.0, 1.0, 30)[1]


def matching_level(unresolved: Floats, successes: int) -> float | None:
    """The level of u that as many slots fall under as really succeeded. None if the pilot cannot tell."""
    ordered = np.sort(unresolved)
    if not 0 < successes < len(ordered):
        return None
    return float(ordered[successes - 1] + ordered[successes]) / 2
