"""The episodes of one process, from payload bits to symbols and back: a codec behind its modem and soft buffer."""

from typing import Any, Protocol, cast

from ems_phy.harq.messages import Message
from ems_phy.harq.schemes import SCHEMES
from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.ldpc.decoder.native import tapped
from ems_phy.link.grants import scheduler_of
from ems_phy.link.links import Link
from ems_phy.link.mixture import CalibratedMixture
from ems_phy.link.soft_buffer import ProcessBuffer
from ems_phy.modem.reception import Reception
from ems_phy.modem.scrambled import ChaseCombiner, Demapped
from ems_phy.streaming.codec import Meter, MutualInformation, Outcome, SlotDecoder, SlotEncoder, Source
from ems_phy.streaming.parallel import ParallelDecoder, ParallelEncoder
from ems_phy.streaming.scheduled import ScheduledDecoder, ScheduledEncoder
from ems_phy.support.arrays import Bits, Floats, Llrs
from ems_phy.support.compilable import Rows


class EpisodeEncoder(Protocol):
    """The sending side of an episode. It sees the payload and the headers, and nothing of the channel."""

    mcs_level: int
    """The MCS level of the last slot."""
    coded: Bits
    """The bits of the last slot, before scrambling."""

    def begin(self, mcs_level: int) -> None:
        """Open an episode on that MCS level."""

    def accepts(self, header: Header) -> bool: ...

    def send(self, header: Header, source: Source) -> Floats:
        """The real symbols of the next slot, at unit power."""


class EpisodeDecoder(Protocol):
    """The receiving side of an episode. It sees the headers and the signal, and nothing of the bits sent."""

    mcs_level: int
    """The MCS level of the last slot."""
    llrs: Llrs
    """The LLRs of the last slot, after descrambling."""
    stored: int
    """How many channel LLRs are held."""
    reserved: int
    """The room that it needs beside the stored LLRs, since it lets the next slot append."""

    def begin(self, mcs_level: int) -> None:
        """Open an episode on that MCS level."""

    def accepts(self, header: Header) -> bool: ...

    def receive(self, header: Header, reception: Reception) -> Outcome: ...


class _Encoder:
    """The `EpisodeEncoder` of a codec whose slot is one stream of bits on one modulation."""

    coded: Bits

    def __init__(self, link: Link) -> None:
        self._levels, self._repeats = link.levels, SCHEMES[link.scheme].adds_signals
        self._codecs, self._encoders = [level.codec for level in link.levels], dict[type, SlotEncoder]()

    def begin(self, mcs_level: int) -> None:
        """Open an episode. The MCS levels of a HARQ link may have two kinds of code, so each kind has an encoder."""
        self.mcs_level, self._turn, codec = mcs_level, 0, self._codecs[mcs_level]
        if type(codec) not in self._encoders:
            self._encoders[type(codec)] = codec.encoder(self._codecs)
        self._encoder = self._encoders[type(codec)]
        self._encoder.begin(mcs_level)

    def accepts(self, header: Header) -> bool:
        return self._encoder.accepts(header)

    def send(self, header: Header, source: Source) -> Floats:
        """Encode and modulate the next slot. The slots of Chase combining are all scrambled as the first."""
        self.coded, turn = self._encoder.send(header, source), 0 if self._repeats else self._turn
        self.mcs_level, self._turn = self._encoder.mcs_level, self._turn + 1
        return self._levels[self.mcs_level].modem.modulate(self.coded, turn)


class _Decoder:
    """The `EpisodeDecoder` of a codec whose slot is one stream of bits on one modulation."""

    llrs: Llrs
    stored = reserved = 0

    def __init__(self, link: Link, meter: Meter, buffer: ProcessBuffer | None) -> None:
        self._link, self._scheme, self._meter, self._buffer = link, SCHEMES[link.scheme], meter, buffer
        self._codecs, self._decoders = [level.codec for level in link.levels], dict[type, SlotDecoder]()

    def begin(self, mcs_level: int) -> None:
        self.mcs_level, self._turn, codec = mcs_level, 0, self._codecs[mcs_level]
        if type(codec) not in self._decoders:
            self._decoders[type(codec)] = codec.decoder(tapped(self._link.decoder), self._meter, self._codecs)
        self._decoder = self._decoders[type(codec)]
        self._combiner = ChaseCombiner(self._link.levels[mcs_level].modem) if self._scheme.adds_signals else None
        self._decoder.begin(mcs_level)
        if self._buffer:
            self._buffer.empty()

    def accepts(self, header: Header) -> bool:
        return (self._scheme.block_per_slot or header.mcs_level == self.mcs_level) and self._decoder.accepts(header)

    def receive(self, header: Header, reception: Reception) -> Outcome:
        decoder, turn = self._decoder, self._turn
        decoder.turns_left = self._link.deadline - turn - 1
        self.mcs_level = decoder.expect(header)
        level = self._link.levels[self.mcs_level]
        slot = (self._combiner or level.modem).demodulate(reception.signal, reception.gain, turn, reception.floor)
        self._bands: Floats = self._bands + reception.bands if self._combiner and turn else reception.bands
        information, self.llrs = level.attempt_test.information_of(turn, header, self._bands), slot.llrs
        if self._buffer:
            outcome = self._through(self._buffer, header, slot, information)
        else:
            outcome = decoder.receive(header, slot, information)
            goes_on = decoder.turns_left and outcome.status == NO_STATUS and not (outcome.decoded or outcome.hold)
            self.stored, self.reserved = decoder.stored, level.append_room if goes_on else 0
        self._turn += 1
        return outcome

    def _through(
        self, buffer: ProcessBuffer, header: Header, slot: Demapped, information: MutualInformation
    ) -> Outcome:
        link, decoder = self._link, self._decoder
        gain = link.levels[self.mcs_level].attempt_test.curve.effective_snr(self._bands)
        by_level = link.mcs_levels[self.mcs_level].model.delivery.levels(gain)
        kept = buffer.admit(decoder, self._turn, slot, by_level, getattr(link.decoder, "words", None))
        self.stored = buffer.held
        outcome = decoder.receive(header, kept, information)
        if outcome.decoded:
            buffer.empty()
        buffer.release(decoder)
        outcome.hold = outcome.hold or (self._scheme.appends and buffer.full())
        return outcome


def _side_by_side(link: Link) -> tuple[Any, Any, Any]:
    """The code, the rules and the menu from which both ends of `harq-vl` or `ems-layers` work."""
    rules: Any = link.protocol
    return link.codec, rules, cast(CalibratedMixture, link.model).menu(rules.curve.efficiency)


def _scheduled(link: Link) -> tuple[Any, Any, Any]:
    """The codes, the scheduler and the demapper from which both ends of a sized `harq-nr` work."""
    return [level.codec for level in link.mcs_levels], scheduler_of(link, Rows(Message)), link.demapper


def encoder_of(link: Link) -> EpisodeEncoder:
    match link.combining.codec:
        case "parallel":
            return ParallelEncoder(*_side_by_side(link))
        case "scheduled":
            return ScheduledEncoder(*_scheduled(link))
    return _Encoder(link)


def decoder_of(link: Link, meter: Meter, buffer: ProcessBuffer | None) -> EpisodeDecoder:
    match link.combining.codec:
        case "parallel":
            return ParallelDecoder(*_side_by_side(link), tapped(link.decoder), meter, link.demapper)
        case "scheduled":
            return ScheduledDecoder(*_scheduled(link), tapped(link.decoder), meter)
    return _Decoder(link, meter, buffer)
