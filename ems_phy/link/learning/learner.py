"""A receiver believes its PHY's claims until known symbols refute them, and then corrects them."""

from collections.abc import Iterable

import numpy as np

from ems_phy.harq.controller import Verdict
from ems_phy.harq.signalling import NO_STATUS
from ems_phy.link.learning.model import Known, PhyModel, SlotMeasurement, back_off
from ems_phy.link.learning.symbol_errors import BEYOND_CHANCE, burst_in
from ems_phy.link.links import Link
from ems_phy.modem.information import capacity
from ems_phy.modem.measures import amplitude_error, bands_of, claimed_information, luck_of
from ems_phy.modem.reception import Reception
from ems_phy.support.arrays import Floats

_HOPE = 2.0  # standard deviations that a slot is given the benefit of, before a decoding attempt is skipped
_PROBES = 12  # to learn a PHY from, and the most to test it with
_TELLING = 0.25  # of the lowest rate; a weaker slot confirms nothing
_AUDIBLE = 3.0  # standard deviations; a probe that carries less, as in a dropout, teaches nothing
_STALL, _STALL_PROBES = 32, 3  # slots
_GARBLED, _DISTORTED = 0.1, 0.95  # the shares of their claims that the probes carry
_SLIGHT = 0.05  # bits per use
_SPOT_CHECK, _SETBACKS = 16, 2  # true claims are tested on one episode in so many, and on any with so many setbacks
_STEP = 0.015  # of a slot's information, for each block or unit that gets stuck
_STUCK_AN_EPISODE = 0.2  # the most that it lets pass
_SLACK, _MOST = 0.04, 0.6


class ReportMargin:
    """An outer loop on the reports, for a loss that a slot's noise power does not show, such as that of clipping.

    Its `share` of a slot's information is left out of a report. That is 0 while older bits are seldom stuck.
    """

    def __init__(self) -> None:
        self._sum, self._stuck = -_SLACK, NO_STATUS

    @property
    def share(self) -> float:
        return max(self._sum, 0.0)

    def note(self, verdict: Verdict) -> None:
        """One spoilt slot can draw the same status report many times, and counts once."""
        change = (verdict.status not in (NO_STATUS, self._stuck)) - _STUCK_AN_EPISODE * verdict.decoded
        self._sum = min(max(self._sum + _STEP * change, -_SLACK), _MOST)
        if verdict.decoded or verdict.status != NO_STATUS:
            self._stuck = verdict.status


