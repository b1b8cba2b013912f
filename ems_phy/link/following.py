"""How a receiver follows one episode, through missed headers and wrong ones."""

from collections.abc import Sequence

from ems_phy.harq.controller import Answer, Verdict
from ems_phy.harq.sender import header_after_silence
from ems_phy.harq.signalling import NO_STATUS, Header, Report
from ems_phy.link.episodes import decoder_of
from ems_phy.link.header import DataHeader, header_format
from ems_phy.link.learning.hindsight import Hindsight
from ems_phy.link.learning.learner import Trust
from ems_phy.link.links import Link
from ems_phy.link.meter import Meter
from ems_phy.link.soft_buffer import ProcessBuffer
from ems_phy.modem.reception import Reception, erased
from ems_phy.streaming.codec import Outcome
from ems_phy.support.arrays import Bits


def acknowledgement(gain: float, mcs_level: int) -> Answer:
    """The answer to a slot that nothing is wanted of."""
    return Answer(Verdict(gain, mcs_level, False, False, NO_STATUS, 0), 0.0, Report(True, 0.0, NO_STATUS, gain))


class IncomingEpisode:
    """A slot whose header was missed counts as one that brought nothing.

    If a header does not fit those before it, the two ends disagree. The receiver then gives the episode up, and
    acknowledges it so that the transmitter starts another.
    """

    def __init__(
        self, link: Link, first: DataHeader, meter: Meter, buffer: ProcessBuffer | None, learner: Trust
    ) -> None:
        self._link, self._headers, self._meter = link, header_format(link), meter
        self._controller, self._check, self._given_up = link.controller(), 0, False
        self.decoder = decoder_of(link, first.header.mcs_level, meter, buffer)
        self._learner, self._hindsight = learner, Hindsight(link, first.header.mcs_level)
        self._taught = False
        self.first_round, self._turns = first.round - first.turn, 0
        self.payloads: Sequence[Bits] = ()
        """What each of its first turns appended, as far as those are decoded."""
        self.fresh_payloads: Sequence[Bits] = ()
        """The last of those, which the last slot brought."""

    @property
    def awaited_round(self) -> int:
        """The first from which it may still deliver bits."""
        over = self._given_up or self._turns == self._link.deadline
        return self.first_round + (self._turns if over else len(self.payloads))

    def take(self, sent: DataHeader, reception: Reception) -> Answer:
        self._given_up, known = self._given_up or not self._fits(sent), len(self.payloads)
        answer = self._give_up(sent, reception) if self._given_up else self._catch_up(sent, reception)
        self.fresh_payloads = self.payloads[known:]
        return answer

    def _give_up(self, sent: DataHeader, reception: Reception) -> Answer:
        self._turns = sent.turn + 1
        return acknowledgement(self._link.surveys[-1].effective_snr(reception.bands), sent.header.mcs_level)

    def _catch_up(self, sent: DataHeader, reception: Reception) -> Answer:
        """Only the first turn since the last one received can have answered a report. The others followed silence."""
        header = self._after_silence() if sent.check == self._check else sent.header
        self._check = sent.check
        while self._turns < sent.turn:
            self._receive(sent.process, header, erased(self._link.uses))
            header = self._after_silence()
        return self._receive(sent.process, header, reception)

    def _fits(self, sent: DataHeader) -> bool:
        """The header is either the one that is known, or the next."""
        if sent.check == self._check:
            return self._turns > 0
        return sent.check == self._headers.check_after(self._check, sent.header) and self.decoder.accepts(sent.header)

    def _after_silence(self) -> Header:
        link, mcs_level = self._link, self.decoder.mcs_level
        silence = link.codebooks[mcs_level].silence().message
        return self._headers.rounded(header_after_silence(link.rules[mcs_level], silence, mcs_level, link.uses))

    def _receive(self, process: int, header: Header, reception: Reception) -> Answer:
        self._hindsight.keep(header, reception := reception.at_power(header.power))
        corrected, reported = self._learner.appraise(reception)
        outcome, mcs_level = self.decoder.receive(header, corrected), self.decoder.mcs_level
        self._turns += 1
        self._meter.hold({process: self.decoder.stored}, self.decoder.reserved)
        if outcome.decoded:
            self._meter.hold({process: 0})
        self._teach(outcome)
        if len(outcome.payloads) > len(self.payloads):
            self.payloads = list(outcome.payloads)
        gain = self._link.surveys[mcs_level].effective_snr(reported)
        verdict = Verdict(gain, mcs_level, outcome.decoded, outcome.hold, outcome.status, len(outcome.payloads))
        return self._controller.answer(header, verdict, reception.gain_error)

    def _teach(self, outcome: Outcome) -> None:
        """Up to the decoding. Slots go on coming after that if the ACK is lost."""
        if self._taught:
            return
        self._learner.note(outcome)
        if outcome.decoded:
            self._learner.learn(self._hindsight.slots(outcome.payloads), self._controller.now.setbacks)
            self._taught = True
