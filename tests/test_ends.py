"""The two ends, as a user with a channel of their own meets them."""

import hashlib
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from harness import Harness, with_radio
from stored_links import REAL, stored
from tiers import quick_only

import ems_phy as e
from ems_phy.harq.signalling import Header
from ems_phy.link import queue
from ems_phy.link.episodes import encoder_of
from ems_phy.link.header import ProbeHeader, header_format
from ems_phy.modem.interleaver import interleaver
from ems_phy.simulation import channel

KINDS = ["harq-inr-short", "harq-inr-p-short", "brq-ems-short", "ems-3-short", "brq-adapted", "harq-vl", "ems-layers"]
ENDLESS = [name for name in REAL if not name.startswith("harq-nr") and name != "ems"]
CLEAR = 1e4


@pytest.mark.parametrize("name", REAL)
@pytest.mark.parametrize("processes", [1, 3])
def test_packets_come_out_whole_in_order_and_once_though_headers_and_reports_are_lost(name, processes):
    link = with_radio(name, processes=processes)
    run, slot_bytes = Harness(link), int(link.rate * link.n / 8)
    for _ in range(3):
        run.write(1, 3 * slot_bytes, 7, slot_bytes)
        run.drain(header_loss=0.1, report_loss=0.1)
    if name in ENDLESS:
        assert run.read == run.written
    run.idle()
    assert run.in_order() and run.read and len(run.read) + run.rx.lost == len(run.written)


