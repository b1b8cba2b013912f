"""Late, short, lost and wrong reports; pilots; sub-bands; a rate that follows the channel."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from stored_links import stored
from tiers import quick_only

import ems_phy as e
from ems_phy.harq.signalling import NO_STATUS, Report
from ems_phy.link.conditions import Impairments
from ems_phy.modem.pilots import usable_gain
from ems_phy.simulation.conditions.pilots import EstimatedChannel
from ems_phy.simulation.draws import Draws, draws_for, streams_of
from ems_phy.simulation.path import NOT_MISREAD
from ems_phy.simulation.run import run_link
from ems_phy.simulation.uplink import Uplink
from ems_phy.support.files import data_folder

SLOTS, DEADLINE = 24, 12
ARRIVES, LOST, MISREAD = 0.9, 0.0, 0.5  # against a loss of 0.4 and an error of 0.4
TRACE = data_folder("channel") / "sample-trace.csv"
KINDS = ["harq-inr", "brq", "ems-3", "brq-adapted", "harq-nr"]


def flawed(kind, **flaws):
    return replace(stored(kind), radio=Impairments(**flaws), deadline=DEADLINE)


def slots_on(link, gains, chances=None):
    slots, streams = [], streams_of(0, 0)
    draws = draws_for(gains, link.radio, streams)
    draws = (
        draws if chances is None else draws._replace(of_conditions={"feedback": np.resize(chances, (len(gains), 2))})
    )
    return run_link(link, draws, SLOTS, streams.signals, slots.append), slots


def rayleigh(seed, link):
    return 10 * np.random.default_rng(seed).exponential(size=(SLOTS + DEADLINE * link.radio.processes, 1))


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(
    fates=st.lists(st.tuples(st.sampled_from([ARRIVES, LOST, MISREAD]), st.floats(0, 0.999)), min_size=3, max_size=20),
    processes=st.integers(1, 3),
    bits=st.integers(2, 5),
    seed=st.integers(0, 1000),
)
def test_whatever_befalls_the_reports_deliveries_are_right_and_in_order(kind, fates, processes, bits, seed):
    link = flawed(kind, processes=processes, feedback_bits=bits, feedback_loss=0.4, feedback_error=0.4)
    counts, slots = slots_on(link, rayleigh(seed, link), np.array(fates))
    delivered = dropped = 0
    for process in range(processes):
        waiting = np.zeros(0, np.uint8)
        for slot in (slot for slot in slots if slot.process == process):
            waiting, count = np.append(waiting, slot.payload), len(slot.delivered)
            assert np.array_equal(slot.delivered, waiting[:count])
            waiting, delivered = waiting[count:], delivered + count
            if slot.last:
                waiting, dropped = waiting[:0], dropped + len(waiting)
        assert not len(waiting)
    assert (counts.delivered_bits, counts.dropped_bits, counts.undetected_errors) == (delivered, dropped, 0)
    assert delivered + dropped == sum(len(slot.payload) for slot in slots)
    assert (dropped > 0) == (counts.false_acks + counts.outages > 0)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=3)
@given(seeds=st.lists(st.integers(0, 1000), min_size=2, max_size=2, unique=True), processes=st.integers(1, 3))
def test_the_transmitter_learns_of_the_channel_by_the_reports_alone(kind, seeds, processes):
    link, reports, sent = flawed(kind, processes=processes, feedback_bits=4), {}, []
    heard, send = Uplink.heard, e.Transmitter.send_record

    def replayed(self, feedback, mcs_level, slot):
        return reports.setdefault(slot, heard(self, feedback, mcs_level, slot))

    def tapped(self, *arguments, **options):
        sent.append(found := send(self, *arguments, **options))
        return found

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Uplink, "heard", replayed)
        patch.setattr(e.Transmitter, "send_record", tapped)
        first, second = (slots_on(link, rayleigh(seed, link))[1] for seed in seeds)
    assert [slot.feedback for slot in first] != [slot.feedback for slot in second]
    for slot, again in zip(sent[: len(first)], sent[len(first) :], strict=True):
        assert slot.sent == again.sent and np.array_equal(slot.symbols, again.symbols)


@pytest.mark.parametrize("kind", KINDS)
def test_a_lost_report_loses_no_data(kind):
    counts = e.measure(replace(stored(kind), radio=Impairments(feedback_loss=0.3), deadline=256), 10, 150)
    assert counts.dropped_bits == 0 < counts.delivered_bits


@pytest.mark.parametrize("kind", quick_only(KINDS[:3], [*KINDS, "harq-vl"]))
def test_a_lost_header_costs_about_its_slot_with_real_and_calibrated_codes(kind):
    link = replace(stored(kind), deadline=256)
    clear = e.measure(replace(link, calibrated=True), 10, 400, observe=id).throughput(link.n).value
    for calibrated in (False, True):
        lossy = replace(link, radio=Impairments(header_loss=0.2), calibrated=calibrated)
        counts = e.measure(lossy, 10, 400, observe=id)
        assert counts.dropped_bits == 0 and 0.7 < counts.throughput(link.n).value / clear < 0.9


def test_header_loss_is_honoured_by_tuning_limits_and_tables(cli):
    """An ideal BRQ meets a channel whose gain is 0 in that share of the slots."""
    [found] = ideal_brq(header_loss=0.1)
    information = e.capacity(10**1.5 * np.random.default_rng(0).exponential(size=200_000))
    information[::10] = 0
    best = np.minimum(information, np.quantile(information, 0.6)).mean()
    assert (found.matched_limit, found.throughput) == pytest.approx((best, best), rel=0.01) and found.header_loss == 0.1
    assert found.delay == pytest.approx(2.5, abs=0.03) and found.limit > 1.1 * best
    words = ("simulate", "--protocol", "brq", "--snr-db", 15, "--code", "ideal", "--header-loss", "0,0.1")
    assert "header loss" in cli(*words, "--workers", 1)


def test_a_report_is_heard_a_round_of_processes_later():
    link = flawed("brq", processes=3)
    gains = np.resize([[0.01], [1e4], [1e4]], (SLOTS + 3 * DEADLINE, 1))
    _, slots = slots_on(link, gains)
    assert [slot.process for slot in slots[:9]] == [0, 1, 2] * 3
    assert [slot.new_bits > 0 for slot in slots[:9]] == [True] * 3 + [False, True, True] * 2


@pytest.mark.parametrize("bits", [1, 2, 5])
def test_a_report_has_no_more_words_than_its_bits_allow(bits):
    codebook = flawed("brq", feedback_bits=bits).codebooks[0]
    uplink = Uplink([codebook], True, np.zeros(1, bool), np.full(1, NOT_MISREAD))
    gains = np.geomspace(0.01, 9, 500).tolist()
    heard = [uplink.heard(Report(False, gain, -1, gain), 0, 0).message for gain in gains]
    assert len(set(heard)) == 2**bits - 1 and all(np.array(heard) <= gains)


def test_a_report_with_a_status_is_misread_like_any_other():
    uplink = Uplink([flawed("brq").codebooks[0]], False, np.zeros(2, bool), np.array([NOT_MISREAD, 0.5]))
    clear, misread = (uplink.heard(sent := Report(False, 3.0, 2, 3.0), 0, slot) for slot in range(2))
    assert clear == sent and misread.status == NO_STATUS and abs(misread.message - 3.0) > 0.5


def test_a_status_report_is_charged_a_bit_for_each_message_that_it_can_mark():
    [result] = e.simulate("harq-vl", code="ideal", gain_error_db=1, rate=1.35, slots=2000, workers=1)
    assert result.status_reports > 50 and "decodes with the true one" in result.note
    assert result.feedback_bits_per_slot == pytest.approx(65 + 49 * result.status_reports / result.slots)


def test_an_adaptive_link_recovers_at_once_from_a_blocked_channel():
    """Half of the slots carry C(15 dB), so that 1.257 is the most. A loop that winds up gives 1.17."""
    channel = e.Trace(np.repeat(10 ** (np.array([-30, 15]) / 10), 2000))
    link = e.tune("harq-inr", channel=channel, code="ideal", adapt=True, deadline=4, delay=2.2)
    assert e.measure(link, link.purpose.snr_db, 200_000, channel=channel).throughput(4096).value > 1.23


def test_the_estimate_misses_as_least_squares_does_and_the_whole_slot_refines_it():
    air, pam, rng = (
        EstimatedChannel(Impairments(pilots=32, subbands=2), 4064, np.random.default_rng(0)),
        e.Pam(4),
        np.random.default_rng(1),
    )
    gains, errors, by_pilots, refined = np.array([30.0, 3.0]), [], [], []
    for _ in range(400):
        symbols = pam.modulate(rng.integers(2, size=2 * 4064))
        reception, _ = air.carry(symbols, gains, 1.0, pam.ripple)
        errors.append(np.mean((reception.signal - np.sqrt(reception.gain) * symbols) ** 2))
        by_pilots.append(reception.gain[2])
        refined.append(reception.bands[1])
    assert np.mean(errors) == pytest.approx(1, abs=0.01)
    assert np.mean(refined) == pytest.approx(usable_gain(3.0, 1 / 8), rel=0.01)
    assert np.std(refined) < 0.2 * np.std(by_pilots)


@pytest.mark.parametrize("kind", ["harq-inr", "brq"])
def test_real_and_calibrated_codes_agree_with_every_flaw_at_once(kind):
    flaws = Impairments(processes=2, feedback_bits=5, feedback_loss=0.02, feedback_error=0.02, pilots=64, subbands=4)
    link = replace(stored(kind), radio=flaws, n=4096 + 64)
    real, modelled = (e.measure(replace(link, calibrated=flag), 10, 500, observe=id) for flag in (False, True))
    assert real.throughput(link.n).value == pytest.approx(modelled.throughput(link.n).value, rel=0.04)
    assert real.undetected_errors == 0 and real.energy / real.slots == pytest.approx(1, abs=0.01)


def ideal_brq(**options):
    return e.simulate("brq", snr_db=15, code="ideal", slots=200_000, workers=1, **options)


def test_processes_stretch_the_latency_and_leave_the_throughput():
    one, four = ideal_brq(processes=[1, 4])
    assert four.throughput == pytest.approx(one.limit, rel=0.005) and four.delay == pytest.approx(2.5, abs=0.03)
    assert four.latency == pytest.approx(4 * (one.latency - 1) + 1, rel=0.03) and four.latency_p50 % 4 == 1
    assert (one.feedback_bits_per_slot, one.header_bits_per_slot) == (65, 35)


def test_a_quantiser_is_chosen_for_throughput():
    one, five = ideal_brq(feedback_bits=[1, 5])
    assert one.throughput == pytest.approx(e.limits("arq", snr_db=15)[0].throughput, rel=0.01)
    assert 0.985 * five.limit < five.throughput < five.limit and five.feedback_bits_per_slot == 5


def test_sub_bands_take_the_limit_towards_the_ergodic_capacity():
    [found] = ideal_brq(subbands=16)
    information = e.capacity(10**1.5 * np.random.default_rng(0).exponential(size=(50_000, 16))).mean(axis=1)
    assert found.limit == pytest.approx(np.minimum(information, np.quantile(information, 0.6)).mean(), rel=0.003)
    assert found.throughput == pytest.approx(found.limit, rel=0.003)


def test_adaptation_gains_on_slow_fading_and_holds_the_delay():
    [found] = ideal_brq(adapt=True, channel="doppler:0.02")
    assert found.throughput > 2.09 > 1.05 * found.limit and found.delay == pytest.approx(2.5, abs=0.02)
    assert found.header_bits_per_slot > 0 == found.dropped_bits


@pytest.mark.parametrize("kind", ["brq-adapted", "harq-nr"])
def test_an_adaptive_link_is_the_same_from_its_file(kind, tmp_path):
    loaded = e.load_link(e.save_link(stored(kind), tmp_path / "link.json"))
    assert len(loaded.mcs_levels) > 20 and e.measure(loaded, 10, 40) == e.measure(stored(kind), 10, 40)


def test_draws_that_do_not_fit_the_radio_are_refused():
    with pytest.raises(IndexError, match="do not fit the radio"):
        run_link(flawed("brq", subbands=2), Draws(np.ones((99, 1)), np.zeros((99, 3))), 1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--pilots 5000", "pilots: 5000 must leave at least 64 of the n = 4096"),
        ("--pilots 7", "must be even"),
        ("--pilots 4 --subbands 4", "4 subbands need at least 8"),
        ("--n 64 --subbands 40", "40 are more than the 32 complex symbols"),
        ("--subbands 4 --channel TRACE", "the trace has one SNR a slot"),
        ("--buffer 9000 --code ideal", "ideal codes have no LLRs"),
        ("--feedback-loss 1.5", "feedback_loss"),
        ("--feedback-error -0.1", "feedback_error"),
        ("--header-loss 1", "header_loss"),
        ("--processes 0", "processes"),
        ("--protocol ems-3 --adapt", "adapt is for harq-inr, brq, brq-ems"),
        ("--adapt --rate 1", "leave out rate"),
        ("--adapt --feedback-bits 1", "at least 2"),
        ("--modulation 16qam --shaping 0.5", "unshaped"),
        ("--modulation 32qam", "qpsk, 16qam"),
        ("--protocol harq-nr --mcs 29", "mcs 29 is reserved"),
        ("--protocol harq-nr --mcs 28 --mcs-table 2", "mcs 28 is reserved"),
        ("--protocol harq-nr --target-bler 2", "probability between 0 and 1"),
        ("--protocol harq-nr --mcs 3 --target-bler 0.1", "no outer loop"),
        ("--protocol harq-nr --rate 1", "the standard settles this"),
        ("--protocol brq --mcs 3", "only apply to the protocol harq-nr"),
    ],
)
def test_refusals(cli, words, cause):
    assert cause in cli("simulate", *(TRACE if word == "TRACE" else word for word in words.split()), status=2)
