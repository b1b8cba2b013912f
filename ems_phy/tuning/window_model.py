"""A model of EMS with a real code, fitted to pilot runs, which picks the rate."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ems_phy.channel.fading import even_quantiles
from ems_phy.modem.information import pam_information
from ems_phy.modem.pam import Pam
from ems_phy.protocols.controller import LEAST_UNRESOLVED
from ems_phy.protocols.rules import units_to_append
from ems_phy.support.arrays import Floats
from ems_phy.support.jit import jit
from ems_phy.theory.renewal import Performance, best_rate
from ems_phy.tuning.pilot import Pilot, matching_level
from ems_phy.tuning.target import Target, promise
from ems_phy.tuning.window_codes import WindowFamily

USUAL_CAUTION = 0.85
"""About the efficiency with which a tuned controller counts."""
_MODEL_SLOTS = 60_000
_FEW_SLOTS = 8000


@dataclass(frozen=True)
class Decoding:
    """An episode ends once the rate appended, less `efficiency` times the information, is under a level.

    That is taken over the worst suffix. The levels, for the first slot and for later ones, are shares of R.
    """

    efficiency: float = 0.9
    first_level: float = 0.0
    later_level: float = 0.0
    extra_slots: float = 0.0
    """In each episode, spent on units that were left behind."""


class WindowModel:
    """On one modulation."""

    def __init__(self, target: Target, pam: Pam) -> None:
        self._target, self.codes, self._curve = target, WindowFamily(target, pam), pam_information(pam).bitwise
        gains = np.random.default_rng(0).permutation(even_quantiles(target.model_law, _MODEL_SLOTS))
        self._information = self._curve(target.snr * gains)

    def at_rate(self, decoding: Decoding, caution: float, rate: float, slots: int = _MODEL_SLOTS) -> Performance:
        """`caution` is the efficiency with which the controller counts."""
        if rate > self.codes.top:
            return Performance(0.0, math.inf, rate)
        levels = (decoding.efficiency, decoding.first_level, decoding.later_level)
        appended, delay = _episodes(self._information[:slots], rate, self.codes.units, caution, *levels)
        return Performance(appended / (delay + decoding.extra_slots), delay + decoding.extra_slots, rate)

    def best(self, decoding: Decoding, caution: float, slots: int = _MODEL_SLOTS) -> Performance:
        at_rate = partial(self.at_rate, decoding, caution, slots=slots)
        if self._target.rate:
            return at_rate(self._target.rate)
        # Pilot runs pin this delay down less well than those of the other protocols.
        aim = 2 * self._target.aim - self._target.delay
        return best_rate(at_rate, aim, max(float(self._information.mean()), 1e-9), scan=12)

    @cached_property
    def guess(self) -> Performance:
        """Before any pilot run."""
        found = self.best(Decoding(), USUAL_CAUTION, _FEW_SLOTS)
        return found._replace(throughput=promise(found.throughput, self.codes.pam))

    def fit(self, pilots: list[Pilot]) -> Decoding:
        """The rule that misjudges fewest of the pilots' slots."""
        held = np.concatenate([pilot.after_hold for pilot in pilots])
        ends = np.concatenate([pilot.acks | pilot.holds for pilot in pilots])[~held]
        first = np.concatenate([pilot.first for pilot in pilots])[~held]
        shares = [
            np.array([pilot.new_bits, self._curve(pilot.model_gains) * self._target.n]) / pilot.new_bits[0]
            for pilot in pilots
        ]
        appended, received = np.hstack(shares)[:, ~held]
        options = []
        for efficiency in np.linspace(0.6, 1, 21).tolist():
            lacking = _worst_suffix(appended - efficiency * received, first)
            levels = [matching_level(lacking[kind], int(ends[kind].sum())) for kind in (first, ~first)]
            known = [-1e-3 if level is None else level for level in levels]
            if not ends[first].any():
                known[0] = min(known[0], float(lacking[first].min()) - 1e-3)
            wrong = int(((lacking <= np.where(first, *known)) != ends).sum())
            decoding = Decoding(efficiency, known[0], known[1], float(held.sum() / first.sum()))
            options.append((wrong, abs(efficiency - 0.9), decoding))
        return min(options, key=lambda option: option[:2])[2]


@jit
def _worst_suffix(steps: Floats, first: Floats) -> Floats:
    worst = steps.copy()
    for slot in range(1, len(worst)):
        if not first[slot]:
            worst[slot] += max(worst[slot - 1], 0)
    return worst


@jit
def _episodes(
    information: Floats,
    rate: float,
    units: int,
    caution: float,
    efficiency: float,
    first_level: float,
    later_level: float,
) -> tuple[float, float]:
    """The mean rate appended in an episode of the model, and its mean length."""
    counted, lacking, level, total, episodes = 1.0, 1.0, first_level, 1.0, 0
    for bits in information:
        counted -= caution * bits / rate
        lacking -= efficiency * bits / rate
        if lacking <= level:
            counted, lacking, level, total, episodes = 1.0, 1.0, first_level, total + 1, episodes + 1
        else:
            counted = counted if counted > 0 else LEAST_UNRESOLVED
            append = units_to_append(counted, 1.0, units) / units
            counted, lacking, level, total = counted + append, max(lacking, 0) + append, later_level, total + append
    return (rate * total / episodes, len(information) / episodes) if episodes else (0.0, np.inf)
