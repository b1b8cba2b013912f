from dataclasses import dataclass, replace

import numpy as np
import pytest
from stored_links import stored
from tiers import slow

import ems_phy as e
from ems_phy.harq.signalling import Header
from ems_phy.ldpc.matrices.write import write_matrix
from ems_phy.link.incoming import IncomingEpisode
from ems_phy.streaming.codec import MutualInformation

N = 1024
PROTOCOLS = ["arq", "harq-cc", "harq-inr", "harq-inr-p", "brq", "brq-ems", "ems-3"]


def link(protocol):
    return stored(f"{protocol}-short")


def slots_of(link, count, snr_db=10):
    seen = []
    return e.measure(link, snr_db, count, seed=1, observe=seen.append), seen


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_bit_arrives_once_and_in_order(protocol):
    counts, seen = slots_of(link(protocol), 800)
    sent, delivered = (np.concatenate([getattr(slot, name) for slot in seen]) for name in ("payload", "delivered"))
    assert np.array_equal(sent, delivered) and 0.49 < sent.mean() < 0.51
    assert (counts.delivered_bits, counts.dropped_bits, counts.undetected_errors) == (len(sent), 0, 0)
    assert counts.bit_delays.total() == len(sent) and counts.episode_delays.total() == counts.episodes
    limit = e.limit(protocol, e.Slots(e.Rayleigh(), 10), 2.5).throughput
    assert 0.68 * limit < counts.throughput(N).value < limit and counts.delay().low < 2.5
    assert counts.energy / counts.slots == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("protocol", ["harq-cc", "harq-inr", "brq", "brq-ems", "ems-3"])
def test_skipping_hopeless_attempts_saves_work_and_costs_next_to_nothing(protocol, monkeypatch):
    chosen = link(protocol)
    skipping = e.measure(chosen, 10, 300)
    monkeypatch.setattr(MutualInformation, "may_decode", lambda self, bits: True)
    trying = e.measure(chosen, 10, 300)
    assert trying.iterations > 1.3 * skipping.iterations
    assert skipping.throughput(N).value == pytest.approx(trying.throughput(N).value, rel=0.001)
    assert abs(skipping.episodes - trying.episodes) <= 1


@pytest.mark.parametrize(("protocol", "before_the_last"), [("harq-inr", 3), ("brq", 2), ("ems-3", 2)])
def test_a_faint_hope_is_given_up_only_where_another_slot_can_append(protocol, before_the_last):
    attempt_test = replace(link(protocol), deadline=3).levels[0].attempt_test
    deviations = [attempt_test.information_of(turn, Header(0.0), np.ones(1)).deviations for turn in range(3)]
    assert deviations == [before_the_last, before_the_last, 3]


@pytest.mark.parametrize(("protocol", "error_db"), [("brq", 0.6), ("brq-ems", 0.6), ("ems-3", 5.0)])
def test_blocks_left_behind_are_repaired(protocol, error_db):
    """Reports that are often too high leave many blocks stuck."""
    chosen = link(protocol)
    counts = e.measure(replace(chosen, reports=replace(chosen.reports, error_db=error_db)), 10, 600)
    assert counts.status_reports > 5 and counts.dropped_bits == counts.undetected_errors == 0


def test_ems_feedback_has_exactly_n_messages():
    counts, seen = slots_of(link("ems-3"), 2500)
    assert {(slot.feedback.ack, slot.feedback.message) for slot in seen} == {(True, 0), (False, 0), (False, 1)}
    assert counts.status_reports == sum(slot.feedback.stuck is not None for slot in seen) < 0.005 * counts.units


def test_the_loop_catches_a_wrong_delivery(monkeypatch):
    honest = IncomingEpisode.take

    def lying(self, *slot):
        answer = honest(self, *slot)
        for payload in self.fresh_payloads[:1]:
            payload[5] ^= 1
        return answer

    chosen = link("harq-inr")
    monkeypatch.setattr(IncomingEpisode, "take", lying)
    counts = e.measure(chosen, 10, 50)
    assert counts.undetected_errors == counts.episodes and counts.delivered_bits == 0 < counts.dropped_bits


@pytest.mark.parametrize("protocol", ["harq-inr", "brq", "ems-3"])
def test_an_episode_that_cannot_end_is_dropped(protocol):
    counts = e.measure(link(protocol), -40, 1)
    assert (counts.slots, counts.outages, counts.delivered_bits) == (256, 1, 0) and counts.dropped_bits > N


def test_a_deadline_drops_what_is_late():
    [result] = e.simulate(link=replace(link("brq"), deadline=3), slots=2000, workers=1)
    assert max(dict(result.episode_delays)) == 3 and result.dropped_bits > 0
    assert result.outage == pytest.approx((1 - dict(result.episode_delays)[1]) ** 3, abs=0.035)


def test_real_brq_beats_the_shannon_limit_of_harq():
    [result] = e.simulate(link=stored("brq"), slots=3000, seed=5, workers=1)
    assert result.throughput_ci[0] > 1.093 and result.delay_ci[0] < 2.5 and result.dropped_bits == 0
    assert (
        result.throughput < result.finite_length_estimate < result.constellation_limit < result.limit < result.ergodic
    )


@pytest.mark.parametrize(
    ("protocol", "name", "lifting"), [slow("harq-inr", "mine.alist", 8), ("brq-ems", "mine.qc", 48)]
)
def test_a_users_matrix_runs(tmp_path, protocol, name, lifting):
    write_matrix(e.NrCode(10 * lifting, 100, 2, lifting).graph.up_to(20 * lifting), tmp_path / name)
    [result] = e.simulate(protocol, code=tmp_path / name, n=256, iterations=20, slots=200, workers=1)
    assert result.code == name and result.throughput > 0.4 and result.dropped_bits == 0


def test_a_users_protocol_runs_on_real_and_ideal_codes():
    @dataclass
    class Timid:
        inner: e.HarqProtocol

        def __getattr__(self, name):
            return getattr(self.inner, name)

        def append(self, message):
            return self.inner.append(message) / 2

    kept = []
    for plain in (link("brq"), e.tune("brq", n=N, code="ideal")):
        timid = e.measure(replace(plain, protocol=Timid(plain.protocol)), 10, 600)
        usual = e.measure(plain, 10, 600).throughput(N)
        kept.append(timid.throughput(N).value / usual.value)
        assert timid.throughput(N).high < usual.low and not timid.dropped_bits
    assert kept[0] == pytest.approx(kept[1], abs=0.04) and kept[1] < 0.85


@pytest.mark.parametrize(("change", "message"), [({"rate": 1.0}, "rate"), ({"scheme": "joint-chain"}, "scheme")])
def test_a_protocol_that_does_not_fit_the_code_is_refused(change, message):
    with pytest.raises(e.InputError, match=message):
        replace(link("brq"), protocol=replace(link("brq").protocol, **change))


@pytest.mark.parametrize(("protocol", "arithmetic"), [("harq-inr", "9,6,10,3"), ("brq", "9,7,10,3")])
def test_short_messages_cost_little(protocol, arithmetic):
    """They cannot overturn a strong, wrong parity bit of degree one, which must not hold up the ACK."""
    full = link(protocol)
    short = e.measure(replace(full, decoder=replace(full.decoder, arithmetic=arithmetic)), 10, 1000)
    assert short.delay().value < 1.04 * e.measure(full, 10, 1000).delay().value and not short.dropped_bits
