"""One episode of a real link, from payload bits to symbols and back: its codec, behind its modem and soft buffer."""

from collections.abc import Sequence
from typing import Any, Protocol, cast

import numpy as np

from ems_phy.harq.messages import Message
from ems_phy.harq.schemes import SCHEMES
from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.link.grants import scheduler_of
from ems_phy.link.links import Link
from ems_phy.link.meter import Meter
from ems_phy.link.mixture import CalibratedMixture
from ems_phy.link.soft_buffer import ProcessBuffer
from ems_phy.modem.reception import Reception
from ems_phy.modem.scrambled import Demapped, Modem, Repeating
from ems_phy.streaming.codec import Codec, Evidence, Outcome, Source
from ems_phy.streaming.parallel import ParallelDecoder, ParallelEncoder
from ems_phy.streaming.scheduled import ScheduledDecoder, ScheduledEncoder
from ems_phy.support.arrays import Bits, Floats, Llrs
from ems_phy.support.compilable import Rows


class EpisodeEncoder(Protocol):
    """Sees the payload and the headers, and nothing of the channel."""

    mcs_level: int
    coded: Bits
    """This and `mcs_level` are the last slot's. The bits are those before scrambling."""

    def accepts(self, header: Header) -> bool: ...

    def send(self, header: Header, source: Source) -> Floats:
        """The real symbols of the next slot, at unit power."""


class EpisodeDecoder(Protocol):
    """Sees the headers and what the front end gives, and nothing of the bits sent."""

    mcs_level: int
    llrs: Llrs
    """This and `mcs_level` are the last slot's. The LLRs are those after descrambling."""
    stored: int
    """How many channel LLRs are held."""
    reserved: int
    """The room that it needs beside those, since it lets the next slot append."""

    def accepts(self, header: Header) -> bool: ...

    def receive(self, header: Header, reception: Reception) -> Outcome: ...


class _Modulated:
    """An end of a codec whose slot is one stream of bits on one modulation."""

    def __init__(self, link: Link, mcs_level: int) -> None:
        self.mcs_level, self._link, self._scheme, self._turn = mcs_level, link, SCHEMES[link.scheme], 0
        self._levels = link.mcs_levels
        self._codecs = cast("Sequence[Codec]", [level.codec for level in self._levels])
        self._repeating = Repeating(self._levels[mcs_level].modem) if self._scheme.adds_signals else None

    @property
    def _modem(self) -> Modem | Repeating:
        return self._repeating or self._levels[self.mcs_level].modem


class _Encoder(_Modulated):
    coded: Bits

    def __init__(self, link: Link, mcs_level: int) -> None:
        super().__init__(link, mcs_level)
        self._encoder = self._codecs[mcs_level].encoder(self._codecs)

    def accepts(self, header: Header) -> bool:
        return self._encoder.accepts(header)

    def send(self, header: Header, source: Source) -> Floats:
        self.coded = self._encoder.send(header, source)
        self.mcs_level = self._encoder.mcs_level_taken(header)
        self._turn += 1
        return self._modem.modulate(self.coded, self._turn - 1)


class _Decoder(_Modulated):
    llrs: Llrs
    stored = reserved = 0

    def __init__(self, link: Link, mcs_level: int, meter: Meter, buffer: ProcessBuffer | None) -> None:
        super().__init__(link, mcs_level)
        self._decoder, self._bands = self._codecs[mcs_level].decoder(meter, self._codecs), np.zeros(1)
        self._buffer = buffer
        if buffer:
            buffer.empty()

    def accepts(self, header: Header) -> bool:
        return (self._scheme.block_per_slot or header.mcs_level == self.mcs_level) and self._decoder.accepts(header)

    def receive(self, header: Header, reception: Reception) -> Outcome:
        self._decoder.turns_left = self._link.deadline - self._turn - 1
        self.mcs_level = self._decoder.expect(header)
        modem, attempt_test = self._modem, self._link.attempt_tests[self.mcs_level]
        slot = modem.demodulate(*modem.combine(reception.signal, reception.gain), self._turn, reception.floor)
        self._bands = self._bands + reception.bands if self._scheme.adds_signals else reception.bands
        evidence = attempt_test.evidence(self._turn, header, self._bands)
        if self._buffer:
            outcome = self._through(self._buffer, header, slot, evidence)
        else:
            outcome = self._decoder.receive(header, slot, evidence)
            self.llrs, self.stored = slot.llrs, self._decoder.stored
            self.reserved = self._codecs[self.mcs_level].places_after(1) if self._may_append_after(outcome) else 0
        self._turn += 1
        return outcome

    def _may_append_after(self, outcome: Outcome) -> bool:
        plain_failure = not (outcome.decoded or outcome.hold) and outcome.status == NO_STATUS
        return plain_failure and self._scheme.appends and self._turn + 1 < self._link.deadline

    def _through(self, buffer: ProcessBuffer, header: Header, slot: Demapped, evidence: Evidence) -> Outcome:
        link, decoder = self._link, self._decoder
        gain = link.attempt_tests[self.mcs_level].curve.effective_snr(self._bands)
        by_level = link.mcs_levels[self.mcs_level].model.delivery.levels(gain)
        kept = buffer.admit(decoder, self._turn, slot, by_level, getattr(link.decoder, "words", None))
        self.llrs, self.stored = slot.llrs, buffer.held
        outcome = decoder.receive(header, kept, evidence)
        if outcome.decoded:
            buffer.empty()
        buffer.release(decoder)
        outcome.hold = outcome.hold or (self._scheme.appends and buffer.full())
        return outcome


def _side_by_side(link: Link) -> tuple[Any, Any, Any]:
    """The code, the rules and the menu that both ends of such a link work from."""
    rules: Any = link.protocol
    return link.codec, rules, cast(CalibratedMixture, link.model).menu(rules.curve.efficiency)


def _scheduled(link: Link) -> tuple[Any, Any, Any]:
    """The codes, the scheduler and the demapper, likewise."""
    return [level.codec for level in link.mcs_levels], scheduler_of(link, Rows(Message)), link.demapper


def encoder_of(link: Link, mcs_level: int) -> EpisodeEncoder:
    """For an episode that opens on that MCS level."""
    match link.combining.codec:
        case "parallel":
            return ParallelEncoder(*_side_by_side(link))
        case "scheduled":
            return ScheduledEncoder(*_scheduled(link))
    return _Encoder(link, mcs_level)


def decoder_of(link: Link, mcs_level: int, meter: Meter, buffer: ProcessBuffer | None) -> EpisodeDecoder:
    match link.combining.codec:
        case "parallel":
            return ParallelDecoder(*_side_by_side(link), meter, link.demapper)
        case "scheduled":
            return ScheduledDecoder(*_scheduled(link), meter)
    return _Decoder(link, mcs_level, meter, buffer)
