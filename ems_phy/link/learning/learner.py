"""A receiver's stance towards its PHY: it takes the claims as they come until they prove wrong, then corrects them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ems_phy.harq.schemes import Scheme
from ems_phy.link.learning.checks import Checks
from ems_phy.link.learning.measures import claimed_information, luck_of
from ems_phy.link.learning.model import Known, PhyModel
from ems_phy.link.learning.outer_loop import ReportMargin
from ems_phy.link.learning.profile import PhyProfile
from ems_phy.link.learning.slot_errors import back_off
from ems_phy.link.symbols import bands_of
from ems_phy.modem.information import capacity
from ems_phy.modem.reception import Reception
from ems_phy.streaming.codec import Outcome
from ems_phy.support.arrays import Floats

_HOPE = 2.0  # standard deviations that a slot is given the benefit of, before a decoding attempt is skipped
_DROUGHT = 16  # slots without a decoded episode, after which claims that were never confirmed may be too low
_FIRST_LESSONS = 4  # slots, before which nothing is appended


class Appraisal(NamedTuple):
    reception: Reception
    """For the decoder."""
    reported: Floats
    """The gains of the sub-bands, for the report."""


class Trust:
    """Takes every claim as it comes, and learns nothing."""

    def appraise(self, reception: Reception) -> Appraisal:
        return Appraisal(reception, reception.bands)

    def note(self, outcome: Outcome) -> None:
        """What the decoder made of the slot."""

    def learn(self, slots: Iterable[Known], setbacks: int) -> None:
        """From an episode that has decoded after that many setbacks. Working out its `slots` takes time."""


class Learner(Trust):
    """One for all processes. Without a profile to start from, it has no model until the claims fail a check."""

    def __init__(self, scheme: Scheme, profile: PhyProfile | None) -> None:
        self._scheme, self._model = scheme, profile and PhyModel(profile)
        self._checks, self._margin = Checks(), ReportMargin()
        self._undecoded = 0

    def appraise(self, reception: Reception) -> Appraisal:
        if not self._model and self._checks.energy_disproves(reception):
            self._model = PhyModel()
        appraisal = self._corrected(reception, self._model) if self._model else Appraisal(reception, reception.bands)
        if self._undecoded <= _DROUGHT or (self._checks.confirmed and not self._model):
            return appraisal
        corrected, reported = appraisal
        return Appraisal(corrected._replace(bands=corrected.bands * (self._undecoded / _DROUGHT) ** 2), reported)

    def note(self, outcome: Outcome) -> None:
        self._undecoded = 0 if outcome.decoded else self._undecoded + 1
        if self._model and not self._scheme.side_by_side:  # where a status report is no failure
            self._margin.note(outcome)

    def learn(self, slots: Iterable[Known], setbacks: int) -> None:
        if not self._model and not self._checks.are_due(setbacks):
            return
        known = list(slots)
        if not self._model and self._checks.symbols_disprove(known):
            self._model = PhyModel()
        if self._model:
            for reception, sent in known:
                self._model.learn(reception, sent)

    def _corrected(self, reception: Reception, model: PhyModel) -> Appraisal:
        """A young model may be far off. So an episode appends for no more slots than the model has learnt from."""
        corrected = model.symbols.corrected(reception)
        if not (claimed := claimed_information(corrected)):
            return super().appraise(corrected._replace(bands=np.zeros(1)))
        expected, scatter = model.slots.expected(claimed)
        reported = (1 - self._margin.share) * expected - back_off(scatter, luck_of(corrected), self._scheme)
        if model.slots.count < _FIRST_LESSONS + self._undecoded and self._scheme.appends:
            reported = 0.0
        shares = capacity(bands_of(corrected.gain, len(reception.bands))) / claimed
        hoped = capacity.gain_for((expected + _HOPE * scatter) * shares)
        return Appraisal(corrected._replace(bands=hoped), capacity.gain_for(reported * shares))
