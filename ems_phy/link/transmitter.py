"""The sending end of a link."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ems_phy.harq.signalling import NO_STATUS, Header, Report
from ems_phy.link.episodes import EpisodeEncoder, encoder_of
from ems_phy.link.header import ROUNDS, DataHeader, EmptyHeader, Kind, header_format
from ems_phy.link.links import IdealLink, Link, with_real_code
from ems_phy.link.queue import PacketQueue, bits_to_empty
from ems_phy.link.reordering import reach
from ems_phy.link.report import report_format
from ems_phy.link.symbols import Complexes, complex_symbols
from ems_phy.streaming.codec import Source
from ems_phy.support.arrays import NO_BITS, Bits, Floats
from ems_phy.support.errors import require

PATIENCE = ROUNDS // 2
"""After that many rounds without an answer, the link's clock stops and only probes are sent."""


class Transmission(NamedTuple):
    """A slot as records. `applied` is the header that it was made by, which after silence is not the one sent."""

    sent: DataHeader
    applied: Header
    mcs_level: int
    payload: Bits
    coded: Bits
    symbols: Floats
    """Real ones, at the header's power."""


class _Noting:
    """A source that remembers the bits which a slot took from it."""

    def __init__(self, source: Source) -> None:
        self._source, self.bits = source, NO_BITS

    def __call__(self, count: int) -> Bits:
        self.bits = self._source(count)
        return self.bits


@dataclass
class _Episode:
    encoder: EpisodeEncoder
    header: Header
    """The last one that did not follow silence."""
    check: int = 0


@dataclass
class _Process:
    round: int = 0
    episode: _Episode | None = None
    first: int = 0
    end: int = 0
    """This and `first` are the places in the stream between which the episode's bytes lie."""
    awaited: int | None = None
    """The place from which the receiver may be holding packets back, to wait for this process."""


