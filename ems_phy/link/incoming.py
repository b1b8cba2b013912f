"""How a receiver follows the episodes of one process through missed headers."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ems_phy.harq.controller import Answer, Verdict
from ems_phy.harq.sender import header_after_silence
from ems_phy.harq.signalling import Header
from ems_phy.link.episodes import decoder_of, encoder_of
from ems_phy.link.header import DataHeader, header_format
from ems_phy.link.learning.learner import Learner
from ems_phy.link.learning.model import Known
from ems_phy.link.links import Link
from ems_phy.link.soft_buffer import ProcessBuffer
from ems_phy.modem.reception import Reception, erased
from ems_phy.streaming.codec import Meter, Outcome
from ems_phy.support.arrays import Bits, Floats

_SLOTS_LEARNT_FROM = 32  # at the end of an episode
_SPOILING_SETBACKS = 24


class IncomingEpisode:
    """The episode that a receiver has open on one process.

    A slot whose header was missed counts as one that brought nothing. Without a learner, the PHY is believed.
    """

    def __init__(
        self, link: Link, process: int, meter: Meter, buffer: ProcessBuffer | None, learner: Learner | None
    ) -> None:
        self._link, self._process, self._meter, self._learner = link, process, meter, learner
        self._controller, self.decoder = link.controller(compiled=False), decoder_of(link, meter, buffer)

    def begin(self, first: DataHeader) -> None:
        """Open the episode of the first header that arrives of it."""
        self._controller.begin()
        self.decoder.begin(first.header.mcs_level)
        self.first_round, self._turns, self._toggle, self._learnt_from = first.round - first.turn, 0, False, False
        self._headers: list[Header] = []
        self._receptions: dict[int, Reception] = {}  # by turn
        self.payloads: Sequence[Bits] = ()
        """What each of the episode's first turns appended, as far as those are decoded."""
        self.fresh_payloads: Sequence[Bits] = ()
        """The payloads that the last slot brought."""

    @property
    def awaited_round(self) -> int:
        """The first round from which the episode may still deliver bits."""
        return self.first_round + (self._turns if self._turns == self._link.deadline else len(self.payloads))

    @property
    def is_spoilt(self) -> bool:
        """Whether it should have decoded so often that its LLRs must be wrong, as after a dropout."""
        return self._controller.now.setbacks > _SPOILING_SETBACKS

    def fits(self, sent: DataHeader) -> bool:
        """Whether the header is the one that is known, or can be the next."""
        return self._turns > 0 if sent.toggle == self._toggle else self.decoder.accepts(sent.header)

    def take(self, sent: DataHeader, reception: Reception, gain_error: float = 0.0) -> Answer:
        """Decode and answer a slot. The report is off by `gain_error` standard deviations, on a link with such errors.

        Only the first turn since the last one received can have answered a report. The others followed silence.
        """
        header = self._after_silence() if sent.toggle == self._toggle else sent.header
        self._toggle, known, learner = sent.toggle, len(self.payloads), self._learner
        while True:
            missed = self._turns < sent.turn
            slot = (erased(self._link.uses) if missed else reception).at_power(header.power)
            corrected, reported = learner.appraise(slot) if learner else (slot, slot.bands)
            outcome = self.decoder.receive(header, corrected)
            answer = self._answer(header, slot, outcome, reported, 0.0 if missed else gain_error)
            if not missed:
                break
            header = self._after_silence()
        self.fresh_payloads = self.payloads[known:]
        if learner:
            learner.note(answer.verdict, bool(self.fresh_payloads))
        return answer

    def _after_silence(self) -> Header:
        link, mcs_level = self._link, self.decoder.mcs_level
        silence = link.codebooks[mcs_level].silence().message
        return header_format(link).rounded(header_after_silence(link.rules[mcs_level], silence, mcs_level, link.uses))

    def _answer(self, header: Header, slot: Reception, outcome: Outcome, reported: Floats, gain_error: float) -> Answer:
        decoder, mcs_level = self.decoder, self.decoder.mcs_level
        self._turns += 1
        self._meter.hold({self._process: decoder.stored}, decoder.reserved)
        if outcome.decoded:
            self._meter.held[self._process] = 0
        if self._learner and not self._learnt_from:  # slots go on coming after the decoding if the ACK is lost
            self._receptions[len(self._headers)], self._learnt_from = slot, outcome.decoded
            self._receptions.pop(len(self._headers) - _SLOTS_LEARNT_FROM, None)
            self._headers.append(header)
            if outcome.decoded:  # the slots that decode on their own would be the good ones alone
                self._learner.learn(self._known_slots(outcome.payloads), self._controller.now.setbacks)
        if len(outcome.payloads) > len(self.payloads):
            self.payloads = list(outcome.payloads)
        gain = self._link.levels[mcs_level].report_curve.effective_snr(reported)
        verdict = Verdict(gain, mcs_level, outcome.decoded, outcome.hold, outcome.status, len(outcome.payloads))
        return self._controller.answer(header, verdict, gain_error)

    def _known_slots(self, payloads: Sequence[Bits]) -> Iterator[Known]:
        """Each received slot with its symbols, encoded again. A wrong header can leave a payload of another length."""
        (encoder := encoder_of(self._link)).begin(self._headers[0].mcs_level)
        for turn, (header, payload) in enumerate(zip(self._headers, payloads, strict=True)):
            sent = encoder.send(header, partial(np.resize, payload))
            if (reception := self._receptions.get(turn)) and reception.bands.any():
                yield reception, sent
