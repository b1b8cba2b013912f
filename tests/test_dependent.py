"""Batches and intervals where slots are not independent."""

from dataclasses import replace

import numpy as np
import pytest
from tiers import slow

import ems_phy as e
from ems_phy.simulation import batches

pytestmark = pytest.mark.filterwarnings("ignore:.*samples from")


@pytest.mark.parametrize(("channel", "slots"), [slow("sample-drive", 600_000), ("doppler:0.003", 100_000)])
def test_short_batches_agree_with_one_unbroken_run(channel, slots, monkeypatch):
    monkeypatch.setattr(batches, "_QUICK_BATCH", 250)
    link = e.tune("brq", code="ideal", channel=channel, snr_db=15)
    [cut], whole = e.simulate(link=link, slots=slots, workers=1), e.measure(link, 15, 4 * slots, channel=channel)
    value, _, high = whole.throughput(4096)
    assert abs(cut.throughput - value) < np.hypot(cut.throughput_ci[1] - cut.throughput, high - value)
    assert cut.throughput_ci[1] < (1.006 if channel == "sample-drive" else 1.04) * cut.throughput


def test_batches_count_a_fade_that_outlasts_many_episodes(monkeypatch):
    monkeypatch.setattr(batches, "_QUICK_BATCH", 250)
    options = {"code": "ideal", "rate": 1, "snr_db": 10, "slots": 200_000, "workers": 1}
    [result] = e.simulate("brq", channel=e.Trace([1e-6, 1.0], hold=2560), **options)
    assert result.outage * result.episodes / result.slots == pytest.approx(10 / 5120, rel=0.08)


@pytest.mark.parametrize("channel", [slow("sample-drive"), "doppler:0.003"])
def test_intervals_cover_the_truth(channel):
    link = e.tune("brq", code="ideal", channel=channel, snr_db=15)
    runs = [e.measure(link, 15, 20_000, channel=channel, seed=seed).throughput(4096) for seed in range(100)]
    truth = e.measure(link, 15, 10_000_000, channel=channel, seed=100).throughput(4096).value
    assert np.mean([low < truth < high for _, low, high in runs]) >= 0.88
    assert 0.75 < np.mean([high - value for value, _, high in runs]) / (2 * np.std([run.value for run in runs])) < 1.5


def test_one_run_of_doppler_fading_has_the_mean_power_of_all():
    means = []
    for seed in range(4):
        pieces = e.Doppler(0.2).gains(np.random.default_rng(seed), 0)
        means.append(np.mean([next(pieces) for _ in range(1500)]))
    assert means == pytest.approx([1] * 4, abs=0.03)


def test_measure_takes_a_trace_at_its_own_snr(tmp_path):
    np.save(tmp_path / "log.npy", [3.0, 15.0])
    link, gains = replace(e.tune("arq", code="ideal", rate=1), deadline=2), []
    e.measure(link, None, 4, channel=tmp_path / "log.npy", snr_unit="db", observe=lambda slot: gains.append(slot.gain))
    assert 10 * np.log10(gains) == pytest.approx([3, 15, 3, 15], abs=1e-4)
