"""The two ends of a real link. Only symbols and the slot's request pass."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ems_phy.harq.signalling import Header
from ems_phy.harq.schemes import Scheme
from ems_phy.ldpc.decoder.arithmetic import WordLengths
from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.link.attempts import AttemptTest
from ems_phy.link.occupancy import BufferOccupancy, Store
from ems_phy.link.soft_buffer import LimitedBuffer
from ems_phy.modem.scrambled import Modem, Repeating
from ems_phy.simulation.channel import Reception
from ems_phy.streaming.codec import Codec, Outcome, SlotDecoder, SlotEncoder, Source
from ems_phy.streaming.rungs import ends_of
from ems_phy.support.arrays import Bits, Floats, Llrs


class RealRungs(NamedTuple):
    """By MCS level."""

    codecs: Sequence[Codec]
    modems: Sequence[Modem]
    hopes: Sequence[AttemptTest]
    scheme: Scheme
    words: WordLengths | None
    """At which a limited buffer holds its LLRs."""

    def modems_of_an_end(self) -> Sequence[Modem | Repeating]:
        return list(map(Repeating, self.modems)) if self.scheme.adds_signals else self.modems

    def ends(
        self, mcs_level: int, source: Source, decoder: GraphDecoder, occupancy: Store
    ) -> tuple["Transmitter", "Receiver"]:
        """For an episode that opens on that MCS level."""
        sending, receiving = ends_of(self.codecs, mcs_level, decoder)
        replaces = self.scheme.codec == "incremental" and not self.scheme.adds_information
        store = (
            LimitedBuffer(receiving, occupancy, self.words, replaces)
            if isinstance(occupancy, BufferOccupancy)
            else None
        )
        return Transmitter(sending, self, source), Receiver(receiving, self, store)


class Transmitter:
    """Sees the payload and the header, and nothing of the channel."""

    coded: Bits
    """The last slot's bits, before scrambling."""

    def __init__(self, encoder: SlotEncoder, mcs_levels: RealRungs, source: Source) -> None:
        self._encoder, self._modems, self._source, self._slot = encoder, mcs_levels.modems_of_an_end(), source, 0

    def send(self, header: Header) -> tuple[Floats, int]:
        """The symbols, and for the header the MCS level that they stand on."""
        self.coded = self._encoder.send(header, self._source)
        mcs_level = self._encoder.rung_taken(header)
        symbols = self._modems[mcs_level].modulate(self.coded, self._slot)
        self._slot += 1
        return symbols if header.power == 1 else math.sqrt(header.power) * symbols, mcs_level


class Receiver:
    """Sees the header and what its front end gives, and nothing of the bits sent."""

    llrs: Llrs
    """The last slot's, after descrambling."""

    def __init__(self, decoder: SlotDecoder, mcs_levels: RealRungs, store: LimitedBuffer | None) -> None:
        self._decoder, self._modems, self._hopes, self._slot = (
            decoder,
            mcs_levels.modems_of_an_end(),
            mcs_levels.hopes,
            0,
        )
        self._scheme, self._store, self._bands = mcs_levels.scheme, store, np.zeros(1)

    @property
    def stored(self) -> int:
        """How many channel LLRs are held."""
        return (self._store or self._decoder).stored

    def receive(self, header: Header, mcs_level: int, reception: Reception) -> Outcome:
        modem = self._modems[mcs_level]
        slot = modem.demodulate(*modem.combine(reception.signal, reception.gain), self._slot)
        self._bands = self._bands + reception.bands if self._scheme.adds_signals else reception.bands
        if self._store:
            gain = self._hopes[mcs_level].curve.effective_snr(self._bands)
            slot = self._store.admit(self._slot, header, mcs_level, gain, slot.llrs)
        self.llrs = slot.llrs
        evidence = self._hopes[mcs_level].evidence(self._slot, header, self._bands)
        self._slot += 1
        outcome = self._decoder.receive(header, slot, evidence)
        if self._store and self._store.full(mcs_level) and self._scheme.codec != "incremental":
            outcome.hold = True
        return outcome
