"""Both parsers and both state machines under wrong input. The slow tests run the same for longer."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest
from harness import Harness, with_radio
from hypothesis import given, settings, strategies as st
from stored_links import REAL
from tiers import slow

import ems_phy as e
from ems_phy.link.bit_fields import length_of
from ems_phy.link.framing import Deframer, frame_of
from ems_phy.link.header import IdleHeader, ProbeHeader, header_format
from ems_phy.link.report import ProbeRequest, report_format
from ems_phy.options.defaults import MAX_PACKET

QUICK = ["harq-inr-p-short", "harq-cc-short", "harq-nr", "brq-ems-short", "ems-3-short", "brq-adapted", "ems-layers"]
VARIANCES = [0.0, 1e-300, 1e-3, 50.0, 1e300, np.inf]


def flipped(data, rng):
    wrong = bytearray(data)
    wrong[rng.integers(len(wrong))] ^= 1 << rng.integers(8)
    return bytes(wrong)


@pytest.mark.parametrize("name", REAL)
@pytest.mark.parametrize("count", [150, slow(20_000)])
def test_any_bytes_are_refused_or_read_as_what_packs_to_them(name, count):
    rng, taken = np.random.default_rng(0), 0
    link = with_radio(name, processes=3, feedback_bits=4 if len(name) % 2 else None)
    headers, reports = header_format(link), report_format(link)
    idle, probe = (len(headers.pack(sent)) for sent in (IdleHeader(0, 0, 0), ProbeHeader(0, 0, 0, False)))
    lengths = [length_of([headers.bits])] * 2 + [idle, probe]  # by kind
    for _ in range(count):
        thin = 1 + rng.integers(3)  # fewer ones, so that more fields are in range
        data = np.bitwise_and.reduce(rng.integers(256, size=(thin, 32), dtype=np.uint8)).tobytes()
        length = lengths[data[0] >> 4 & 3]
        header = bytes([0x80 | data[0] & 0x3F]) + data[1 : length + (rng.random() < 0.05)]
        with contextlib.suppress(e.InputError):
            assert headers.pack(headers.unpack(header)) == header
            taken += 1
        with contextlib.suppress(e.InputError):
            report = reports.unpack(sent := data[: length_of([reports.bits]) + rng.choice([0, 0, 1, 2, 6, 7])], 0)
            if isinstance(report, ProbeRequest):
                assert bytes(report) == sent
            else:
                assert np.isfinite(report.message) and -1 <= report.status <= max(link.most_status, -1)
            taken += 1
    assert count // 20 < taken < 2 * count


@settings(max_examples=200)
@given(
    st.lists(st.binary(min_size=1, max_size=30) | st.integers(245, 260).map(lambda n: b"\7" * n), max_size=8),
    st.integers(0, 600),
    st.integers(0, 100),
    st.binary(max_size=4),
    st.integers(1, 50),
)
def test_a_hole_in_the_stream_takes_only_the_frames_that_it_touches(packets, start, length, junk, piece):
    frames = [frame_of(number, packet) for number, packet in enumerate([*packets, b"last"])]
    stream, ends = b"".join(frames[:-1]), np.cumsum([len(frame) for frame in frames])
    stream, deframer = stream[:start] + junk + stream[start + length :] + frames[-1], Deframer()
    for at in range(0, len(stream), piece):
        deframer.feed(stream[at : at + piece])
    spared = [p for p, f, end in zip(packets, frames, ends, strict=False) if not start < end < start + length + len(f)]
    written, read = enumerate([*packets, b"last"]), (packet for _, packet in deframer.packets)
    assert all(numbered in written for numbered in deframer.packets) and all(packet in read for packet in spared)
    assert len(deframer.packets) + deframer.lost == len(frames)


@given(st.integers(0, 90), st.integers(0, 90))
def test_a_stream_may_start_again_at_any_byte_that_has_arrived(one, other):
    packets, (start, arrived), deframer = [b"\1" * 19, bytes(19), b"\2" * 19], sorted([one, other]), Deframer()
    stream = b"".join(frame_of(number, packet) for number, packet in enumerate(packets))
    deframer.feed(stream[:arrived])
    deframer.restart(*divmod(start, 30), resumes=True)
    deframer.feed(stream[start:])
    assert len(stream) == 90 and deframer.packets == list(enumerate(packets)) and not deframer.lost


@pytest.mark.parametrize("name", REAL)
@pytest.mark.parametrize("deadline", [1, 4096])
def test_no_header_has_over_16_bytes_and_no_report_the_length_of_a_probe_request(name, deadline):
    link = replace(with_radio(name, processes=32), deadline=deadline)
    reports, request = report_format(link), len(bytes(ProbeRequest()))
    short = length_of([reports.bits])
    assert header_format(link).bits <= 128 and request not in (short, short + length_of([reports.status_bits]))


@given(
    st.integers(0, 2**40 - 1), st.integers(0, 2**32 - 1), st.integers(0, MAX_PACKET), st.booleans(), st.integers(4, 127)
)
def test_a_probes_header_comes_back_whole_or_is_refused(connection, packet, offset, resumes, wrong_bit):
    headers, sent = header_format(with_radio("brq-short")), ProbeHeader(connection, packet, offset, resumes)
    data = headers.pack(sent)
    assert headers.unpack(data) == sent
    with pytest.raises(e.InputError, match="malformed"):
        headers.unpack((int.from_bytes(data) ^ 1 << 127 - wrong_bit).to_bytes(16))


def test_a_frame_without_end_is_not_kept_and_the_longest_is():
    deframer = Deframer()
    for _ in range(5):
        deframer.feed(b"\1" * MAX_PACKET)
        assert len(deframer._partial) < 2 * MAX_PACKET
    frame = frame_of(0, b"\1" * MAX_PACKET)
    for piece in (frame[:-1], frame[-1:], frame):
        deframer.feed(piece)
    assert deframer.packets == [(0, b"\1" * MAX_PACKET)]


class Gremlin(Harness):
    """It alters, replays, repeats and drops headers, reports and variances."""

    def __init__(self, link, seed):
        super().__init__(link, seed)
        self.old_slots, self.old_reports = [], [None]

    def choose(self, choices):
        return choices[self.rng.integers(len(choices))]

    def wrong_slot(self):
        header, symbols = self.tx.send()
        self.old_slots.append(slot := (header, *self.carry(symbols)))
        other, random = self.choose(self.old_slots), self.rng.bytes(len(header))
        wrong = [
            (flipped(header, self.rng), *slot[1:]),
            (header[:2] + random[2:], *slot[1:]),
            (other[0], *slot[1:]),
            other,
            (header, *other[1:]),
            (header, slot[1], self.choose(VARIANCES)),
            (header, slot[1], self.rng.choice(VARIANCES, len(symbols))),
            (header, slot[1] * 1e150, slot[2]),
            (None, None, None),
        ]
        report = None
        for _ in range(1 + (self.rng.random() < 0.05)):
            with contextlib.suppress(e.InputError):
                report = self.rx.receive(*(self.choose(wrong) if self.rng.random() < 0.2 else slot))
        self.old_reports.append(report)
        if report and self.rng.random() < 0.25:
            status = bytes([self.rng.integers(3), self.rng.integers(2) << 7]) + bytes(7)
            appended = [report + tail[: self.rng.integers(1, 8)] for tail in (status, status[::-1][2:])]
            report = self.choose([flipped(report, self.rng), self.choose(self.old_reports), *appended])
        self.answer(report)

    def answer(self, report):
        """A report that is refused counts as lost."""
        try:
            super().answer(report)
        except e.InputError:
            self.tx.hear(None)


def cases():
    yield from ((name, seed, 120) for name in QUICK for seed in range(2))
    yield from (slow(name, seed, 600) for name in REAL for seed in range(2, 8))


@pytest.mark.filterwarnings("ignore:the receiver has decoded nothing")
@pytest.mark.parametrize(("name", "seed", "slots"), list(cases()))
def test_wrong_input_never_delivers_a_wrong_packet_and_the_link_recovers(name, seed, slots):
    buffer = 40_000 if name.endswith("-plain") and seed % 2 else None
    link = with_radio(name, processes=1 + seed % 3, feedback_bits=[None, 4][seed // 2 % 2], buffer=buffer)
    run = Gremlin(link if seed % 4 else replace(link, deadline=min(link.deadline, 6)), seed)
    for _ in range(slots):
        if run.tx.pending < 3000 and run.rng.random() < 0.6:
            run.write(*run.rng.integers(1, link.n // 4, size=2))
        run.wrong_slot()
    run.gain = 10 * 10 ** (link.purpose.snr_db / 10)
    run.drain()
    run.idle()
    assert run.in_order() and 0 < len(run.read) == len(run.written) - run.rx.lost
    run.write(*[100] * 20)
    run.drain(200)
    assert run.read[-20:] == run.written[-20:]
