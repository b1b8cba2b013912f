"""MCS levels that serve a short queue alone. With data enough, the link stays on its highest."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, cast

from ems_phy.harq.adaptation.chooser import FixedMcs
from ems_phy.harq.codebook import Codebook, Quantiser, fixed_codebook
from ems_phy.harq.own import HarqProtocol
from ems_phy.support.arrays import Floats
from ems_phy.support.records import Record

_codebook_of = lru_cache(maxsize=512)(fixed_codebook)  # the links that tuning tries share their lower levels


@dataclass(frozen=True)
class Shortening(Record):
    """It needs nothing of the channel, so the reports are those of a fixed rate."""

    follows_channel: ClassVar[bool] = False
    reports_cqi: ClassVar[bool] = False

    def codebook(self, protocol: HarqProtocol, bits: int | None, quantiser: Quantiser) -> Codebook:
        return _codebook_of(cast(Hashable, protocol), bits, quantiser)

    def chooser(self, rates: Floats, processes: int) -> FixedMcs:
        return FixedMcs(len(rates) - 1)
