"""EMS with many messages, at long delays and in short slots."""

from dataclasses import replace

import numpy as np
import pytest

import ems_phy as e
from ems_phy.ldpc.crc import CRCS


@pytest.mark.slow
def test_more_messages_never_hurt():
    results = e.simulate([f"ems-{n}" for n in (3, 4, 5, 8, 16)], snr_db=20, code="calibrated", slots=200_000, workers=1)
    throughputs = np.array([result.throughput for result in results])
    assert (np.diff(throughputs) > -0.002).all() and throughputs[3] > 1.01 * throughputs[1]


@pytest.mark.slow
def test_ems_on_the_chain_has_n_messages_and_whole_units(tmp_path):
    link, seen = e.tune("ems-8", snr_db=20), []
    counts = e.measure(link, 20, 600, observe=seen.append)
    assert link.code_name == "designed chain" and not counts.dropped_bits
    assert {slot.feedback.message for slot in seen if not slot.feedback.ack} == set(range(7))
    units = 7 * np.array([slot.new_bits for slot in seen]) / link.codec.first_bits
    assert np.mean(np.abs(units - np.rint(units)) > 0.01) <= counts.status_reports / counts.slots
    again = e.load_link(e.save_link(link, tmp_path / "link.json"))
    assert e.measure(again, 20, 50) == e.measure(link, 20, 50)


def test_a_first_slot_may_be_too_short_for_its_units():
    code, rng = e.WindowCode(e.load_code("ems-3-pam128"), 50, 1051), np.random.default_rng(0)
    encoder, decoder, payload = e.StreamEncoder(code), e.StreamDecoder(code), rng.integers(2, size=(2, code.unit_bits))
    assert decoder.add(20 - 40.0 * encoder.append(payload), 2) == [] and payload.size > code.slot_bits
    assert np.array_equal([unit.bits for unit in decoder.add(20 - 40.0 * encoder.append(), 0)], payload)
    with pytest.raises(e.InputError, match="needs 1050 bits"):
        replace(code, slot_bits=1049)


def test_more_delay_helps():
    short, long = e.simulate("ems-3", snr_db=30, delay=[2.5, 4.5], code="calibrated", slots=200_000, workers=1)
    assert long.rate > 7 * 11 / 13 and long.delay > 3 and long.throughput > max(0.9 * long.limit, short.throughput)


@pytest.mark.parametrize("bits", CRCS)
def test_each_crc_finds_every_short_burst(bits):
    word = CRCS[bits].attach(np.random.default_rng(bits).integers(2, size=40))
    bursts = np.arange(1, 1 << min(bits, 11))[:, None] >> np.arange(len(word)) & 1
    assert CRCS[bits].holds(word[None])[0] and not CRCS[bits].holds(np.uint8(word ^ np.roll(bursts, 7, 1))).any()


@pytest.mark.slow
def test_short_slots_get_a_short_crc_unless_it_is_fixed(tmp_path):
    options = {"n": 256, "modulation": 8, "shaping": 0.95, "rate": 1.6}
    usual, safe = e.tune("ems-3", **options), e.tune("ems-3", crc=16, **options)
    assert usual.codec.crc < safe.codec.crc == 16
    counts = e.measure(usual, 10, 300)
    assert counts.throughput(256).value > e.measure(safe, 10, 300).throughput(256).value and not counts.dropped_bits
    assert e.measure(e.load_link(e.save_link(usual, tmp_path / "link.json")), 10, 300) == counts
    with pytest.raises(e.InputError, match="crc"):
        e.tune("brq", code="nr", crc=8)
