"""Receive antennas and an interferer."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from stored_links import stored
from tiers import slow

import ems_phy as e
from ems_phy.channel.antennas import combined
from ems_phy.channel.bands import banded_pieces
from ems_phy.channel.interference import Interferer, interfered
from ems_phy.channel.processes import marginal
from ems_phy.commands.links import link_jobs
from ems_phy.results.notes import of_the_link

BURSTS = {"channel": "awgn", "snr_db": 20, "interference": "0.3:15"}


def gains_of(fading, slots, bands=1):
    pieces = banded_pieces(fading, np.random.default_rng(0), 0, bands)
    return np.concatenate([next(pieces) for _ in range(slots // 512)])


def test_on_a_steady_channel_brq_reaches_the_capacity_under_interference():
    limits = e.limits("brq,harq-inr", **BURSTS)
    assert [limit.throughput for limit in limits] == pytest.approx([2.634, 2.349], rel=0.001)
    for limit, result in zip(limits, e.simulate("brq,harq-inr", code="ideal", slots=400_000, **BURSTS), strict=True):
        assert result.throughput == pytest.approx(limit.throughput, rel=0.005) and result.interference == "0.3:15"
        assert result.matched_limit == pytest.approx(limit.throughput)


def test_bursts_have_their_share_and_their_length_and_hit_every_band():
    gains = gains_of(interfered(e.Awgn(), Interferer(0.2, 10, 8)), 200_000, bands=2)
    on = gains[:, 0] < 1
    assert set(gains.ravel()) == {1.0, 1 / 11} and np.array_equal(*gains.T)
    assert (on.mean(), on.sum() / (np.diff(on.astype(int)) > 0).sum()) == pytest.approx((0.2, 8), rel=0.05)


def test_two_antennas_on_rayleigh_fading_are_nakagami_at_twice_the_snr():
    two = e.limits("harq-inr,brq", snr_db=10, antennas=2)
    one = e.limits("harq-inr,brq", snr_db=10 + 10 * np.log10(2), channel="nakagami:2")
    assert [limit.throughput for limit in two] == pytest.approx([limit.throughput for limit in one], rel=1e-6)


@pytest.mark.parametrize("fading", [e.Rician(3), e.LogNormal(5), e.Doppler(0.3)], ids=lambda x: type(x).__name__)
def test_the_law_that_limits_use_is_that_of_the_gains_drawn(fading):
    received = interfered(combined(fading, 3), Interferer(0.4, 6))
    gains, law = gains_of(received, 40_000).ravel(), marginal(received)
    assert stats.ks_1samp(gains, law.below).statistic < 0.012
    assert gains.mean() == pytest.approx(3 * (0.6 + 0.4 / (1 + 10**0.6)), rel=0.02)
    assert law.below(law.quantile(np.array([0.1, 0.5, 0.9]))) == pytest.approx([0.1, 0.5, 0.9], abs=1e-3)


def test_antennas_keep_the_memory_of_doppler_fading():
    one, four = (gains_of(fading, 60_000).ravel() for fading in (e.Doppler(0.05), combined(e.Doppler(0.05), 4)))
    memories = [np.corrcoef(gains[:-3], gains[3:])[0, 1] for gains in (one, four)]
    assert memories[1] == pytest.approx(memories[0], abs=0.03) and four.var() == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("name", ["brq-short", slow("ems-3"), slow("harq-nr-sized")])
def test_real_and_calibrated_codes_meet_the_same_gains(name):
    options = {"channel": "doppler:0.1", "antennas": 2, "interference": "0.3:10:4"}
    real, modelled = (e.measure(replace(stored(name), calibrated=on), 8, 600, **options) for on in (False, True))
    assert real.throughput(1).value == pytest.approx(modelled.throughput(1).value, rel=0.04)
    assert real.throughput(1).value < 0.9 * e.measure(stored(name), 8, 200, antennas=2).throughput(1).value


def test_a_link_file_keeps_them_and_plots_tell_them_apart(tmp_path):
    link = e.tune("brq", tmp_path / "link.json", code="ideal", antennas=2, interference="0.3:15")
    [home] = e.simulate(link=tmp_path / "link.json", slots=2000)
    away = e.simulate(link=link, slots=2000, antennas=[1, 2], interference="none")
    assert (home.antennas, home.interference, home.note) == (2, "0.3:15", "")
    assert all("2 antennas, interference 0.3:15" in result.note and not result.interference for result in away)
    figure = e.plot([home, *away], x="antennas")
    assert "brq, interference 0.3:15" in [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--interference 0.3", "ACTIVITY:INR_DB"),
        ("--interference 30:15", "a share from 0 to 1"),
        ("--interference nan:15", "a share from 0 to 1"),
        ("--interference 0.9:15:2", "a burst lasts 9"),
        ("--antennas 0", "antennas"),
        ("--antennas 2 --channel channel/sample-trace.csv", "after combining"),
    ],
)
@pytest.mark.parametrize("command", ["simulate", "limits"])
def test_refusals(cli, command, options, message):
    assert message in cli(command, *options.split(), status=2)


@pytest.mark.parametrize(("code", "warned"), [("calibrated", True), ("auto", False)])
def test_a_calibrated_nr_link_says_that_an_interferer_puts_it_off(code, warned):
    [job] = link_jobs({"link": stored("harq-nr-mcs"), "code": [code], "interference": ["0.3:15"]})
    assert any("10% more" in remark for remark in of_the_link(job.link(), job.target, meets_phy=False)) == warned
