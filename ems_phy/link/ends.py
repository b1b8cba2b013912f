"""The two ends of a real link. Only symbols and the slot's request pass."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ems_phy.harq.base import Request
from ems_phy.harq.schemes import Scheme
from ems_phy.ldpc.decoder.arithmetic import WordLengths
from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.link.attempts import Hope
from ems_phy.link.occupancy import Holdings, Store
from ems_phy.link.soft_buffer import SoftStore
from ems_phy.modem.scrambled import Modem, Repeating
from ems_phy.simulation.channel import Reception
from ems_phy.streaming.codec import Codec, Outcome, SlotDecoder, SlotEncoder, Source
from ems_phy.streaming.rungs import ends_of
from ems_phy.support.arrays import Bits, Floats, Llrs


class RealRungs(NamedTuple):
    """By rung."""

    codecs: Sequence[Codec]
    modems: Sequence[Modem]
    hopes: Sequence[Hope]
    scheme: Scheme
    words: WordLengths | None
    """At which a limited buffer holds its LLRs."""

    def modems_of_an_end(self) -> Sequence[Modem | Repeating]:
        return list(map(Repeating, self.modems)) if self.scheme.adds_signals else self.modems

    def ends(
        self, rung: int, source: Source, decoder: GraphDecoder, holdings: Store
    ) -> tuple["Transmitter", "Receiver"]:
        """For an episode that opens on that rung."""
        sending, receiving = ends_of(self.codecs, rung, decoder)
        replaces = self.scheme.codec == "incremental" and not self.scheme.adds_information
        store = SoftStore(receiving, holdings, self.words, replaces) if isinstance(holdings, Holdings) else None
        return Transmitter(sending, self, source), Receiver(receiving, self, store)


class Transmitter:
    """Sees the payload and the request, and nothing of the channel."""

    coded: Bits
    """The last slot's bits, before scrambling."""

    def __init__(self, encoder: SlotEncoder, rungs: RealRungs, source: Source) -> None:
        self._encoder, self._modems, self._source, self._slot = encoder, rungs.modems_of_an_end(), source, 0

    def send(self, request: Request) -> tuple[Floats, int]:
        """The symbols, and for the header the rung that they stand on."""
        self.coded = self._encoder.send(request, self._source)
        rung = self._encoder.rung_taken(request)
        symbols = self._modems[rung].modulate(self.coded, self._slot)
        self._slot += 1
        return symbols if request.power == 1 else math.sqrt(request.power) * symbols, rung


class Receiver:
    """Sees the header and what its front end gives, and nothing of the bits sent."""

    llrs: Llrs
    """The last slot's, after descrambling."""

    def __init__(self, decoder: SlotDecoder, rungs: RealRungs, store: SoftStore | None) -> None:
        self._decoder, self._modems, self._hopes, self._slot = decoder, rungs.modems_of_an_end(), rungs.hopes, 0
        self._scheme, self._store, self._bands = rungs.scheme, store, np.zeros(1)

    @property
    def stored(self) -> int:
        """How many channel LLRs are held."""
        return (self._store or self._decoder).stored

    def receive(self, request: Request, rung: int, reception: Reception) -> Outcome:
        modem = self._modems[rung]
        slot = modem.demodulate(*modem.combine(reception.signal, reception.gain), self._slot)
        self._bands = self._bands + reception.bands if self._scheme.adds_signals else reception.bands
        if self._store:
            gain = self._hopes[rung].curve.flat_gain(self._bands)
            slot = self._store.admit(self._slot, request, rung, gain, slot.llrs)
        self.llrs = slot.llrs
        evidence = self._hopes[rung].evidence(self._slot, request, self._bands)
        self._slot += 1
        outcome = self._decoder.receive(request, slot, evidence)
        if self._store and self._store.full(rung) and self._scheme.codec != "incremental":
            outcome.hold = True
        return outcome
