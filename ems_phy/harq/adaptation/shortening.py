"""MCS levels that serve a short queue alone. With data enough, the link stays on its highest."""

from dataclasses import dataclass
from typing import ClassVar

from ems_phy.harq.adaptation.chooser import FixedMcs
from ems_phy.harq.codebook import Codebook, Quantiser, fixed_codebook
from ems_phy.harq.own import HarqProtocol
from ems_phy.support.arrays import Floats
from ems_phy.support.records import Record


@dataclass(frozen=True)
class Shortening(Record):
    """It needs nothing of the channel, so the reports are those of a fixed rate."""

    follows_channel: ClassVar[bool] = False
    reports_cqi: ClassVar[bool] = False

    def codebook(self, protocol: HarqProtocol, bits: int | None, quantiser: Quantiser) -> Codebook:
        return fixed_codebook(protocol, bits, quantiser)

    def chooser(self, rates: Floats, processes: int) -> FixedMcs:
        return FixedMcs(len(rates) - 1)
