"""Packets on a stream of bytes. A frame holds a sequence number, the packet and a CRC-32, between two zeros.

Consistent overhead byte stuffing (Cheshire and Baker, 1999) keeps zeros out of a frame. So a receiver finds the next
frame after any hole, and a transmitter fills a block with zeros.
"""

import zlib

import numpy as np

from ems_phy.options.defaults import MAX_PACKET

_NUMBER_BYTES = _CRC_BYTES = 4
NUMBERS = 1 << 8 * _NUMBER_BYTES
"""The count of packets after which their numbers repeat."""
_LONGEST_RUN = 254
_MAX_FRAME = MAX_PACKET + MAX_PACKET // 128


def frame_of(number: int, packet: bytes) -> bytes:
    body = (number % NUMBERS).to_bytes(_NUMBER_BYTES) + packet
    return b"\0" + _stuffed(body + zlib.crc32(body).to_bytes(_CRC_BYTES)) + b"\0"


def longest_frame(packet_bytes: int) -> int:
    """The most bytes that a packet's frame can have, which it has if it holds no zero."""
    return len(frame_of(1, b"")) + packet_bytes + (_NUMBER_BYTES + packet_bytes + _CRC_BYTES) // _LONGEST_RUN


def mean_frame(packet_bytes: int) -> float:
    """The mean bytes of the frame of a random packet. A run of the longest length starts anew after each zero.

    >>> round(mean_frame(1500), 1), longest_frame(1500)
    (1514.1, 1516)
    """
    lengths = np.arange(_LONGEST_RUN, packet_bytes + _CRC_BYTES + 1, _LONGEST_RUN)
    starts = 1 + (packet_bytes + _CRC_BYTES - lengths) / 256
    return len(frame_of(1, b"")) + packet_bytes + float(starts @ (255 / 256) ** lengths)


def _stuffed(data: bytes) -> bytes:
    """The data without zeros. Each run follows its length plus one, and implies a zero unless it is the longest."""
    runs = (run[at : at + _LONGEST_RUN] for run in data.split(b"\0") for at in range(0, len(run) + 1, _LONGEST_RUN))
    return b"".join((len(run) + 1).to_bytes() + run for run in runs)


def _unstuffed(data: bytes) -> bytes:
    plain, at = bytearray(), 0
    while at < len(data):
        length = data[at] - 1
        plain += data[at + 1 : at + 1 + length]
        at += 1 + length
        if length < _LONGEST_RUN and at < len(data):
            plain.append(0)
    return bytes(plain)


class Deframer:
    """Finds the packets in a stream that may have holes. It gives each one once, and in order."""

    def __init__(self) -> None:
        self.packets: list[tuple[int, bytes]] = []
        """The packets found so far, each with its number."""
        self._partial = bytearray()
        self._expected = self._skipped = self._overdue = 0
        self._announced: int | None = None

    @property
    def lost(self) -> int:
        return self._skipped + self._overdue

    def restart(self, number: int, offset: int, resumes: bool) -> None:
        """Start the stream again, `offset` bytes into that packet's frame. If it `resumes`, none is given twice."""
        if not resumes:
            self._expected, self._skipped = number, self.lost
        self._skips_to(number)
        del self._partial[max(offset - 1, 0) :]

    def feed(self, data: bytes) -> None:
        first, *others = data.split(b"\0")
        self._partial += first
        for piece in others:
            if self._partial:
                self._take(_unstuffed(bytes(self._partial)))
            self._partial[:] = piece
        if len(self._partial) > _MAX_FRAME:
            self._partial.clear()

    def announce(self, sent: int) -> None:
        """Note that the stream has held `sent` packets. A header has no CRC, so it must say so twice."""
        overdue = (sent - self._expected) % NUMBERS
        if sent == self._announced and overdue < NUMBERS // 2:
            self._overdue = overdue
        self._announced = sent

    def _take(self, frame: bytes) -> None:
        body, crc = frame[:-_CRC_BYTES], frame[-_CRC_BYTES:]
        intact = len(body) > _NUMBER_BYTES and zlib.crc32(body) == int.from_bytes(crc)
        if intact and self._skips_to(int.from_bytes(body[:_NUMBER_BYTES])):
            self.packets.append((self._expected, body[_NUMBER_BYTES:]))
            self._expected += 1

    def _skips_to(self, number: int) -> bool:
        """Count the packets before that one as lost. False for an old one, which was sent again."""
        if new := (gap := (number - self._expected) % NUMBERS) < NUMBERS // 2:
            self._expected, self._skipped, self._overdue = self._expected + gap, self._skipped + gap, 0
        return new
