"""The receiving end of a link."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.harq.controller import Answer
from ems_phy.link.following import IncomingEpisode, acknowledgement
from ems_phy.link.framing import Deframer
from ems_phy.link.header import ROUNDS, DataHeader, EmptyHeader, Kind, header_format
from ems_phy.link.learning.learner import Learner, Trust
from ems_phy.link.links import IdealLink, Link, with_real_code
from ems_phy.link.meter import Meter
from ems_phy.link.reordering import Reordering
from ems_phy.link.report import report_format
from ems_phy.link.soft_buffer import SharedBuffer
from ems_phy.link.symbols import reception_of
from ems_phy.modem.reception import Reception, erased


class Receiver:
    """Turns slots into packets and reports. It knows the link, and nothing else of the transmitter.

    `receive`, `read` and `lost` are its interface. The simulator skips their packing: it calls `receive_queued` and
    `read_numbered` for packets, and `receive_record` for the random bits of a full queue.
    """

    def __init__(self, link: Link | IdealLink) -> None:
        self._link = link = with_real_code(link, "Receiver")
        self._headers, self._reports, self._count = header_format(link), report_format(link), link.radio.processes
        self.meter = Meter(link.decoder)
        self.learner: Trust = Learner(link.combining, link.phy)
        self.episodes: dict[int, IncomingEpisode] = {}
        """The last one of each process."""
        self._buffer = SharedBuffer(size, self._count, link.uses, self.meter) if (size := link.radio.buffer) else None
        self._reordering, self._deframer = Reordering(self._count, link.deadline), Deframer()
        self._slot, self._last_report = -1, b""

    def receive(
        self, header: bytes | None, symbols: ArrayLike | None, noise_variance: ArrayLike | None
    ) -> bytes | None:
        """The report on a slot; None if its header is None, which is a lost one.

        The symbols are equalised. The variance is that of the complex noise on them: one number, or one for each, and
        infinite for an erased one. An idle slot or a probe may have None for both.
        """
        if header is None:
            return None
        sent, uses = self._headers.unpack(header), self._link.uses
        unsent = isinstance(sent, EmptyHeader) and symbols is None
        reception = erased(uses) if unsent else reception_of(symbols, noise_variance, uses)
        if isinstance(sent, EmptyHeader) and sent.kind == Kind.PROBE:
            return self._packed(acknowledgement(0.0, 0))
        passed = (sent.round * self._count + sent.process - self._slot) % (ROUNDS * self._count)
        if passed or not self._last_report:  # else the slot came twice
            slot = self._slot + (passed or ROUNDS * self._count)
            self._last_report = self._packed(self.receive_queued(sent._replace(round=slot // self._count), reception))
        return self._last_report

    def read(self) -> list[bytes]:
        """The packets completed since the last call: whole, in order, and each once."""
        return list(self.read_numbered().values())

    def read_numbered(self) -> dict[int, bytes]:
        """The same by their numbers, which count the packets written from 0."""
        packets, self._deframer.packets = self._deframer.packets, {}
        return packets

    @property
    def lost(self) -> int:
        """How many packets are known to be missing. A later packet shows that, or else two idle slots."""
        return self._deframer.lost

    def receive_queued(self, sent: DataHeader | EmptyHeader, reception: Reception) -> Answer:
        """As `receive_record`, for a data slot or an idle one. What is decoded joins the stream of packets."""
        self._slot = sent.round * self._count + sent.process
        return self._take_idle(sent) if isinstance(sent, EmptyHeader) else self._take_data(sent, reception)

    def receive_record(self, sent: DataHeader, reception: Reception) -> Answer:
        """Decode and answer a slot. Its round is counted from the start, and is later than its process's last."""
        episode = self.episodes.get(sent.process)
        if episode is None or episode.first_round != sent.round - sent.turn:
            buffer = self._buffer.processes[sent.process] if self._buffer else None
            episode = IncomingEpisode(self._link, sent, self.meter, buffer, self.learner)
            self.episodes[sent.process] = episode
        return episode.take(sent, reception)

    def _take_data(self, sent: DataHeader, reception: Reception) -> Answer:
        answer, episode = self.receive_record(sent, reception), self.episodes[sent.process]
        for turn, bits in enumerate(episode.fresh_payloads, len(episode.payloads) - len(episode.fresh_payloads)):
            deliver = partial(self._deframer.feed, np.packbits(bits[: len(bits) // 8 * 8]).tobytes())
            self._reordering.hold((episode.first_round + turn) * self._count + sent.process, deliver)
        self._reordering.advance(self._slot, episode.awaited_round * self._count + sent.process)
        return answer

    def _take_idle(self, sent: EmptyHeader) -> Answer:
        self.episodes.pop(sent.process, None)
        self._reordering.hold(self._slot, partial(self._deframer.announce, sent.packets))
        self._reordering.advance(self._slot, self._slot + self._count)
        return acknowledgement(0.0, 0)

    def _packed(self, answer: Answer) -> bytes:
        return self._reports.pack(answer.report, answer.verdict.mcs_level)
