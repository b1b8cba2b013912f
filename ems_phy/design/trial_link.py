"""Trial episodes of a real codec, through real noise, over slots of chosen information."""

import math
from dataclasses import dataclass

import numpy as np

from ems_phy.channel.noise import carry
from ems_phy.harq.signalling import Header
from ems_phy.ldpc.crc import CRC16
from ems_phy.ldpc.decoder.native import LINK_DECODER, Decoder
from ems_phy.modem.delivery import Delivery, Demapper, delivery_of
from ems_phy.modem.pam import Pam, map_bits
from ems_phy.modem.scrambled import Demapped, Modem, demapped
from ems_phy.streaming.codec import NO_INFORMATION, Codec, Meter, MutualInformation, Outcome
from ems_phy.support.arrays import Bits
from ems_phy.support.randomness import random_bits

ITERATIVE = ", iterative"
_WORTH_TRYING = MutualInformation(math.inf, 0.0)


@dataclass(frozen=True)
class TrialSetup:
    """All that a calibration depends on, beside the code."""

    pam: Pam
    n: int
    decoder: Decoder = LINK_DECODER
    demapper: Demapper = "exact"
    crc: int = CRC16.length

    @property
    def delivery(self) -> Delivery:
        return delivery_of(self.pam, self.demapper)

    @property
    def designed_for(self) -> str:
        """What a design's name says of the demapper."""
        return ITERATIVE * self.delivery.iterative

    @property
    def top(self) -> float:
        """The most information that a slot can bring."""
        return self.pam.bits - 1e-4

    def trial_slot(self, coded: Bits, scrambler: Bits, information: float, rng: np.random.Generator) -> Demapped:
        """The LLRs of coded bits after a slot that brings this many bits per use. Every trial gets its LLRs here."""
        gain = float(self.delivery.coded.gain_for(min(max(information, 0.0), self.top)))
        signal, _ = carry(map_bits(coded, self.pam.points, self.pam.bits, scrambler), gain, rng)
        return demapped(signal, gain, self.pam, self.demapper, scrambler)

    def __str__(self) -> str:
        return (
            f"{self.pam}, n = {self.n}"
            + f", {self.decoder!r}" * (self.decoder != LINK_DECODER)
            + ", max-log" * (self.demapper == "max-log")
            + self.designed_for
            + f", CRC {self.crc}" * (self.crc != CRC16.length)
        )


class TrialLink:
    """A real codec on trial slots of chosen information, one episode after another, with random payload."""

    def __init__(self, codec: Codec, setup: TrialSetup, rng: np.random.Generator) -> None:
        self._setup, self._rng = setup, rng
        self._modem = Modem(setup.pam, codec.shape.n * setup.pam.bits)
        self._encoder, self._decoder = codec.encoder(), codec.decoder(setup.decoder, Meter())
        self.curve, self.top = setup.delivery.coded, setup.top

    def begin(self) -> None:
        self._encoder.begin(0)
        self._decoder.begin(0)
        self._slot = 0
        self.sent: list[Bits] = []

    def _payload(self, count: int) -> Bits:
        self.sent.append(random_bits(self._rng, count))
        return self.sent[-1]

    def slot(self, header: Header, information: float, attempt: bool = True) -> Outcome:
        """Send a slot that brings this many bits per use. Only with `attempt` does it count as worth decoding."""
        coded = self._encoder.send(header, self._payload)
        slot = self._setup.trial_slot(coded, self._modem.scrambler(self._slot), information, self._rng)
        self._slot += 1
        self._decoder.expect(header)
        return self._decoder.receive(header, slot, _WORTH_TRYING if attempt else NO_INFORMATION)
