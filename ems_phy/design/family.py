"""A code family: the codes of one family on one modulation, at any rate, with their calibrations.

The rates are cut into steps. The codes of a step share their protographs, and differ in lifting and fillers. A few
of them are calibrated, and the calibrations of the others are interpolated.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ems_phy.design.code_library import CodeLibrary
from ems_phy.design.trial_link import TrialSetup
from ems_phy.link.calibrated_code import fresh_shares_of
from ems_phy.link.calibration import Calibration, blend
from ems_phy.streaming.chain.reveal import RevealTable
from ems_phy.streaming.codec import Codec, Size
from ems_phy.streaming.slot_shape import SlotShape

LEAST_K = 24
"""The bits of the shortest block: one byte of payload and its CRC."""
# Measured gaps of designed codes from 256 to 65,536 uses follow (a + b / sqrt(k)) times the dispersion.
_GAP_OF_LONG_BLOCKS, GAP_OF_SHORT_BLOCKS = 0.04, 1.5


class Step(NamedTuple):
    """A range of code rates. `tag` tells apart the steps of codes that differ in more than their rate."""

    low: float
    high: float
    tag: int = 0


@dataclass(frozen=True)
class StepCalibration:
    """The calibrations of a step, at some of its code rates."""

    code_rates: list[float]
    """The code rates that were calibrated, rising."""
    calibrations: Sequence[Calibration]

    def at(self, code_rate: float) -> Calibration:
        """The calibration interpolated to a code rate. Beyond the ends, it is that of the nearer one."""
        place = float(np.interp(code_rate, self.code_rates, np.arange(len(self.code_rates))))
        below = int(place)
        if below == place:
            return self.calibrations[below]
        return blend(self.calibrations[below], self.calibrations[below + 1], place - below)


class CodeFamily(ABC):
    """The codes of one kind on one modulation. Each kind is a subclass, and `top` is its highest code rate."""

    name: str
    top: float
    _guesses = False

    def __init__(self, setup: TrialSetup, code_library: CodeLibrary) -> None:
        self.setup, self.code_library = setup, code_library
        self._calibrated_steps: dict[Step, StepCalibration] = {}
        self._fresh_shares: dict[Step, tuple[float, ...]] = {}

    @abstractmethod
    def size(self, rate: float) -> Size:
        """The size of the code that comes closest to this many payload bits per use in a first slot."""

    @abstractmethod
    def step(self, size: Size) -> Step: ...

    @abstractmethod
    def codec(self, size: Size, table: RevealTable | None = None, joint: bool = False) -> Codec:
        """The real code. Only a chain code takes a table, and may be decoded jointly."""

    @abstractmethod
    def _ships(self, step: Step) -> bool:
        """Whether the library has the step."""

    @abstractmethod
    def _calibrate(self, step: Step, size: Size) -> StepCalibration:
        """Calibrate a step, which takes seconds unless it is in the library. `size` is that of a code in it."""

    @abstractmethod
    def _guess(self, size: Size) -> Calibration:
        """A calibration from a formula in the code's length and rate."""

    def design(self, size: Size) -> None:  # noqa: B027
        """Make the designs of a step, unless the library has them. Most families need none."""

    def _usual(self, size: Size) -> Calibration:
        """What is expected before any trial."""
        return self._guess(size)

    def guessing(self) -> Self:
        """The family with no calibration but the formula's, on which any two families compare fairly."""
        (family := copy(self))._guesses = True
        return family

    @property
    def family(self) -> str:
        """The family's name, which is the same on every modulation."""
        return self.name

    def ships(self, size: Size) -> bool:
        return self._ships(self.step(size))

    def knows(self, size: Size) -> bool:
        """Whether `calibration` is more than an estimate."""
        return self.step(size) in self._calibrated_steps or self.ships(size)

    def learn(self, size: Size) -> None:
        if (step := self.step(size)) not in self._calibrated_steps:
            self._calibrated_steps[step] = self._calibrate(step, size)

    def calibration(self, size: Size) -> Calibration:
        """A code's calibration, without any trial. One that is not known yet takes that of the nearest that is."""
        if self._guesses:
            return self._guess(size)
        if self.knows(size):
            self.learn(size)
            return self._calibrated_steps[self.step(size)].at(size.code_rate)
        if not self._calibrated_steps:
            return self._usual(size)
        nearest = min(self._calibrated_steps, key=lambda step: abs(math.log(step.low * step.high / size.code_rate**2)))
        return self._calibrated_steps[nearest].at(size.code_rate)

    def fresh_shares(self, size: Size, table: RevealTable | None) -> tuple[float, ...]:
        """The `fresh_shares` of a `CalibratedCode`. A code is slow to build, so the first asked for serves its step."""
        if (step := self.step(size)) not in self._fresh_shares:
            self._fresh_shares[step] = fresh_shares_of(self.codec(size, table))
        return self._fresh_shares[step]

    def _shape(self, blocks: int) -> SlotShape:
        return SlotShape(self.setup.n, self.setup.pam.bits, blocks)

    def rate_at(self, code_rate: float) -> float:
        """The payload per use of a code rate, which counts the CRCs as message."""
        near = self.size(code_rate * self.setup.pam.bits)
        crcs = near.load - near.payload_bits / self.setup.n
        return max(code_rate * self.setup.pam.bits - crcs, 1 / self.setup.n)

    def _size_at(self, code_rate: float) -> Size:
        return self.size(self.rate_at(code_rate))

    def _usual_gap(self, size: Size) -> float:
        """How far the information that a block needs lies above its load, as a share of the load."""
        curve = self.setup.delivery.coded
        dispersion = float(curve.dispersion(curve.gain_for(min(size.load, 0.8 * self.setup.pam.bits))))
        return (_GAP_OF_LONG_BLOCKS + GAP_OF_SHORT_BLOCKS / math.sqrt(size.message_bits)) * dispersion / size.load
