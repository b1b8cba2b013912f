"""The way from the receiver's feedback to what the transmitter hears."""

from collections.abc import Sequence
from dataclasses import dataclass

from ems_phy.harq.signalling import NO_GAIN, NO_STATUS, Report
from ems_phy.harq.codebook import Codebook
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import compilable

CHANCES = 2
"""Uniform draws a slot: whether its report is lost or misread, and as which word."""


@compilable
@dataclass(frozen=True)
class PerfectUplink:
    def heard(self, feedback: Report, mcs_level: int, slot: int) -> Report:
        return feedback


@compilable
@dataclass(frozen=True, eq=False)
class Uplink:
    """A lost report is taken for the NACK that tells of least information. A misread one is any other word.

    A status report has a check of its own, so it can be lost but not misread.
    """

    codebooks: Sequence[Codebook]
    """By MCS level."""
    quantises: bool
    loss: float
    error: float
    chances: Floats
    """By slot; none where every report arrives."""

    def heard(self, feedback: Report, mcs_level: int, slot: int) -> Report:
        codebook, chance = self.codebooks[mcs_level], self.chances[slot, 0] if len(self.chances) else 1.0
        if chance < self.loss:
            return Report(False, float(codebook.messages[0]), NO_STATUS, NO_GAIN)
        misread = chance < self.loss + (1 - self.loss) * self.error and feedback.status == NO_STATUS
        if not (misread or self.quantises):
            return feedback
        word, words = codebook.word_of(feedback), len(codebook.edges)
        if misread:
            word = (word + 1 + int(self.chances[slot, 1] * (words - 1))) % words
        return codebook.meaning_of(word, feedback.status)
