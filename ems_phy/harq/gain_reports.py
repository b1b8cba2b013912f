"""Imperfect gain reports."""

import math
from dataclasses import dataclass

from ems_phy.support.compilable import compilable

_NEPERS_A_DB = math.log(10) / 10


@compilable
@dataclass(frozen=True)
class GainReports:
    """The controller's view of a gain: in dB, plus a normal error, less a back-off, rounded down to a step."""

    error_db: float = 0.0
    step_db: float = 0.0
    backoff_db: float = 0.0

    def seen(self, gain: float, error: float) -> float:
        """`error` is a standard normal draw."""
        if self.error_db == self.step_db == self.backoff_db == 0 or gain <= 0:
            return gain
        offset_db = self.error_db * error - self.backoff_db
        if self.step_db == 0:
            return gain * math.exp(offset_db * _NEPERS_A_DB)
        steps = math.floor((10 * math.log10(gain) + offset_db) / self.step_db)
        return math.exp(steps * self.step_db * _NEPERS_A_DB)
