"""Link adaptation as in 5G base stations: the MCS follows the filtered CQI, plus an offset that holds the error rate.

The standard leaves this to the vendor. It is the usual outer loop (Sampath, Kumar and Holtzman, 1997).
"""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from ems_phy.harq.adaptation.chooser import Posted
from ems_phy.harq.adaptation.windup import AntiWindup, anti_windup_for
from ems_phy.harq.codebook import Codebook, Quantiser, cqi_codebook
from ems_phy.harq.own import HarqProtocol
from ems_phy.harq.signalling import Report
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import Mutable, compilable, count_up_to, lasting
from ems_phy.support.errors import require
from ems_phy.support.records import Record, Row

_MOST_OFFSET_DB = 20.0
_MOST_WINDUP = 6  # steps


@dataclass(slots=True)
class Quality(Mutable):
    filtered_db: float = 0.0
    offset_db: float = 0.0


@compilable
@dataclass(frozen=True, eq=False)
class OuterLoop:
    thresholds_db: Floats
    target: float
    step_db: float
    weight: float
    posted: list[Posted]
    quality: list[Quality]
    anti_windup: AntiWindup

    def post(self, process: int, report: Report, opening: bool, full: bool) -> None:
        """A report that was lost says nothing of the channel, so the loop leaves it out."""
        posted = self.posted[process]
        posted.waiting, posted.ack, posted.steers = not report.lost, report.ack, opening and full
        posted.gain = report.gain

    def mcs_level(self, process: int) -> int:
        posted, quality = self.posted[process], self.quality[0]
        if posted.waiting:
            posted.waiting = False
            quality.filtered_db += self.weight * (10 * math.log10(posted.gain) - quality.filtered_db)
            if posted.steers:
                move_db = self.anti_windup.allowed(self.step_db * (self.target - (not posted.ack)), self.level())
                quality.offset_db = min(max(quality.offset_db + move_db, -_MOST_OFFSET_DB), _MOST_OFFSET_DB)
        return self.level()

    def level(self) -> int:
        quality = self.quality[0]
        return max(count_up_to(self.thresholds_db, quality.filtered_db + quality.offset_db) - 1, 0)


@dataclass(frozen=True, eq=False)
class CqiFollowing(Record):
    """The settings of an `OuterLoop`."""

    reports_cqi: ClassVar[bool] = True
    target: Annotated[float, Field(gt=0, lt=1)]
    """The error rate of first transmissions."""
    step_db: Annotated[float, Field(gt=0, le=20)]
    """An ACK raises the offset by `target` of this, and a NACK lowers it by the rest."""
    weight: Annotated[float, Field(gt=0, le=1)]
    """Of the newest CQI in the filter."""
    thresholds_db: Row
    """The gain from which each MCS is chosen."""
    cqi_db: Row
    """The gain from which each CQI is reported, and for which it stands. Index 0 also takes all below."""

    def __post_init__(self) -> None:
        rising = all(len(row) and (np.diff(row) >= 0).all() for row in (self.thresholds_db, self.cqi_db))
        require(rising and np.abs(self.cqi_db).max() < 300, "thresholds_db and cqi_db must be rising gains in dB")

    def codebook(self, protocol: HarqProtocol, bits: int | None, quantiser: Quantiser) -> Codebook:
        """The same for every MCS."""
        gains = 10 ** (self.cqi_db / 10)
        return cqi_codebook(gains, gains)

    def chooser(self, rates: Floats, processes: int) -> OuterLoop:
        """One that has heard nothing yet."""
        settings = float(self.target), float(self.step_db), float(self.weight)
        state = (
            lasting(Posted, processes),
            lasting(Quality, 1),
            anti_windup_for(len(rates), _MOST_WINDUP * self.step_db),
        )
        return OuterLoop(self.thresholds_db, *settings, *state)
