"""Rate adaptation that learns all it knows from the reports.

It aims at `stretch` times a slot's predicted information, plus z standard deviations of the prediction's error.
An outer loop moves z until episodes last `aim` turns on average.
"""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import Field

from ems_phy.harq.adaptation.chooser import AntiWindup, PendingReport, anti_windup_for
from ems_phy.harq.adaptation.predictor import Predictor, new_predictor
from ems_phy.harq.codebook import Codebook, Quantiser, adaptive_codebook
from ems_phy.harq.own import HarqProtocol
from ems_phy.harq.signalling import Report
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import Mutable, compilable, count_up_to, lasting
from ems_phy.support.records import Record

_LEAST_DEVIATION = 0.03  # bits per use; the outer loop must keep its grip on a steady channel
_STEP, _MOST_WINDUP, _MOST_DEVIATIONS = 0.01, 0.5, 30.0  # of z


@dataclass(slots=True)
class LoopOffset(Mutable):
    deviations: float = 0.0
    """The outer loop's offset z, in standard deviations of the prediction's error."""


@compilable
@dataclass(frozen=True, eq=False)
class Forecast:
    """Picks the highest MCS level under `stretch` times the predicted information, plus the outer loop's offset."""

    rates: Floats
    """The rate of each MCS level, rising."""
    aim: float
    stretch: float
    pending: list[PendingReport]
    predictor: Predictor
    offset: list[LoopOffset]
    anti_windup: AntiWindup

    def post(self, process: int, report: Report, opening: bool, full: bool) -> None:
        pending = self.pending[process]
        pending.waiting, pending.steers, pending.ack, pending.gain = True, full, report.ack, report.gain

    def mcs_level(self, process: int) -> int:
        pending = self.pending[process]
        if pending.waiting:
            pending.waiting = False
            if pending.steers:
                self.steer(pending.ack, self.level(process))
            self.predictor.hear(process, pending.gain)
        self.predictor.predict(process)
        return self.level(process)

    def level(self, process: int) -> int:
        deviation = self.predictor.deviation() + _LEAST_DEVIATION
        rate = self.stretch * self.predictor.information(process) + self.offset[0].deviations * deviation
        return max(count_up_to(self.rates, rate) - 1, 0)

    def steer(self, acknowledged: bool, level: int) -> None:
        offset = self.offset[0]
        moved = offset.deviations + self.anti_windup.allowed(_STEP * (acknowledged - 1 / self.aim), level)
        offset.deviations = min(max(moved, -_MOST_DEVIATIONS), _MOST_DEVIATIONS)


@dataclass(frozen=True)
class Forecasting(Record):
    """The settings of a `Forecast`."""

    follows_channel: ClassVar[bool] = True
    reports_cqi: ClassVar[bool] = False
    aim: Annotated[float, Field(gt=1, le=100)]
    stretch: Annotated[float, Field(gt=0, le=1000)]

    @staticmethod
    def codebook(protocol: HarqProtocol, bits: int | None, quantiser: Quantiser) -> Codebook:
        return adaptive_codebook(protocol, bits, quantiser)

    def chooser(self, rates: Floats, processes: int) -> Forecast:
        """A chooser that has heard nothing yet."""
        state = lasting(PendingReport, processes), new_predictor(processes), lasting(LoopOffset, 1)
        return Forecast(rates, float(self.aim), float(self.stretch), *state, anti_windup_for(len(rates), _MOST_WINDUP))
