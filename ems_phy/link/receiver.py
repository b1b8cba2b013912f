"""The receiving end of a link."""

import math
import warnings
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.harq.signalling import ACK
from ems_phy.link.connection import Connection
from ems_phy.link.framing import Deframer
from ems_phy.link.header import WINDOW, DataHeader, IdleHeader, ProbeHeader, header_format
from ems_phy.link.incoming import IncomingEpisode
from ems_phy.link.learning.learner import Learner
from ems_phy.link.links import IdealLink, Link, with_real_code
from ems_phy.link.reordering import Reordering
from ems_phy.link.report import ProbeRequest, report_format
from ems_phy.link.soft_buffer import SharedBuffer
from ems_phy.modem.reception import Reception, erased
from ems_phy.modem.symbols import reception_of
from ems_phy.streaming.codec import Meter

_ALARMING_STALL = 160  # slots


class Receiver:
    """Turns slots into packets and reports. It knows the link, and nothing else of the transmitter.

    `receive`, `read` and `lost` are its interface. The simulator skips their connection and packing: it calls
    `episode_of` for the bits of a slot, and under load `pass_on`, `receive_idle` and `read_numbered` for packets.
    """

    def __init__(self, link: Link | IdealLink) -> None:
        self._link = link = with_real_code(link, "Receiver")
        self._headers, self._reports, self._count = header_format(link), report_format(link), link.radio.processes
        self.meter, self._deframer, self._connection = Meter(), Deframer(), Connection(self._headers)
        self._learner = Learner(link)
        self._alarm: float = _ALARMING_STALL
        self.start_afresh(self._learner)

    def receive(
        self, header: bytes | None, symbols: ArrayLike | None, noise_variance: ArrayLike | None
    ) -> bytes | None:
        """The report on a slot; None if its header is None, which is a lost one, or if the slot is out of date.

        The symbols are equalised. The variance is that of the complex noise on them: one number, or one for each, and
        infinite for an erased one. An idle slot may have None for both.
        """
        report, uses = None, self._link.uses
        if header is not None:
            sent = self._headers.unpack(header)
            unsent = symbols is None and not isinstance(sent, DataHeader)
            reception = erased(uses) if unsent else reception_of(symbols, noise_variance, uses, self._link.interleaves)
            report = self._take_probe(sent, reception) if isinstance(sent, ProbeHeader) else self._take(sent, reception)
        self._connection.age += 1
        if not self._learner.stalled_for:
            self._alarm = self._connection.age + _ALARMING_STALL
        elif self._connection.age >= self._alarm and (diagnosis := self._learner.diagnosis()):
            self._alarm = math.inf
            warnings.warn(diagnosis, stacklevel=2)
        return report

    def read(self) -> list[bytes]:
        """The packets completed since the last call: whole, in order, and each once."""
        return [packet for _, packet in self.read_numbered()]

    def read_numbered(self) -> list[tuple[int, bytes]]:
        """What `read` gives, each packet with its number, which counts the packets written from 0."""
        packets, self._deframer.packets = self._deframer.packets, []
        return packets

    @property
    def lost(self) -> int:
        """How many packets of its connections are known to be missing. A later packet or two idle slots show that."""
        return self._deframer.lost

    def start_afresh(self, learner: Learner | None) -> None:
        """Drop all episodes. The next ones go by what `learner` knows of the PHY, or else believe its claims."""
        link = self._link
        self.episodes: dict[int, IncomingEpisode] = {}
        """The last episode of each process."""
        shared = SharedBuffer(size, self._count, link.uses, self.meter) if (size := link.radio.buffer) else None
        self._processes = [
            IncomingEpisode(link, index, self.meter, shared.processes[index] if shared else None, learner)
            for index in range(self._count)
        ]
        self._reordering, self._strays = Reordering(self._count, link.deadline), 0
        self._last_reports: dict[int, bytes] = {}

    def _take_probe(self, sent: ProbeHeader, reception: Reception) -> bytes:
        connection, resumes = self._connection, sent.resumes and self._connection.has_been_open
        if connection.opens(sent.connection):
            self._deframer.restart(sent.packet, sent.offset, resumes)
            self.start_afresh(self._learner)
            if not resumes:
                self._learner.ask_for_probes()
        if not connection.has_number(sent.connection):
            return connection.offer(sent.connection or None)
        if self._learner.take_probe(reception) and self.episodes:  # their LLRs are wrong, so they must start again
            connection.is_open = False
        return bytes(ProbeRequest()) if self._learner.wants_probes else self._reports.pack(ACK, 0)

    def _take(self, sent: DataHeader | IdleHeader, reception: Reception) -> bytes | None:
        """Answer a data or idle slot. One that does not fit changes nothing, unless many come in a row."""
        connection, process = self._connection, sent.process
        if not connection.is_open:
            return connection.offer(sent.round)
        if self._learner.wants_probes:
            return bytes(ProbeRequest())
        if not (ahead := connection.ahead(process, sent.round)) and process in self._last_reports:
            return self._last_reports[process]
        placed = self._placed(sent, connection.rounds[process], ahead) if 0 < ahead <= WINDOW else None
        self._strays = 0 if placed else self._strays + 1
        if not placed:
            return connection.offer(sent.round) if self._strays > WINDOW else None
        connection.rounds[process], report, mcs_level = placed.round, ACK, 0
        if isinstance(placed, IdleHeader):
            self.receive_idle(placed)
        else:
            answer = self.episode_of(placed).take(placed, reception)
            self.pass_on(placed)
            report, mcs_level = answer.report, answer.verdict.mcs_level
            if self.episodes[process].is_spoilt and 0 < self._learner.stalled_for < _ALARMING_STALL:
                connection.is_open = False  # so it is sent again, unless the stall shows that this does not help
        self._last_reports[process] = self._reports.pack(report, mcs_level)
        return self._last_reports[process]

    def _placed(self, sent: DataHeader | IdleHeader, last: int, ahead: int) -> DataHeader | IdleHeader | None:
        """The header with its whole round and turn, or None if it neither goes on with an episode nor opens one."""
        if isinstance(sent := sent._replace(round=last + ahead), IdleHeader):
            return sent
        turn = sent.round - episode.first_round if (episode := self.episodes.get(sent.process)) else -1
        if min(turn, WINDOW) == sent.turn and turn < self._link.deadline:
            sent = sent._replace(turn=turn)
        elif sent.turn >= ahead:
            return None
        return sent if self.episode_of(sent).fits(sent) else None

    def episode_of(self, sent: DataHeader) -> IncomingEpisode:
        """The episode that a header belongs to. Its round and turn must be whole, and later than the last ones."""
        episode = self.episodes.get(sent.process)
        if episode is None or episode.first_round != sent.round - sent.turn:
            episode = self.episodes[sent.process] = self._processes[sent.process]
            episode.begin(sent)
        return episode

    def pass_on(self, sent: DataHeader) -> None:
        """Let what that slot decoded join the stream of packets."""
        episode = self.episodes[sent.process]
        for turn, bits in enumerate(episode.fresh_payloads, len(episode.payloads) - len(episode.fresh_payloads)):
            deliver = partial(self._deframer.feed, np.packbits(bits[: len(bits) // 8 * 8]).tobytes())
            self._reordering.hold(sent.process, episode.first_round + turn, deliver)
        self._reordering.advance(sent.process, sent.round, episode.awaited_round)

    def receive_idle(self, sent: IdleHeader) -> None:
        self.episodes.pop(sent.process, None)
        self._reordering.hold(sent.process, sent.round, partial(self._deframer.announce, sent.packets))
        self._reordering.advance(sent.process, sent.round, sent.round + 1)
