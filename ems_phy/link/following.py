"""How a receiver follows one episode through missed headers."""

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
from ems_phy.link.meter import Meter
from ems_phy.link.soft_buffer import ProcessBuffer
from ems_phy.modem.reception import Reception, erased
from ems_phy.support.arrays import Bits

_TEACHING_SLOTS = 32  # the last so many of an episode are learnt from
_SPOILING_SETBACKS = 24


class IncomingEpisode:
    """A slot whose header was missed counts as one that brought nothing. Without a learner, the PHY is believed."""

    def __init__(
        self, link: Link, first: DataHeader, meter: Meter, buffer: ProcessBuffer | None, learner: Learner | None
    ) -> None:
        self._link, self._meter, self._controller, self._toggle = link, meter, link.controller(), False
        self.decoder = decoder_of(link, first.header.mcs_level, meter, buffer)
        self._learner, self._taught = learner, False
        self._headers: list[Header] = []
        self._receptions: dict[int, Reception] = {}  # by turn
        self.first_round, self._turns = first.round - first.turn, 0
        self.payloads: Sequence[Bits] = ()
        """What each of its first turns appended, as far as those are decoded."""
        self.fresh_payloads: Sequence[Bits] = ()
        """The last of those, which the last slot brought."""

    @property
    def awaited_round(self) -> int:
        """The first from which it may still deliver bits."""
        return self.first_round + (self._turns if self._turns == self._link.deadline else len(self.payloads))

    @property
    def is_spoilt(self) -> bool:
        """Whether it should have decoded so often that its LLRs must be wrong, as after a dropout."""
        return self._controller.now.setbacks > _SPOILING_SETBACKS

    def fits(self, sent: DataHeader) -> bool:
        """Whether the header is the one that is known, or can be the next."""
        return self._turns > 0 if sent.toggle == self._toggle else self.decoder.accepts(sent.header)

    def take(self, sent: DataHeader, reception: Reception) -> Answer:
        """Only the first turn since the last one received can have answered a report. The others followed silence."""
        header = self._after_silence() if sent.toggle == self._toggle else sent.header
        self._toggle, known = sent.toggle, len(self.payloads)
        while self._turns < sent.turn:
            self._receive(sent.process, header, erased(self._link.uses))
            header = self._after_silence()
        answer = self._receive(sent.process, header, reception)
        self.fresh_payloads = self.payloads[known:]
        if self._learner:
            self._learner.note(answer.verdict, bool(self.fresh_payloads))
        return answer

    def _after_silence(self) -> Header:
        link, mcs_level = self._link, self.decoder.mcs_level
        silence = link.codebooks[mcs_level].silence().message
        return header_format(link).rounded(header_after_silence(link.rules[mcs_level], silence, mcs_level, link.uses))

    def _receive(self, process: int, header: Header, reception: Reception) -> Answer:
        reception = reception.at_power(header.power)
        corrected, reported = self._learner.appraise(reception) if self._learner else (reception, reception.bands)
        outcome, mcs_level = self.decoder.receive(header, corrected), self.decoder.mcs_level
        self._turns += 1
        self._meter.hold({process: self.decoder.stored}, self.decoder.reserved)
        if outcome.decoded:
            self._meter.hold({process: 0})
        if self._learner and not self._taught:  # slots go on coming after the decoding if the ACK is lost
            self._receptions[len(self._headers)], self._taught = reception, outcome.decoded
            self._receptions.pop(len(self._headers) - _TEACHING_SLOTS, None)
            self._headers.append(header)
            if outcome.decoded:  # the slots that decode on their own would be the good ones alone
                self._learner.learn(self._known_slots(outcome.payloads), self._controller.now.setbacks)
        if len(outcome.payloads) > len(self.payloads):
            self.payloads = list(outcome.payloads)
        gain = self._link.surveys[mcs_level].effective_snr(reported)
        verdict = Verdict(gain, mcs_level, outcome.decoded, outcome.hold, outcome.status, len(outcome.payloads))
        return self._controller.answer(header, verdict, reception.gain_error)

    def _known_slots(self, payloads: Sequence[Bits]) -> Iterator[Known]:
        """Each that brought anything, encoded again. A wrong header can leave a payload of another length."""
        encoder = encoder_of(self._link, self._headers[0].mcs_level)
        for turn, (header, payload) in enumerate(zip(self._headers, payloads, strict=True)):
            sent = encoder.send(header, partial(np.resize, payload))
            if (reception := self._receptions.get(turn)) and reception.bands.any():
                yield reception, sent
