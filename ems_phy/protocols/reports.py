"""Imperfect gain reports."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ems_phy.channel.decibels import from_db, to_db


@dataclass(frozen=True)
class GainReports:
    """The controller's view of a gain: in dB, plus a normal error, less a back-off, rounded down to a step."""

    error_db: float = 0.0
    step_db: float = 0.0
    backoff_db: float = 0.0

    @cached_property
    def exact(self) -> bool:
        return not (self.error_db or self.step_db or self.backoff_db)

    def seen(self, gain: float, rng: np.random.Generator) -> float:
        if self.exact or gain <= 0:
            return gain
        decibels = to_db(gain) + self.error_db * rng.standard_normal() - self.backoff_db
        if self.step_db:
            decibels = self.step_db * math.floor(decibels / self.step_db)
        return from_db(decibels)