@pytest.mark.parametrize("name", KINDS)
def test_a_slot_has_the_form_that_a_phy_expects(name):
    run, powers = Harness(stored(name)), []
    run.tx.write(bytes(1 << 17))
    pams = run.link.codec.pams if name in ("harq-vl", "ems-layers") else [level.pam for level in run.link.mcs_levels]
    most_power = 2 if name == "ems-layers" else run.link.rules[0].power_levels.max()
    peak = max(pam.points.max() for pam in pams) * np.sqrt(most_power / 2)
    for _ in range(60):
        header, symbols = run.tx.send()
        long = isinstance(header_format(run.link).unpack(header), ProbeHeader) or name in ("harq-vl", "ems-layers")
        assert type(header) is bytes and len(header) <= (16 if long else 8)
        assert symbols.shape == (run.link.n // 2,) and symbols.dtype == complex
        assert np.abs(symbols.view(float)).max() <= peak * (1 + 1e-9)
        powers.append(np.mean(np.abs(symbols) ** 2))
        run.answer(run.rx.receive(header, *run.carry(symbols)))
    assert np.mean(powers) == pytest.approx(1, abs=0.15 if name == "harq-inr-p-short" else 0.03)


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("feedback_bits", [None, 5])
def test_the_ends_count_as_the_simulator_does_on_its_signals(name, feedback_bits, monkeypatch):
    """Bytes and records are one protocol: the same headers and reports follow from the same noise."""
    link, slots, noises, carry = with_radio(name, feedback_bits=feedback_bits), [], [], channel.carry

    def tapped(symbols, gain, rng):
        signal, power = carry(symbols, gain, rng)
        noises.append((signal / np.sqrt(gain) - symbols).view(complex) / np.sqrt(2))
        return signal, power

    monkeypatch.setattr(channel, "carry", tapped)
    monkeypatch.setattr("ems_phy.simulation.batches.WARM_UP", 0)
    monkeypatch.setattr("ems_phy.simulation.batches.GROUPS", 1)
    e.measure(link, 10, 30, observe=slots.append)
    payloads = iter(slot.payload for slot in slots if len(slot.payload))
    monkeypatch.setattr(queue.PacketQueue, "take", lambda self, bits: next(payloads) if bits else np.zeros(0, np.uint8))
    run, form, (order, _) = Harness(link, gain=CLEAR).connect(), header_format(link), interleaver(link.n // 2)
    tx, rx = run.tx, run.rx
    tx.write(bytes(1 << 17))
    for slot, noise in zip(slots, noises, strict=True):
        header, symbols = tx.send()
        tx.hear(report := rx.receive(header, symbols + noise[order], 1 / slot.gain))
        assert form.unpack(header)[2:] == form.unpack(slot.header)[2:]  # all but the round, which starts anywhere
        assert report[:6] == slot.report[:6] and len(report) == len(slot.report)


@pytest.mark.parametrize("name", ["harq-inr-short", "ems-3-short", "brq-short"])
def test_a_result_gives_the_bits_of_the_formats(name):
    [result] = e.simulate(link=stored(name), slots=1, workers=1)
    run = Harness(stored(name), gain=CLEAR).connect()
    run.write(10)
    header, symbols = run.tx.send()
    bits = {"harq-inr-short": (22, 1), "ems-3-short": (30, 2), "brq-short": (32, 65)}[name]
    assert (result.header_bits_per_slot, int(result.feedback_bits_per_slot)) == bits
    assert [len(header), len(run.rx.receive(header, *run.carry(symbols)))] == [-(-count // 8) for count in bits]


@pytest.mark.parametrize("name", quick_only(["brq-short"], REAL[:13]))
def test_losses_and_framing_cost_little(name):
    """Each loss costs about its slot. The runs meet the same gains as the simulator, so little chance is left."""
    link, slots = stored(name), []
    ideal = e.measure(link, 10, 1500, observe=slots.append)

    def share(loss):
        run = Harness(link).connect()
        run.write(*[1500] * 1000)
        for slot in slots:
            run.gain = slot.gain
            run.slot(loss, loss)
        return 8 * 1500 * (len(run.read) + 0.5) / ideal.delivered_bits

    assert share(0) > 0.975 and share(0.02) > 0.93


@pytest.mark.parametrize("name", ["harq-inr-short", "brq-short", "ems-3-short", "harq-vl"])
@pytest.mark.parametrize("lost", ["header_loss", "report_loss"])
def test_a_long_blackout_costs_no_data_and_is_told_once(name, lost):
    run = Harness(with_radio(name, processes=2)).connect()
    run.write(*[500] * 12)
    with pytest.warns(UserWarning, match="heard no report for 256 slots") as told:
        for slot in range(1100):
            run.slot(**{lost: slot > 4})
    assert len(told) == 1
    run.drain()
    assert run.read == run.written and run.rx.lost == 0


def test_a_packet_is_pending_until_nothing_can_hold_it_back():
    """The receiver cannot know that the slot whose header it missed was idle."""
    run = Harness(with_radio("brq-short", processes=4), gain=CLEAR).connect()
    run.slot(header_loss=1)
    run.write(10)
    assert run.tx.pending == 10
    run.drain()
    assert run.read == run.written


@pytest.mark.parametrize("name", ["harq-inr-short", "brq-short", "ems-3-short"])
@pytest.mark.parametrize("cause", ["deadline", "false ACK"])
@pytest.mark.parametrize("processes", [1, 2])
def test_a_dropped_episode_loses_only_the_packets_that_it_touches(name, cause, processes):
    link = replace(with_radio(name, processes=processes), deadline=3)
    run, ack, size = Harness(link, gain=CLEAR).connect(), None, 40
    run.write(*[size] * 100)
    while run.tx.pending:
        header, symbols = run.tx.send()
        ruined = run.slots - 4 in range(0, processes * (3 if cause == "deadline" else 1), processes)
        report = run.rx.receive(header, symbols, np.inf if ruined else 1 / CLEAR)
        ack = ack or report
        run.answer(ack if ruined and cause == "false ACK" else report)
    frame, block = size + 11, round(link.rate * link.n) // 8
    touched = range(4 * block // frame, (5 * block - 1) // frame + 1)
    missing = [index for index, packet in enumerate(run.written) if packet not in run.read]
    assert set(touched[1:-1]) <= set(missing) <= set(touched) and run.rx.lost == len(missing) and run.in_order()


def test_idle_slots_tell_of_the_last_packets_that_were_lost():
    run = Harness(stored("harq-nr-mcs"), gain=1e-3)
    run.write(*[1] * 200)
    run.drain()
    assert run.rx.lost == 0
    header, symbols = run.tx.send()
    assert not symbols.any()
    run.answer(run.rx.receive(header, None, None))
    run.slot()
    assert (run.read, run.rx.lost) == ([], 200)


@pytest.mark.parametrize(("name", "processes"), [("harq-nr-mcs", 2), ("ems", 3), ("harq-inr-short", 2)])
def test_the_queue_drains_though_one_process_is_never_heard(name, processes):
    run = Harness(with_radio(name, processes=processes), gain=CLEAR)
    run.write(*[400] * 12)
    while run.tx.pending and run.slots < 1000:
        run.slot(header_loss=run.slots % processes == 0)
    arrived = len(run.read)
    assert not run.tx.pending and arrived and run.in_order()
    run.idle()
    assert len(run.read) == arrived == len(run.written) - run.rx.lost


@pytest.mark.parametrize(("name", "gain"), [("ems-4", 5.0), ("brq-adapted", 1.0), ("harq-nr", 1.0)])
def test_a_short_queue_makes_a_block_that_a_weak_slot_can_carry(name, gain):
    slots = []
    for size in (20, 2000):
        run = Harness(stored(name), gain=30.0)
        run.write(40_000)
        run.drain()
        run.write(size)
        header, symbols = run.tx.send()
        run.gain = gain
        slots.append(run.rx.receive(header, *run.carry(symbols)) and run.rx.read())
    assert [len(packets) for packets in slots] == [1, 0]


def test_a_chain_ends_on_a_low_level_once_the_queue_is_empty():
    """A block without new bits must not need the strong slot that its parent's level does."""
    link = stored("brq-adapted")
    encoder, source = encoder_of(link), lambda count: np.zeros(count, np.uint8)
    encoder.begin(40)
    for header in (Header(link.rates[40] * link.n, mcs_level=40), Header(0.0, mcs_level=20)):
        encoder.send(header, source)
        assert encoder.mcs_level == header.mcs_level


@pytest.mark.parametrize("name", KINDS)
def test_each_symbol_may_have_a_variance_of_its_own(name):
    run = Harness(stored(name))
    run.write(*[700] * 6)
    while run.tx.pending:
        header, symbols = run.tx.send()
        variances = 1 / (15 * run.rng.exponential(size=len(symbols)))
        symbols = symbols + np.sqrt(variances / 2) * run.rng.standard_normal(2 * len(symbols)).view(complex)
        symbols[::10], variances[::10] = 1e200, np.inf
        run.answer(run.rx.receive(header, symbols, variances))
        assert run.slots < 80
    assert run.read == run.written


def test_an_odd_slot_and_a_protocol_of_ones_own():
    class Timid:
        scheme, inner = "backtrack", stored("brq-short").protocol
        rate, information, feedback = inner.rate, inner.information, inner.feedback

        def append(self, message):
            return self.inner.append(message) / 2

        def power(self, message):
            return 1.3 if message is None else 0.9

    for link in (replace(stored("brq-short"), protocol=Timid()), stored("arq-odd")):
        run = Harness(link)
        run.write(300, 1, 300)
        run.drain(header_loss=0.1)
        assert run.read == run.written


def test_any_bytes_of_any_allowed_length():
    run = Harness(stored("harq-nr-mcs"), gain=CLEAR)
    run.written = [b"\0", b"\xff" * 1000, bytes(1000), b"\1" * 250, run.rng.bytes(1 << 16)]
    for kind, packet in zip((bytes, bytearray, memoryview, bytes, bytes), run.written, strict=True):
        run.tx.write(kind(packet))
    run.drain()
    assert run.read == run.written and {type(packet) for packet in run.read} == {bytes}


def test_the_queue_has_a_limit(monkeypatch):
    monkeypatch.setattr(queue, "MAX_PENDING", 3000)
    run = Harness(stored("brq-short"))
    run.write(2000)
    with pytest.raises(e.InputError, match="queue is full"):
        run.tx.write(bytes(1001))
    run.drain()
    run.tx.write(bytes(3000))


def test_bad_input_is_named_and_changes_nothing(monkeypatch):
    monkeypatch.setattr("ems_phy.link.connection.secrets.randbelow", lambda count: 12345)
    runs = [Harness(stored("brq-short")) for _ in range(2)]
    for run in runs:
        run.write(2000)
    calm, (tx, rx) = runs[0], (runs[1].tx, runs[1].rx)

    def refused(cause, call, *arguments):
        with pytest.raises(e.InputError, match=cause):
            call(*arguments)

    while calm.tx.pending:
        for packet in (b"", bytes((1 << 20) + 1), "text", 5):
            refused("packet", tx.write, packet)
        refused("no slot is waiting", tx.hear, None)
        (header, symbols), again = calm.tx.send(), tx.send()
        assert header == again[0] and np.array_equal(symbols, again[1])
        refused("hear the report", tx.send)
        symbols, variance = calm.carry(symbols)
        for wrong in (b"", header[:-1], header + b"\0", header.hex(), bytes(len(header)), list(header)):
            refused("header", rx.receive, wrong, symbols, variance)
        for wrong in (symbols[1:], symbols[None], np.append(symbols[1:], np.nan), np.append(symbols[1:], np.inf), ""):
            refused("symbols", rx.receive, header, wrong, variance)
        if not isinstance(header_format(calm.link).unpack(header), ProbeHeader):
            refused("symbols", rx.receive, header, None, variance)
        for wrong in (-1e-9, np.nan, [1.0, 2.0], 1j, None, np.ones((len(symbols), 1))):
            refused("variance", rx.receive, header, symbols, wrong)
        report = calm.rx.receive(header, symbols, variance)
        assert rx.receive(header, symbols, variance) == report
        for wrong in (b"", report[:-1], report + b"\0", b"\xff" * 9, "ACK", True):
            refused("report", tx.hear, wrong)
        calm.answer(report)
        tx.hear(report)
    assert rx.read() == calm.read == calm.written
    for end in (e.Transmitter, e.Receiver):
        refused("ideal", end, stored("brq-ideal"))
        refused("load_link", end, "link.json")


def test_the_example_sends_a_file_between_two_processes(tmp_path):
    (source := tmp_path / "source.bin").write_bytes(data := np.random.default_rng(0).bytes(30_000))
    link, example = e.save_link(stored("brq"), tmp_path / "link.json"), Path(__file__).parent.parent / "examples"
    command = [
        sys.executable,
        example / "send_file.py",
        source,
        tmp_path / "copy.bin",
        "--link",
        link,
        "--loss",
        "0.05",
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 and "100%" in done.stderr, done.stderr
    assert (tmp_path / "copy.bin").read_bytes() == data and done.stdout.count(hashlib.sha256(data).hexdigest()) == 2
