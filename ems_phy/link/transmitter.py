"""The sending end of a link."""

import math
import warnings
from collections import deque
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ems_phy.harq.signalling import NO_STATUS, Header, Report
from ems_phy.link.episodes import EpisodeEncoder, encoder_of
from ems_phy.link.header import WINDOW, DataHeader, IdleHeader, ProbeHeader, header_format
from ems_phy.link.links import IdealLink, Link, with_real_code
from ems_phy.link.queue import PacketQueue, bits_to_empty
from ems_phy.link.reordering import Reordering
from ems_phy.link.report import LONG_AGO, ProbeRequest, report_format
from ems_phy.modem.symbols import Complexes, complex_symbols
from ems_phy.streaming.codec import Source
from ems_phy.support.arrays import NO_BITS, Bits, Floats
from ems_phy.support.errors import require

_ALARMING_SILENCE = 256  # slots


class Transmission(NamedTuple):
    """A slot as records. `applied` is the header that it was made by, which after silence is not the one sent."""

    sent: DataHeader
    applied: Header
    mcs_level: int
    payload: Bits
    coded: Bits
    symbols: Floats
    """The slot's real symbols, at the header's power."""


class _Slot(NamedTuple):
    """A slot that waits for its report. A probe has no process."""

    header: bytes
    connection: int
    symbols: Floats
    mcs_level: int = 0
    process: int | None = None


@dataclass
class _Process:
    encoder: EpisodeEncoder
    round: int = 0
    header: Header | None = None
    """The last header of its open episode that did not follow silence. Between episodes there is none."""
    toggle: bool = False
    silences: int = 0
    """The silences since an answer last left it idle. From `WINDOW` on, each slot is sent until it is answered."""


