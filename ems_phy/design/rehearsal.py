"""Trial episodes of a real codec, through real noise, over slots of chosen information."""

import math
from dataclasses import dataclass

import numpy as np

from ems_phy.channel.noise import carry
from ems_phy.harq.signalling import Header
from ems_phy.ldpc.crc import CRC16
from ems_phy.ldpc.decoder.native import LINK_DECODER, Decoder
from ems_phy.modem.delivery import Delivery, Demapper, delivery_of
from ems_phy.modem.pam import Pam
from ems_phy.modem.scrambled import Modem
from ems_phy.streaming.codec import NO_EVIDENCE, Codec, Evidence, Outcome
from ems_phy.support.randomness import random_bits

ITERATIVE = ", iterative"
_WORTH_TRYING = Evidence(math.inf, 0.0)


@dataclass(frozen=True)
class Bench:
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

    def __str__(self) -> str:
        return (
            f"{self.pam}, n = {self.n}"
            + f", {self.decoder!r}" * (self.decoder != LINK_DECODER)
            + ", max-log" * (self.demapper == "max-log")
            + self.designed_for
            + f", CRC {self.crc}" * (self.crc != CRC16.length)
        )


class Rehearsal:
    """One episode after another, with random payload."""

    def __init__(self, codec: Codec, bench: Bench, rng: np.random.Generator) -> None:
        self._codec, self._decoder, self._rng = codec, bench.decoder, rng
        self._modem = Modem(bench.pam, codec.shape.n * bench.pam.bits, bench.demapper)
        self.curve = bench.delivery.coded
        self.top = bench.pam.bits - 1e-4
        """The most information that a slot can bring."""

    def begin(self) -> None:
        self._sender, self._receiver, self._slot = self._codec.encoder(), self._codec.decoder(self._decoder), 0

    def slot(self, header: Header, information: float, attempt: bool = True) -> Outcome:
        """Send a slot that brings this many bits per use. Only with `attempt` does it count as worth decoding."""
        gain = float(self.curve.gain_for(min(max(information, 0.0), self.top)))
        coded = self._sender.send(header, lambda count: random_bits(self._rng, count))
        signal, _ = carry(self._modem.modulate(coded, self._slot), gain, self._rng)
        slot = self._modem.demodulate(signal, gain, self._slot)
        self._slot += 1
        return self._receiver.receive(header, slot, _WORTH_TRYING if attempt else NO_EVIDENCE)
