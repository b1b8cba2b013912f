"""Transport blocks: CRCs and code-block segmentation, TS 38.212, 5.2.2 and 7.2."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.ldpc.crc import CRC16, CRC24A, CRC24B, Crc
from ems_phy.ldpc.nr.code import LARGEST_BLOCK, NrCode, as_base_graph, choose_lifting
from ems_phy.support.arrays import Bits, as_bits
from ems_phy.support.errors import InputError, require
from ems_phy.support.scalars import as_int, make_ints


@dataclass(frozen=True)
class Segmentation:
    """A payload with its CRC, cut into `blocks` messages of `k` bits; several get a CRC each as well.

    >>> Segmentation.nr(payload_bits=10_000, base_graph=1)
    Segmentation(blocks=2, k=5036)
    """

    blocks: int
    k: int

    def __post_init__(self) -> None:
        make_ints(self, "blocks", "k")
        require(self.blocks >= 1 and self.payload_bits >= 1, f"a block of {self.k} bits has no room beside its CRC")

    @classmethod
    def nr(cls, payload_bits: int, base_graph: int) -> Self:
        """The standard's segmentation of the largest payload up to `payload_bits` that divides evenly."""
        payload_bits, base_graph = as_int(payload_bits, "payload_bits"), as_base_graph(base_graph)
        total, largest = payload_bits + (24 if payload_bits > 3824 else 16), LARGEST_BLOCK[base_graph]
        if total <= largest:
            return cls(1, total)
        blocks = -(-total // (largest - 24))
        return cls(blocks, total // blocks + 24)

    @property
    def _transport_bits(self) -> int:
        return self.k if self.blocks == 1 else self.blocks * (self.k - 24)

    @property
    def _crc(self) -> Crc:
        return CRC24A if self._transport_bits > 3840 else CRC16

    @property
    def payload_bits(self) -> int:
        return self._transport_bits - self._crc.length

    def nr_code(self, base_graph: int, sent: int) -> NrCode:
        """The NR code of each block."""
        base_graph = as_base_graph(base_graph)
        require(self.k <= LARGEST_BLOCK[base_graph], f"base graph {base_graph} cannot hold a block of {self.k} bits")
        return NrCode(self.k, sent, base_graph, choose_lifting(base_graph, self.k, self._transport_bits))

    def split(self, payload: ArrayLike) -> Bits:
        """The message of each block, in rows."""
        bits = as_bits(payload, "a payload")
        require(bits.shape == (self.payload_bits,), f"expected {self.payload_bits} bits, not the shape {bits.shape}")
        rows = self._crc.attach(bits).reshape(self.blocks, -1)
        return rows if self.blocks == 1 else CRC24B.attach(rows)

    def join(self, decoded: ArrayLike) -> Bits | None:
        """The payload of these messages, or None if a CRC fails."""
        messages = np.atleast_2d(as_bits(decoded, "the messages"))
        if messages.shape != (self.blocks, self.k):
            raise InputError(f"expected {self.blocks} rows of {self.k} bits, not the shape {messages.shape}")
        if self.blocks > 1 and not CRC24B.holds(messages).all():
            return None
        transport = np.ravel(messages if self.blocks == 1 else messages[:, :-24])
        return transport[: self.payload_bits] if self._crc.holds(transport[None])[0] else None
