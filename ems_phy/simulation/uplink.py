"""The way from the receiver's report to what the transmitter hears."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ems_phy.harq.codebook import Codebook
from ems_phy.harq.signalling import NO_STATUS, Report
from ems_phy.simulation.path import NOT_MISREAD, Path
from ems_phy.support.arrays import Array, Floats
from ems_phy.support.compilable import compilable, is_compilable


@compilable
@dataclass(frozen=True)
class PerfectUplink:
    def heard(self, report: Report, mcs_level: int, slot: int) -> Report:
        return report


@compilable
@dataclass(frozen=True, eq=False)
class Uplink:
    """An uplink that may quantise, lose or misread a report. A misread one loses its status report."""

    codebooks: Sequence[Codebook]
    """The codebook of each MCS level."""
    quantises: bool
    lost: Array
    """Whether each slot's report is lost."""
    misreadings: Floats
    """Which other word each slot's report is read as, from 0 to 1; or `NOT_MISREAD`."""

    def heard(self, report: Report, mcs_level: int, slot: int) -> Report:
        codebook = self.codebooks[mcs_level]
        if self.lost[slot]:
            return codebook.silence()
        misread = self.misreadings[slot] != NOT_MISREAD
        if not (misread or self.quantises):
            return report
        word, words = codebook.word_of(report), len(codebook.edges)
        if misread:
            word = (word + 1 + int(self.misreadings[slot] * (words - 1))) % words
        return codebook.meaning_of(word, NO_STATUS if misread else report.status)


def uplink_of(path: Path) -> PerfectUplink | Uplink:
    """A user's protocol needs no codebook where its reports arrive as they are, so they can be any object."""
    link = path.link
    if link.plain:
        return PerfectUplink()
    lost, misreadings = np.array(path.lost_reports), np.array(path.misreadings)
    untouched = not (is_compilable(link.protocol) or link.quantises or lost.any() or misreadings.max() != NOT_MISREAD)
    return PerfectUplink() if untouched else Uplink(link.codebooks, link.quantises, lost, misreadings)