class Transmitter:
    """Turns packets into slots, and learns of the channel by the reports alone. `docs/own-phy.md` shows its use.

    `write`, `pending`, `send` and `hear` are its interface. The simulator skips their connection and packing: it calls
    `send_queued` and `hear_queued` for packets, and `send_record` and `hear_record` for the bits of a full queue.
    """

    def __init__(self, link: Link | IdealLink) -> None:
        self._link = link = with_real_code(link, "Transmitter")
        self._headers, self._reports, self._count = header_format(link), report_format(link), link.radio.processes
        self.sender, self._queue = link.sender(link.chooser(), compiled=False), PacketQueue()
        self._clock = self._silence = 0  # slots sent, and the last of them that have had no answer
        self._unheard: deque[_Slot] = deque()
        self._places: deque[tuple[int, int]] = deque()  # when unsettled bytes were sent, and the place after them
        self._source: Source = self._queue.take
        self._resumes = False  # whether it has had a connection
        self._open(ProbeRequest(), 0)

    def write(self, packet: bytes) -> None:
        """Queue a packet of 1 byte to 1 MiB. The queue holds 64 MiB, or 2^20 packets."""
        self._queue.write(packet)

    @property
    def pending(self) -> int:
        """The bytes of the packets that are not yet delivered or given up, which happens in order."""
        return self._queue.pending

    def send(self) -> tuple[bytes, Complexes]:
        """The next slot's header and symbols. With nothing to send, the slot is idle and its symbols are 0."""
        require(
            len(self._unheard) < self._count,
            "hear the report of the oldest slot, or None, before its process sends again",
        )
        self._unheard.append(slot := self._probe if self._probing else self._next_slot())
        self._clock += 1
        return slot.header, complex_symbols(slot.symbols, self._link.interleaves)

    def hear(self, report: bytes | None) -> None:
        """Take the report on the oldest slot that has none yet. None is silence."""
        require(self._unheard, "no slot is waiting for a report; send one first")
        slot, sent_at = self._unheard[0], self._clock - len(self._unheard)
        heard = None if report is None else self._reports.unpack(report, slot.mcs_level)
        self._unheard.popleft()
        if slot.connection == self._probe.connection:
            self._take(slot, heard, sent_at)
        self._silence = self._silence + 1 if heard is None else 0
        if self._silence == _ALARMING_SILENCE:
            warnings.warn(
                f"the transmitter has heard no report for {self._silence} slots: its headers or the reports are being "
                "lost, or no receiver is running",
                stacklevel=2,
            )

    def _open(self, offer: ProbeRequest, sent_at: int) -> None:
        """Drop the episodes, and send their bytes again on the connection that is offered.

        A new receiver does not get the packets that were sent before it started. The old one may have delivered them.
        """
        if new := offer.age < LONG_AGO:
            self._queue.settle(max((end for at, end in self._places if at < sent_at - offer.age), default=0))
        header = self._headers.pack(ProbeHeader(offer.connection, *self._queue.rewind(new), self._resumes))
        self._probe, self._probing = _Slot(header, offer.connection, self._link.probe), True
        self._processes, self._next_process = [_Process(encoder_of(self._link)) for _ in range(self._count)], 0
        self._reordering = Reordering(self._count, self._link.deadline)
        self._unanswered: dict[int, _Slot] = {}
        """Each process's unanswered slot, the oldest first. They are sent again while the process in turn has one."""
        for index in range(self._count):
            self.sender.episodes[index].turns = 0

    def _next_slot(self) -> _Slot:
        index, connection = self._next_process, self._probe.connection
        if index in self._unanswered:
            index = next(iter(self._unanswered))
            self._unanswered[index] = self._unanswered.pop(index)
            return self._unanswered[index]
        self._next_process, slot = (index + 1) % self._count, self.send_queued(index)
        sent = slot.sent if isinstance(slot, Transmission) else slot
        body = (slot.symbols, slot.mcs_level) if isinstance(slot, Transmission) else (np.zeros(self._link.uses), 0)
        self._places.append((self._clock, self._queue.taken))
        while self._places and self._places[0][1] <= self._queue.settled:
            self._places.popleft()
        header = self._headers.pack(sent._replace(round=connection + sent.round))
        self._unanswered[index] = _Slot(header, connection, *body, index)
        return self._unanswered[index]

    def _take(self, slot: _Slot, heard: Report | ProbeRequest | None, sent_at: int) -> None:
        if isinstance(heard, ProbeRequest):
            self._probing = True
            if heard.connection:
                self._open(heard, sent_at)
        elif slot.process is None:
            if heard and slot.connection:
                self._probing, self._resumes = False, True
        elif slot is self._unanswered.get(slot.process):
            process = self._processes[slot.process]
            process.silences += heard is None
            if heard or process.silences < WINDOW:
                del self._unanswered[slot.process]
                self.hear_queued(slot.process, heard, slot.mcs_level)
            if heard and not process.header:
                process.silences = 0

    @property
    def waiting(self) -> int:
        """The bytes of the stream that no slot has taken yet."""
        return self._queue.waiting

    def send_queued(self, index: int) -> Transmission | IdleHeader:
        """The next slot of a process, with new bits from the queue, or an idle one."""
        process, queue = self._processes[index], self._queue
        if not process.header and not queue.waiting:
            process.round += 1
            return IdleHeader(index, process.round - 1, queue.packets)
        slot = self.send_record(index, queue.take, bits_to_empty(8 * queue.waiting, self._link.queue_unit))
        self._reordering.hold(index, slot.sent.round, partial(queue.settle, queue.taken))
        return slot

    def hear_queued(self, index: int, heard: Report | None, mcs_level: int) -> bool:
        """Take the report on a process's last slot, or silence. Gives whether an episode ends."""
        process = self._processes[index]
        over = bool(process.header) and self.hear_record(index, heard or self._link.codebooks[mcs_level].silence())
        if heard:
            self._reordering.advance(index, process.round - 1, process.round - self.sender.episodes[index].turns)
        return over

    def send_record(self, index: int, source: Source, queued: float = math.inf) -> Transmission:
        """The next slot of a process, with new bits from `source`, where that many wait."""
        process, header = self._processes[index], self.sender.header(index, queued)
        encoder, self._source, self._payload = process.encoder, source, NO_BITS
        if not process.header:
            encoder.begin(header.mcs_level)
            process.toggle = False
        if header.status != NO_STATUS and not encoder.accepts(header):  # the report was wrong
            header = header._replace(status=NO_STATUS)
        header = self._headers.rounded(header)
        if not (header.after_silence and process.header):
            process.header, process.toggle = header, not process.toggle
        symbols = encoder.send(header, self._take_payload)
        sent = DataHeader(index, process.round, self.sender.episodes[index].turns, process.toggle, process.header)
        process.round += 1
        symbols = symbols if header.power == 1 else math.sqrt(header.power) * symbols
        return Transmission(sent, header, encoder.mcs_level, self._payload, encoder.coded, symbols)

    def _take_payload(self, count: int) -> Bits:
        self._payload = self._source(count)
        return self._payload

    def hear_record(self, index: int, report: Report) -> bool:
        """Take the report on a process's last slot. Gives whether its episode ends."""
        process = self._processes[index]
        if over := self.sender.hear(index, report, process.encoder.mcs_level):
            process.header = None
        return over
