"""Standard NR HARQ. `test_sionna.py` holds its tables and bits against Sionna's."""

import runpy
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from harness import with_radio
from scipy import stats
from stored_links import stored

import ems_phy as e
from ems_phy.commands.links import link_jobs
from ems_phy.harq.messages import Message
from ems_phy.harq.scheduler import HARQ_IDS, uses_by_symbols
from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.ldpc.nr.mcs import CQI_TABLES, MCS_TABLES
from ems_phy.link.calibration import deviation
from ems_phy.link.grants import scheduler_of
from ems_phy.modem.scrambled import Demapped
from ems_phy.options.declaration import checked
from ems_phy.options.point import Point
from ems_phy.streaming.codec import Meter, MutualInformation
from ems_phy.streaming.transport import TransportCode
from ems_phy.support.compilable import Rows
from ems_phy.support.files import data_folder
from ems_phy.tuning.standard import StandardTuner


def tuner_of(**options):
    [job] = link_jobs(checked(Point, {"protocol": "harq-nr", **options}))
    return StandardTuner(job.target, job.target.nr)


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
    codec, meter, rng = TransportCode(1, 20, 8192), Meter(), np.random.default_rng(0)
    payload, encoder, decoder = (
        rng.integers(2, size=codec.first_bits, dtype=np.uint8),
        codec.encoder(),
        codec.decoder(e.Decoder(), meter),
    )
    encoder.begin(0)
    decoder.begin(0)

    def outcome(first, second):
        signs = 1 - 2 * encoder.send(Header(0), lambda _: payload).reshape(3, 2, -1).astype(np.float32)
        llrs = (signs * np.float32([first, second])[:, None]).ravel()
        decoder.expect(Header(0))
        return decoder.receive(Header(0), Demapped(llrs), MutualInformation(np.inf, 0))

    assert len(codec.symbols) == 2 and not outcome(8, 0).decoded
    assert not any(outcome(-30, 0).decoded for _ in range(3))
    assert np.array_equal(outcome(-30, 8).payloads[0], payload)


def test_the_first_version_is_sent_until_it_gets_an_answer():
    encoder, payload = (
        TransportCode(1, 20, 1024).encoder(),
        np.random.default_rng(0).integers(2, size=9999, dtype=np.uint8),
    )
    encoder.begin(0)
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
@pytest.mark.slow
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


@pytest.mark.parametrize(("table", "error_rate"), [(1, 0.1), (2, 0.1), (3, 1e-5), (4, 0.1)])
def test_a_cqi_starts_where_its_tables_error_rate_is_met(table, error_rate):
    """TS 38.214, 5.2.2.1. The calibration's normal tail stands for an error rate that real bits cannot show here."""
    tuner, cqi = tuner_of(mcs_table=table), 9
    level = tuner._calibrated[MCS_TABLES[table].index(CQI_TABLES[table][cqi - 1])]
    calibration, curve = level.model.calibration, level.curve
    gain, load = 10 ** (tuner._cqi_db[cqi] / 10), level.model.size.load
    surplus = calibration.worth_of(0, float(curve(gain)) / load) - 1 - calibration.level_after(1)
    deviations = surplus * load / (calibration.scatter * deviation(float(curve.dispersion(gain)), 4096))
    assert deviations == pytest.approx(stats.norm.isf(error_rate), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("table", "least", "most"), [(1, 0.04, 0.2), (3, 0, 0.0005)])
def test_real_bits_at_a_cqi_fail_as_its_table_allows(table, least, most):
    link = e.tune("harq-nr", mcs_table=table, mcs=MCS_TABLES[table].index(CQI_TABLES[table][8]))
    failing = e.measure(link, float(tuner_of(mcs_table=table)._cqi_db[9]), 6000, channel="awgn").first_bler()
    assert least <= failing.value <= most


def test_a_sized_slot_keeps_to_what_the_standard_allows():
    link, rng, sizes = with_radio("harq-nr-sized", processes=8), np.random.default_rng(0), set()
    scheduler, whole = scheduler_of(link, Rows(Message)), uses_by_symbols(link.uses)
    for slot in range(3000):
        if slot % 12 == 0:
            scheduler.clear()
        now, level = scheduler.now, int(rng.integers(len(link.rates)))
        marks = int(rng.integers(1 << now.end - now.first))
        header = Header(0, marks or NO_STATUS, 1.0, level, float(rng.exponential(10)), False, rng.random() < 0.1)
        fresh = scheduler.advance(header if scheduler.accepts(header) else header._replace(status=NO_STATUS))
        blocks = [scheduler.rows[index] for index in range(now.first, now.end)]
        granted = [block.uses for block in blocks if block.uses]
        sizes |= {(len(granted), fresh)}
        assert min(granted) >= 2 * (whole[14] - whole[13]) and link.uses - 28 < sum(granted) <= link.uses
        assert sum(not block.acknowledged for block in blocks) * 8 <= HARQ_IDS
    assert sizes == {(1, True), (1, False), (2, True), (2, False)}


def test_a_block_is_demapped_iteratively_across_its_modulations():
    link, seen = stored("harq-nr-sized"), []
    levels = tuple(replace(level, model=replace(level.model, demapper="iterative")) for level in link.mcs_levels)
    link = replace(levels[10], adaptation=replace(link.adaptation, mcs_levels=levels))
    counts = e.measure(link, 10, 150, channel="doppler:0.05", observe=seen.append)
    rising = (
        before for before, slot in pairwise(seen) if levels[slot.mcs_level].pam.bits > levels[before.mcs_level].pam.bits
    )
    assert not all(before.last for before in rising) and counts.throughput(4096).value > 0.6


def test_a_sized_link_is_validated_without_its_outer_loop():
    unvalidated = tuner_of(retransmissions="sized", subbands=4).unvalidated()
    assert not unvalidated.link.adaptation and unvalidated.link.scheme == "incremental"


@pytest.mark.slow
def test_prediction_and_sized_retransmissions_each_gain_with_real_bits():
    options = {"snr_db": 15, "channel": "doppler:0.02", "processes": 4, "target_bler": "best", "delay": 10}
    links = [e.tune("harq-nr", **options, **more) for more in ({}, {"adapt": True})]
    links.append(e.tune("harq-nr", **options, adapt=True, retransmissions="sized"))

    def throughput(link, slots):
        return e.measure(link, 15, slots, channel="doppler:0.02", seed=1).throughput(4096).value

    modelled = [throughput(replace(link, calibrated=True), 2_000_000) for link in links]
    assert modelled[0] < 1.47 and 1.51 < modelled[1] < 1.55 and 1.65 < modelled[2] < 1.75
    for link in links[1:]:
        assert 0.99 < throughput(link, 8000) / throughput(replace(link, calibrated=True), 8000) < 1.03


@pytest.mark.slow
def test_the_conformance_points_of_a_base_station():
    pytest.importorskip("sionna")
    script = runpy.run_path(str(data_folder("experiments") / "conformance.py"))
    link = script["conformance_link"]()
    assert round(link.rate * link.n) == 50_184  # the payload of G-FR1-A5-13
    for antennas, snr_db in script["REQUIRED_SNR_DB"].items():
        assert script["share_of_peak"](link, antennas, snr_db, 2000).low > 0.7