class Transmitter:
    """Turns packets into slots, and learns of the channel by the reports alone. `docs/own-phy.md` shows its use.

    `write`, `pending`, `send` and `hear` are its interface. The simulator skips their packing: it calls `send_queued`
    and `hear_queued` for packets, and `send_record` and `hear_record` for the random bits of a full queue.
    """

    def __init__(self, link: Link | IdealLink) -> None:
        self._link = link = with_real_code(link, "Transmitter")
        self._headers, self._reports = header_format(link), report_format(link)
        self.sender = link.sender(link.chooser())
        self._processes = [_Process() for _ in range(link.radio.processes)]
        self._queue, self._slots, self._silences = PacketQueue(), 0, 0
        self._unheard: deque[tuple[DataHeader | EmptyHeader, int]] = deque()  # each with the stream's place after it
        self._within_reach: deque[int] = deque(maxlen=reach(link.radio.processes, link.deadline) + 1)
        """Those places, of the last slots that have had their reports. The receiver waits for no older slot."""

    def write(self, packet: bytes) -> None:
        """Queue a packet of 1 byte to 1 MiB. The queue holds 64 MiB, or 2^20 packets."""
        self._queue.write(packet)

    @property
    def pending(self) -> int:
        """The bytes of the packets that are not yet delivered or given up, which happens in order."""
        return self._queue.pending

    def send(self) -> tuple[bytes, Complexes]:
        """The next slot's header and symbols. With nothing to send, the slot is idle and its symbols are 0."""
        count = len(self._processes)
        require(
            len(self._unheard) < count, "hear the report of the oldest slot, or None, before its process sends again"
        )
        index, symbols = self._slots % count, np.zeros(self._link.uses)
        sent: DataHeader | EmptyHeader = EmptyHeader(index, self._processes[index].round, Kind.PROBE)
        if self._silences >= PATIENCE * count:
            self._unheard.append((sent, self._queue.taken))
        elif isinstance(slot := self.send_queued(index), Transmission):
            sent, symbols = slot.sent, slot.symbols
        else:
            sent = slot
        return self._headers.pack(sent), complex_symbols(symbols)

    def hear(self, report: bytes | None) -> None:
        """Take the report on the oldest slot that has none yet. None is silence."""
        require(self._unheard, "no slot is waiting for a report; send one first")
        self.hear_queued(None if report is None else self._reports.unpack(report, self._unheard_level()))

    @property
    def waiting(self) -> int:
        """The bytes of the stream that no slot has taken yet."""
        return self._queue.waiting

    def send_queued(self, index: int) -> Transmission | EmptyHeader:
        """The next slot of a process, with new bits from the queue, or an idle one."""
        process, queue, before = self._processes[index], self._queue, self._queue.taken
        self._slots += 1
        process.awaited = before if process.awaited is None else process.awaited
        if not process.episode and not queue.waiting:
            self._unheard.append((idle := EmptyHeader(index, process.round, Kind.IDLE, queue.packets), before))
            process.round += 1
            return idle
        process.first = process.first if process.episode else before
        transmission = self.send_record(index, queue.take, bits_to_empty(8 * queue.waiting, self._link.queue_unit))
        process.end = queue.taken if queue.taken > before else process.end
        self._unheard.append((transmission.sent, queue.taken))
        return transmission

    def hear_queued(self, heard: Report | None) -> bool:
        """As `hear`, with the report as a record. Gives whether an episode ends."""
        mcs_level, (sent, place) = self._unheard_level(), self._unheard.popleft()
        process, over = self._processes[sent.process], False
        self._silences = 0 if heard else self._silences + 1
        if isinstance(sent, EmptyHeader) and sent.kind == Kind.PROBE:
            return over
        if isinstance(sent, DataHeader):
            over = self.hear_record(sent.process, heard or self._link.codebooks[mcs_level].silence())
        if over:
            process.awaited = process.end
        self._within_reach.append(place)
        if heard:
            process.awaited = process.first if process.episode else None
        self._settle(heard is not None)
        return over

    def _unheard_level(self) -> int:
        """The MCS level of the oldest slot that has no report yet."""
        sent, _ = self._unheard[0]
        episode = self._processes[sent.process].episode
        return episode.encoder.mcs_level if episode and isinstance(sent, DataHeader) else 0

    def _settle(self, answered: bool) -> None:
        """Let go of the packets that the receiver can no longer be holding back."""
        awaited = [process.awaited for process in self._processes if process.awaited is not None]
        self._queue.settle(min(awaited, default=self._queue.taken))
        if answered and len(self._within_reach) == self._within_reach.maxlen:
            self._queue.settle(self._within_reach[0])

    def send_record(self, index: int, source: Source, queued: float = math.inf) -> Transmission:
        """The next slot of a process, with new bits from `source`, where that many wait."""
        process, header = self._processes[index], self.sender.header(index, queued)
        episode = process.episode = process.episode or _Episode(encoder_of(self._link, header.mcs_level), header)
        if not episode.encoder.accepts(header):  # the report was wrong
            header = header._replace(status=NO_STATUS)
        header = self._headers.rounded(header)
        if not header.after_silence:
            episode.header, episode.check = header, self._headers.check_after(episode.check, header)
        symbols = episode.encoder.send(header, taking := _Noting(source))
        sent = DataHeader(index, process.round, self.sender.episodes[index].turns, episode.check, episode.header)
        process.round += 1
        symbols = symbols if header.power == 1 else math.sqrt(header.power) * symbols
        return Transmission(sent, header, episode.encoder.mcs_level, taking.bits, episode.encoder.coded, symbols)

    def hear_record(self, index: int, report: Report) -> bool:
        """Take the report on a process's last slot. Gives whether its episode ends."""
        process = self._processes[index]
        assert process.episode
        if over := self.sender.hear(index, report, process.episode.encoder.mcs_level):
            process.episode = None
        return over
