"""What a result says of how to read it."""

from dataclasses import replace

import pytest

import ems_phy as e
from ems_phy.reporting.losses import losses
from ems_phy.reporting.tables import tables_of

QUICK = {"code": "ideal", "slots": 20_000, "workers": 1}


def test_a_limit_on_latency_is_a_loss_of_its_own():
    [result] = e.simulate("harq-inr", latency=1.5, **QUICK)
    lost = losses(result)
    assert lost.keys() == {"delay", "latency", "sampling"} and result.latency == pytest.approx(1.5, abs=0.02)
    [free] = e.limits("harq-inr")
    [held] = e.limits("harq-inr", delay=result.delay)  # without appends, the latency is the delay
    assert lost["latency"] == pytest.approx(free.throughput - held.throughput, abs=0.005) and lost["latency"] > 0.05


def test_the_usual_delay_says_when_it_binds_under_a_deadline():
    usual, lifted = e.simulate("harq-inr", snr_db=20, deadline=6, delay=[2.5, 6], **QUICK)
    assert "binds" in usual.note and not lifted.note and lifted.throughput > 1.05 * usual.throughput
    throughputs = next(tables_of([lifted]))
    share = lifted.dropped_bits / (lifted.dropped_bits + lifted.delivered_bits)
    assert float(throughputs.rows[0][throughputs.header.index("dropped bits")][:-1]) == pytest.approx(100 * share, 0.01)


def test_the_usual_delay_can_bind_from_afar_and_be_reached_without_binding():
    [far] = e.simulate("harq-inr", snr_db=30, deadline=8, **QUICK)
    [lifted] = e.simulate("harq-inr", snr_db=30, deadline=8, delay=8, **QUICK)
    assert far.delay < 2.4 and far.default_delay_binds and not lifted.default_delay_binds
    assert f"with --delay 8, ideal codes gain {lifted.matched_limit / far.matched_limit - 1:.1%}" in far.note
    assert "--delay binds" in str(next(tables_of([far])))
    [near] = e.simulate("harq-inr", snr_db=10, deadline=3, **QUICK)
    assert near.delay > 2.4 and not near.default_delay_binds and not near.note


@pytest.mark.parametrize(
    ("protocol", "code", "words"),
    [
        ("harq-inr", "ems-2-pam16", "rateless LDPC"),
        ("harq-inr", "designed/ems-2", "designed LDPC or rateless LDPC"),
        ("ems-3", "ems-3-pam8", "window LDPC"),
        ("ems-16", "designed chain", "designed LDPC chain"),
        ("harq-nr", "nr", "5G NR LDPC"),
        ("brq", "ems-2.alist", "ems-2.alist"),
    ],
)
def test_a_table_names_the_code_in_words_that_fit_the_protocol(protocol, code, words):
    [result] = e.simulate("brq", **QUICK)
    throughputs = next(tables_of([replace(result, protocol=protocol, code=code)]))
    assert throughputs.rows[0][throughputs.header.index("code")] == words


def test_a_fixed_rate_says_when_it_passes_the_delay():
    low, high = e.simulate("harq-inr", rate=[1.0, 5.0], **QUICK)
    assert not low.note and "not held to 2.5" in high.note


def test_a_saved_link_is_one_series_over_a_sweep():
    swept = e.simulate(link=e.tune("brq", snr_db=10, code="ideal"), snr_db=[5, 10, 15], **QUICK)
    assert len({result.fixed_rate for result in swept}) == 1


def test_a_folders_table_has_its_earlier_points_too(tmp_path, undrawn):
    e.simulate("brq", out=tmp_path, **QUICK)
    assert len(e.simulate("harq-inr", out=tmp_path, **QUICK)) == 1
    assert [row.split(",")[0] for row in (tmp_path / "simulate.csv").read_text().split()[1:]] == ["brq", "harq-inr"]
