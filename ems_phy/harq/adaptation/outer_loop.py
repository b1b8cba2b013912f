"""Link adaptation as in 5G base stations: the MCS follows the CQI, plus an offset that holds the error rate.

The standard leaves this to the vendor. It is the usual outer loop (Sampath, Kumar and Holtzman, 1997), on a CQI that
is filtered or predicted.
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from ems_phy.harq.adaptation.chooser import AntiWindup, PendingReport, anti_windup_for
from ems_phy.harq.adaptation.predictor import Predictor, new_predictor
from ems_phy.harq.codebook import Codebook, Quantiser, cqi_codebook
from ems_phy.harq.own import HarqProtocol
from ems_phy.harq.schemes import SCHEMES
from ems_phy.harq.signalling import Report
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import Mutable, compilable, count_up_to, lasting
from ems_phy.support.errors import require
from ems_phy.support.records import Record, Row

_MOST_OFFSET_DB = 20.0
_MOST_WINDUP = 6  # the steps that the offset may still move once the link is on its lowest or highest MCS


@dataclass(slots=True)
class Decibels(Mutable):
    """One value in dB. It is held in a list of one, which a compiled copy of its owner shares and may change."""

    value: float = 0.0


@compilable
@dataclass(frozen=True, eq=False)
class CqiFilter:
    """A running mean in dB, which all processes share. It answers as a `Predictor` does."""

    weight: float
    mean: list[Decibels]

    def hear(self, process: int, gain: float) -> None:
        self.mean[0].value += self.weight * (10 * math.log10(gain) - self.mean[0].value)

    def predict(self, process: int) -> None:
        pass

    def gain_db(self, process: int) -> float:
        return float(self.mean[0].value)


@compilable
@dataclass(frozen=True, eq=False)
class OuterLoop:
    """Picks the MCS level from the CQI plus an offset, which moves by step (target - 1{NACK}) on a first slot."""

    thresholds_db: Floats
    target: float
    step_db: float
    quality: CqiFilter | Predictor
    pending: list[PendingReport]
    offset: list[Decibels]
    anti_windup: AntiWindup

    def post(self, process: int, report: Report, opening: bool, full: bool) -> None:
        """Send a report on its way.

        A lost one says nothing of the channel, so the loop leaves it out. The offset moves only on the report of an
        episode's `opening` slot, and only if that was `full` of data.
        """
        pending = self.pending[process]
        pending.waiting, pending.ack, pending.steers = not report.lost, report.ack, opening and full
        pending.gain = report.gain

    def mcs_level(self, process: int) -> int:
        """Take in the process's pending report, and give its MCS level for this turn."""
        pending, offset = self.pending[process], self.offset[0]
        if pending.waiting:
            self.quality.hear(process, pending.gain)
        self.quality.predict(process)
        if pending.waiting and pending.steers:
            move_db = self.anti_windup.allowed(self.step_db * (self.target - (not pending.ack)), self.level(process))
            offset.value = min(max(offset.value + move_db, -_MOST_OFFSET_DB), _MOST_OFFSET_DB)
        pending.waiting = False
        return self.level(process)

    def level(self, process: int) -> int:
        """The MCS level that the CQI and the offset give as they stand."""
        return max(count_up_to(self.thresholds_db, self.quality.gain_db(process) + self.offset[0].value) - 1, 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class CqiFollowing(Record):
    """The settings of an `OuterLoop`."""

    follows_channel: ClassVar[bool] = True
    reports_cqi: ClassVar[bool] = True
    target: Annotated[float, Field(gt=0, lt=1)]
    """The error rate of first transmissions."""
    step_db: Annotated[float, Field(gt=0, le=20)]
    """The loop's step. An ACK raises the offset by `target` of it, and a NACK lowers it by the rest."""
    weight: Annotated[float, Field(gt=0, le=1)] | None = None
    """The weight of the newest CQI in the filter. Without one, the CQI is predicted."""
    thresholds_db: Row
    """The gain from which each MCS is chosen."""
    cqi_db: Row
    """The gain from which each CQI is reported, and for which it stands. Index 0 also takes all below."""

    def __post_init__(self) -> None:
        rising = all(len(row) and (np.diff(row) >= 0).all() for row in (self.thresholds_db, self.cqi_db))
        require(rising and np.abs(self.cqi_db).max() < 300, "thresholds_db and cqi_db must be rising gains in dB")

    def codebook(self, protocol: HarqProtocol, bits: int | None, quantiser: Quantiser) -> Codebook:
        """The CQIs, which all MCS levels share. Where retransmissions go by the gain, a NACK's message is its CQI."""
        gains = 10 ** (self.cqi_db / 10)
        codebook = cqi_codebook(gains, gains)
        if SCHEMES[protocol.scheme].reports_gain:
            return replace(codebook, messages=np.append(gains, np.zeros_like(gains)))
        return codebook

    def chooser(self, rates: Floats, processes: int) -> OuterLoop:
        """A chooser that has heard nothing yet."""
        quality = CqiFilter(float(self.weight), lasting(Decibels, 1)) if self.weight else new_predictor(processes)
        state = quality, lasting(PendingReport, processes), lasting(Decibels, 1)
        anti_windup = anti_windup_for(len(rates), _MOST_WINDUP * self.step_db)
        return OuterLoop(self.thresholds_db, float(self.target), float(self.step_db), *state, anti_windup)