class Learner:
    """Learns the PHY for all processes, from the symbols of probes and of episodes that have decoded."""

    def __init__(self, link: Link) -> None:
        self._link, self._model, self._margin = link, PhyModel(link.phy), ReportMargin()
        self._believes, self._surprised = link.phy is None, False
        self._test_probes = self._training_probes = 0  # that it still wants
        self._episodes = 0
        self.stalled_for = 0
        """The slots since the last that delivered bits."""
        self._stall_probes: list[tuple[float, float]] = []  # the information that each claimed and carried

    @property
    def wants_probes(self) -> bool:
        return self._test_probes + self._training_probes > 0

    def ask_for_probes(self, most: int = _PROBES) -> None:
        self._test_probes = 0 if self._training_probes else most

    def take_probe(self, reception: Reception) -> bool:
        """Test or learn the PHY on a probe. Gives whether it refutes what was believed, so that learning restarts."""
        if not self.wants_probes:
            return False
        refutes, known = False, (reception, self._link.probe)
        alone = PhyModel().learn(*known)  # a wrong model can hide what a probe carries from its own measure
        if self._test_probes:
            measurement = self._model.measurement(*known)
            afresh = measurement._replace(carried=alone.carried, luck=alone.luck + measurement.luck)
            refutes = self._refutes(known, measurement, afresh)
            confirms = self._tells(measurement) and not self._surprised
            self._test_probes = 0 if refutes or confirms else self._test_probes - 1
            if self.stalled_for >= _STALL:
                self._stall_probes.append((claimed_information(reception), alone.carried))
        if refutes:
            self._model, self._margin = PhyModel(), ReportMargin()
            self._training_probes, self._believes = _PROBES, False
        if self._training_probes:
            self._training_probes -= 1
            if alone.carried > _AUDIBLE * alone.luck**0.5:
                self._model.learn(*known)
        return refutes

    def note(self, verdict: Verdict, delivers: bool) -> None:
        """Take note of what the decoder made of a slot. A stall calls for a few probes now and then."""
        self.stalled_for += 1
        if delivers:
            self.stalled_for, self._stall_probes = 0, []
        elif self.stalled_for == _STALL or self.stalled_for % (2 * _STALL) == 0:
            self.ask_for_probes(_STALL_PROBES)
        if not (self._believes or self._link.combining.side_by_side):  # where a status report is no failure
            self._margin.note(verdict)

    def diagnosis(self) -> str:
        """The likely cause of a stall, once probes have tested it."""
        if not self._stall_probes:
            return ""
        (claimed, carried), rate = np.mean(self._stall_probes, axis=0), self._link.protocol.rate
        cause = "the SNR is too low for this link, which should be tuned for the SNR that it meets"
        if carried + _SLIGHT < _GARBLED * claimed:
            cause = "the symbols do not come back, or not in order and in phase, or the ends have different links"
        elif carried + _SLIGHT < _DISTORTED * claimed:
            cause = "the PHY distorts the symbols, as by clipping; lower their scale, or tune the link on this PHY"
        return (
            f"the receiver has decoded nothing in {self.stalled_for} data slots. Most likely {cause}. Its probes "
            f"claimed {claimed:.2f} bit per real use and carried {carried:.2f}, and the link's rate is {rate:.2f}"
        )

    def learn(self, slots: Iterable[Known], setbacks: int) -> None:
        """Learn from an episode that has decoded after that many setbacks. Its `slots` are worked out lazily."""
        self._episodes += 1
        if self._believes and not self._surprised and setbacks < _SETBACKS and self._episodes % _SPOT_CHECK:
            return
        for known in slots:
            if self._believes:
                measurement = self._model.measurement(*known)
                self._believes = not (
                    self._refutes(known, measurement) or self._model.drift.shows_in(measurement.surprise)
                )
            else:
                self._model.learn(*known)

    def appraise(self, reception: Reception) -> tuple[Reception, Floats]:
        """The slot for the decoder, and the gains of its sub-bands for the report."""
        self._believes = self._believes and not burst_in(reception)
        if self._believes:
            return reception, reception.bands
        corrected = self._model.symbols.corrected(reception)
        if not (claimed := claimed_information(corrected)):
            return corrected._replace(bands=np.zeros(1)), np.zeros(1)
        expected, scatter = self._model.slots.expected(claimed)
        reported = (1 - self._margin.share) * expected - back_off(scatter, luck_of(corrected), self._link.combining)
        shares = capacity(bands_of(corrected.gain, len(reception.bands))) / claimed
        hoped = capacity.gain_for((expected + _HOPE * scatter) * shares)
        return corrected._replace(bands=hoped), capacity.gain_for(reported * shares)

    def _tells(self, measurement: SlotMeasurement) -> bool:
        return bool(measurement.expected > _TELLING * self._link.rates[0])

    def _refutes(self, known: Known, *measurements: SlotMeasurement) -> bool:
        """Whether this slot refutes the model. That takes two surprises in a row, since one slot may be spoilt."""
        deviations = [
            *(measurement.surprise for measurement in measurements),
            self._believes and amplitude_error(*known),
        ]
        surprises = max(map(abs, deviations)) > BEYOND_CHANCE
        refutes = surprises and self._surprised
        self._surprised = not refutes and (surprises or (self._surprised and not self._tells(measurements[0])))
        return refutes
