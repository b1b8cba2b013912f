"""Standard NR HARQ. `test_sionna.py` holds its tables and bits against Sionna's."""

import numpy as np
import pytest

import ems_phy as e
from ems_phy.harq.signalling import Header
from ems_phy.ldpc.nr.mcs import CQI_TABLES, MCS_TABLES
from ems_phy.link.meter import Meter
from ems_phy.modem.scrambled import Demapped
from ems_phy.streaming.codec import Evidence
from ems_phy.streaming.transport import TransportCode


def test_each_cqi_but_the_lowest_is_an_mcs_of_its_table():
    for table, entries in CQI_TABLES.items():
        assert len(entries) == 15 and set(entries[1:]) <= set(MCS_TABLES[table])


def test_a_limited_buffer_moves_the_redundancy_versions():
    codec = TransportCode(1, 28, 8192)
    assert (codec.first_bits, codec.symbols, codec.code.graph.lifting) == (22_536, [2730, 2730, 2732], 352)
    reach = 27_656 * 3 // 2 // 3  # of 32 resource blocks at 64-QAM
    firsts = [codec.code.buffer[codec.start_of(slot)] - 2 * 352 for slot in range(4)]
    assert codec.code.buffer.max() + 1 - 2 * 352 == reach
    assert firsts == [column * reach // (66 * 352) * 352 for column in (0, 33, 56, 17)]


def test_a_code_block_stays_decoded():
    codec, meter, rng = TransportCode(1, 20, 8192), Meter(e.Decoder()), np.random.default_rng(0)
    payload, encoder, decoder = (
        rng.integers(2, size=codec.first_bits, dtype=np.uint8),
        codec.encoder(),
        codec.decoder(meter),
    )

    def outcome(first, second):
        signs = 1 - 2 * encoder.send(Header(0), lambda _: payload).reshape(3, 2, -1).astype(np.float32)
        llrs = (signs * np.float32([first, second])[:, None]).ravel()
        decoder.expect(Header(0))
        return decoder.receive(Header(0), Demapped(llrs), Evidence(np.inf, 0))

    assert len(codec.symbols) == 2 and not outcome(8, 0).decoded
    assert not any(outcome(-30, 0).decoded for _ in range(3))
    assert np.array_equal(outcome(-30, 8).payloads[0], payload)


def test_the_first_version_is_sent_until_it_gets_an_answer():
    encoder, payload = (
        TransportCode(1, 20, 1024).encoder(),
        np.random.default_rng(0).integers(2, size=9999, dtype=np.uint8),
    )
    silences = (False, True, True, False, True)
    slots = [
        encoder.send(Header(0, after_silence=silent), lambda count: payload[:count]).tobytes() for silent in silences
    ]
    assert [slots.index(slot) for slot in slots] == [0, 0, 0, 3, 4]


def test_a_fixed_mcs_sends_its_transport_block_at_most_four_times():
    good, hopeless = e.simulate("harq-nr", mcs=14, channel="awgn", snr_db=[12, -20], slots=100, workers=1)
    assert good.rate == good.throughput == 4352 / 4096 and (good.modulation, good.qam, good.first_bler) == (4, True, 0)
    assert (hopeless.delay, hopeless.outage, hopeless.deadline) == (4, 1, 4)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_outer_loop_holds_its_target_and_the_best_one_is_no_worse():
    options = {"snr_db": 15, "channel": "doppler:0.01", "code": "calibrated", "slots": 100_000, "workers": 1}
    usual, bold, best = e.simulate("harq-nr", target_bler=[0.1, 0.3, "best"], **options)
    assert (usual.first_bler, bold.first_bler) == pytest.approx((0.1, 0.3), abs=0.01)
    assert best.tuned_bler and best.throughput > 0.995 * max(usual.throughput, bold.throughput)
    assert (usual.feedback_bits_per_slot, usual.header_bits_per_slot) == (5, 21)


@pytest.mark.parametrize("demapper", ["exact", "iterative"])
def test_qam_has_the_error_rate_of_its_axes(demapper):
    options = {"snr_db": 6.4, "frame_errors": 150, "demapper": demapper, "workers": 1}
    pam, qam = e.ber("nr:500:1000", modulation=[4, "16qam"], **options)
    assert qam.qam and not pam.qam and qam.fer == pytest.approx(pam.fer, rel=0.3)


def test_the_outer_loop_recovers_at_once_from_a_blocked_channel():
    blocked_then_clear = e.Trace(np.repeat(10 ** (np.array([-10, 15]) / 10), 500))
    link = e.tune("harq-nr", channel=blocked_then_clear, code="calibrated")
    assert e.measure(link, link.purpose.snr_db, 100_000, channel=blocked_then_clear).throughput(4096).value > 0.96
