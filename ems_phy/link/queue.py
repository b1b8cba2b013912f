"""The transmitter's queue: packets as a stream of frames, from which each slot takes its new bits."""

import math
from collections import deque

import numpy as np

from ems_phy.link.bit_fields import as_bytes
from ems_phy.link.framing import frame_of
from ems_phy.options.defaults import MAX_PACKET
from ems_phy.support.arrays import Bits
from ems_phy.support.errors import require
from ems_phy.support.jit import plain_or_compiled

MAX_PENDING, MAX_PENDING_PACKETS = 1 << 26, 1 << 20
SPARE_BITS = 7
"""The most bits that a slot leaves unused, since it takes whole bytes."""


@plain_or_compiled
def bits_to_empty(waiting_bits: float, unit: float) -> float:
    """The least that a slot must append, in whole units, to empty the queue."""
    return math.ceil((waiting_bits + SPARE_BITS) / unit) * unit if waiting_bits else 0.0


class PacketQueue:
    """The frames that wait to be sent or acknowledged. A packet is kept until it is *settled*.

    A place in the stream is a count of bytes from its start.
    """

    def __init__(self) -> None:
        self.packets = 0
        self.pending = 0
        """The bytes of the unsettled packets."""
        self.taken = 0
        """The place of the next byte to send."""
        self.settled = 0
        """The place of the oldest byte that is kept."""
        self._kept, self._delivered = bytearray(), 0
        self._unsettled: deque[tuple[int, int]] = deque()  # by packet: the place of its frame's end, and its length

    @property
    def waiting(self) -> int:
        """The bytes that no slot has taken yet."""
        return self.settled + len(self._kept) - self.taken

    def write(self, data: object) -> None:
        packet = as_bytes(data, "packet")
        require(1 <= len(packet) <= MAX_PACKET, f"a packet has 1 to {MAX_PACKET:,} bytes, not {len(packet):,}")
        require(
            self.pending + len(packet) <= MAX_PENDING and len(self._unsettled) < MAX_PENDING_PACKETS,
            f"the queue is full: it holds {MAX_PENDING:,} bytes or {MAX_PENDING_PACKETS:,} packets; "
            "send slots until `pending` falls",
        )
        self._kept += frame_of(self.packets, packet)
        self._unsettled.append((self.taken + self.waiting, len(packet)))
        self.pending += len(packet)
        self.packets += 1

    def take(self, bits: int) -> Bits:
        """Take as many whole bytes as fit in that many bits, and fill up with zeros."""
        chunk = self._kept[(first := self.taken - self.settled) : first + bits // 8]
        self.taken += len(chunk)
        return np.unpackbits(np.frombuffer(chunk.ljust(bits // 8 + 1, b"\0"), np.uint8))[:bits]

    def settle(self, place: int) -> None:
        """Let go of the stream before this place, which is all delivered or given up."""
        self._delivered = place
        while self._unsettled and self._unsettled[0][0] <= place:
            end, length = self._unsettled.popleft()
            del self._kept[: end - self.settled]
            self.pending, self.settled = self.pending - length, end

    def rewind(self, whole: bool) -> tuple[int, int]:
        """Go back to the oldest byte in doubt, or to the start of its frame. Gives that packet, and the place in it."""
        self.taken = self._delivered = self.settled if whole else self._delivered
        return self.packets - len(self._unsettled), self.taken - self.settled
