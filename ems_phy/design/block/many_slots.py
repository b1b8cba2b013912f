"""Block codes for incremental redundancy: their steps, and protographs designed for runs of faded slots."""

import math

import numpy as np

from ems_phy.design.block.search import Protograph, design_pattern, designed_code, resized
from ems_phy.design.code_library import CodeLibrary
from ems_phy.design.family import Step
from ems_phy.design.summing.fit import USUAL_EFFICIENCY
from ems_phy.design.trial_link import TrialLink, TrialSetup
from ems_phy.harq.signalling import Header
from ems_phy.streaming.codec import Size
from ems_phy.streaming.harq_codec import IncrementalCode
from ems_phy.streaming.protograph import Pattern
from ems_phy.streaming.shapers import Unshaped
from ems_phy.streaming.slot_shape import SlotShape

_WIDE = 1.25
_PARTS = {-2: 3, -1: 3, 0: 2, 1: 2}
"""Into how many steps the code rates from `_WIDE` to this power on are cut. A design is most particular where one
or two slots decode it: there it loses 1% over a wide step, and nothing that shows over a third of one."""
NARROW_STEP = 1.2
_SLOTS_TO_DECODE = (1.1, 2.4)  # the information needed over that of a mean slot; mean delays of about 1.7 to 3
_FULLEST_MEAN = 0.72  # of the modulation's bits; above it, the next order does better
_SPARE_SLOTS = 2.5  # that the circular buffer holds, beyond those of a mean episode
_LONG_EPISODES = 2.0  # the code rate from which a design is for long delays, at which each order serves lower SNRs
_HISTORIES, _RACE = 10, 100
_RAYLEIGH_PENALTY = 1.7  # mean gain over the steady gain of equal information, reached at about 1.5 bits


def step_of(size: Size) -> Step:
    power = math.floor(math.log(size.code_rate, _WIDE))
    parts = _PARTS.get(power, 1)
    part = min(int((math.log(size.code_rate, _WIDE) - power) * parts), parts - 1)
    return Step(_WIDE ** (power + part / parts), _WIDE ** (power + (part + 1) / parts))


def name_of(step: Step, setup: TrialSetup) -> str:
    return f"{setup.pam.order}-PAM from rate {step.low:.4f}"


def _leanest_mean(levels: int) -> float:
    """The share of its bits that an order carries at the lowest SNR where it is the best."""
    return min(0.13 + 0.1 * levels, 0.68)


class _Designer:
    """Designs the protograph of one block of `size`, on Rayleigh fading at the SNRs where its rate is of use."""

    def __init__(self, size: Size, setup: TrialSetup) -> None:
        self._k, self._shape, self._setup = size.message_bits, size.shape.of_one_block(), setup
        self._need = size.load / USUAL_EFFICIENCY

    def _mean(self, slots: float) -> float:
        levels = self._shape.levels
        fullest = _FULLEST_MEAN if self._k < _LONG_EPISODES * self._shape.bits else 1.15 * _leanest_mean(levels)
        return min(self._need / slots, min(fullest, _FULLEST_MEAN) * levels)

    def _history(self, rng: np.random.Generator) -> list[float]:
        """The gains of the slots before the one that decodes."""
        curve, mean = self._setup.delivery.net, self._mean(rng.uniform(*_SLOTS_TO_DECODE))
        snr = float(curve.gain_for(mean)) * float(np.interp(mean, [0, 1.5], [1, _RAYLEIGH_PENALTY]))
        gains = snr * rng.standard_exponential(16 + int(3 * self._need / mean))
        history: list[float] = gains[: (np.cumsum(curve(gains)) < self._need).sum()].tolist()
        return history

    def pattern(self, base_graph: int, width: float) -> Pattern:
        coded_bits = self._shape.bits * (self._need / self._mean(np.mean(_SLOTS_TO_DECODE).item()) + _SPARE_SLOTS)

        others = [max(round(self._k * width**power), 1) for power in (-0.4, 0.4, -0.2, 0.2)]

        def histories(rng: np.random.Generator) -> list[list[float]]:
            return [self._history(rng) for _ in range(_HISTORIES)]

        return design_pattern(self._k, coded_bits, self._shape, self._setup.delivery, histories, base_graph, 1, others)

    def needed(self, pattern: Pattern) -> float:
        """The information in all at which half of the trial episodes decode, by a staircase on fixed histories."""
        code = designed_code(pattern, self._k)
        codec = IncrementalCode(code, SlotShape(self._shape.n, self._shape.levels), Unshaped(code))
        trial_link, rng = TrialLink(codec, self._setup, np.random.default_rng(1)), np.random.default_rng(2)
        total, visited = self._need, []
        for trial in range(_RACE):
            trial_link.begin()
            left = total
            for information in [*trial_link.curve(self._history(rng)).tolist(), *[trial_link.top * 0.9] * 4]:
                outcome = trial_link.slot(Header(0.0), min(information, left), attempt=information >= left)
                if (left := left - information) <= 0:
                    break
            total *= 1 + (-1 if outcome.decoded else 1) * max(0.04 / (1 + trial), 0.004)
            visited.append(total)
        return float(np.mean(visited[_RACE // 5 :]))


def pattern_for(step: Step, middle: Size, setup: TrialSetup, code_library: CodeLibrary) -> Pattern:
    """The protograph of a step's HARQ code, from the library or designed now.

    Either NR base graph can be the better start, by a percent or two, so both are designed and raced. NR's own rows
    then lengthen the buffer, as far as the episodes at the order's lowest SNR need.
    """

    def design() -> Protograph:
        designer = _Designer(middle, setup)
        patterns = [designer.pattern(base_graph, step.high / step.low) for base_graph in (1, 2)]
        return Protograph.of(min(patterns, key=designer.needed))

    name = code_library.shared(f"incremental block {name_of(step, setup)}", setup, middle.message_bits)
    pattern = code_library.get(name, Protograph, design, f"designing a HARQ code on {setup.pam}").pattern()
    slots = _SPARE_SLOTS + step.high / USUAL_EFFICIENCY / _leanest_mean(setup.pam.bits)
    return max(pattern, resized(pattern, middle.message_bits, slots * middle.shape.bits), key=len)
