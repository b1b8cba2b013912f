"""Importance sampling of the fading, against exact outages and against plain sampling."""

import math
from dataclasses import replace

import numpy as np
import pytest
from phys import Flat
from scipy import signal, stats
from stored_links import stored
from tiers import quick_only, slow

import ems_phy as e
from ems_phy.simulation.batches import Batches, mixture_for
from ems_phy.simulation.counts import Counts

IDEAL = {"code": "ideal", "workers": 1}
RARE = {"deadline": 4, "delay": 4, "outage": 1e-5}


def below(information):
    """The chance that a Rayleigh slot at 10 dB has less."""
    return -np.expm1(-np.expm1(2 * math.log(2) * information) / 10)


def exact_outage(protocol, rate, deadline):
    if protocol != "harq-inr":
        return below(rate) ** deadline
    cells = 2000
    one = total = np.diff(below(np.linspace(0, rate, cells + 1)))
    for _ in range(deadline - 1):
        total = signal.convolve(total, one, method="direct")[:cells]
    return total[: round(cells - (deadline - 1) / 2)].sum()


def agree(first, second):
    """Whether two estimates differ by less than about 3 standard deviations."""
    return abs(first.value - second.value) <= 0.75 * math.hypot(first.high - first.low, second.high - second.low)


@pytest.mark.parametrize(
    ("protocol", "rate", "deadline", "slots"),
    [
        ("harq-inr", 0.65, 4, 2000),
        ("harq-inr", 0.07, 4, 2000),
        ("brq", 0.2, 4, 2000),
        slow("harq-inr", 0.65, 4, 250),
        slow("harq-inr", 12.0, 16, 10_000),
        slow("arq", 0.01, 2, 2000),
    ],
)
def test_the_intervals_hold_the_exact_values(protocol, rate, deadline, slots):
    link = e.tune(protocol, code="ideal", rate=rate, deadline=deadline)
    outage, mixture = exact_outage(protocol, rate, deadline), mixture_for(link, e.Rayleigh(), 10.0)
    delay = 1 + sum(exact_outage(protocol, rate, turns) for turns in range(1, deadline))
    runs = [
        Batches(link, e.Rayleigh(), 10.0, seed, slots, mixture=mixture, unbroken=True).total() for seed in range(200)
    ]
    assert outage < 1e-4 and np.mean([run.outage().value for run in runs]) == pytest.approx(outage, rel=0.05)
    truths = {Counts.outage: outage, Counts.delay: delay}
    if protocol != "brq":
        truths[lambda run: run.throughput(link.n)] = rate * (1 - outage) / delay
    for figure, truth in truths.items():
        assert np.mean([figure(run).low <= truth <= figure(run).high for run in runs]) >= 0.91
    widths = [run.outage().high - run.outage().low for run in runs]
    assert np.median(widths) < 1.5 * 4 * np.std([run.outage().value for run in runs])


@pytest.mark.parametrize(
    ("deadline", "outage", "exact"), [slow(4, 1e-3, 0.998), (4, 1e-5, 0.6346), slow(3, 1e-5, 0.2496)]
)
def test_harq_meets_its_exact_throughput(deadline, outage, exact):
    [result] = e.simulate("harq-inr", deadline=deadline, delay=deadline, outage=outage, slots=100_000, **IDEAL)
    assert result.throughput == pytest.approx(exact, rel=0.02) and result.sampling == "importance"
    assert exact_outage("harq-inr", result.rate, deadline) == pytest.approx(outage, rel=0.05)
    assert result.outage == pytest.approx(outage, rel=0.1) and result.drawn_outages > 1000
    assert result.delivered_bits / result.slots / result.n == pytest.approx(result.throughput)
    assert not result.note and 0 < result.unseen_outage < 1e-3


def test_the_rarest_outage():
    [result] = e.simulate("harq-inr", **RARE | {"outage": 1e-9}, **IDEAL)
    assert result.outage == pytest.approx(exact_outage("harq-inr", result.rate, 4), rel=0.15)
    assert result.outage == pytest.approx(1e-9, rel=0.2)
    with pytest.raises(e.InputError, match="outage"):
        e.simulate("harq-inr", **RARE | {"outage": 1e-10}, **IDEAL)


CASES = {
    "ideal": ("harq-inr", {"code": "ideal"}, {}),
    "random": ("brq", {"code": "random", "n": 256}, {}),
    "random-ems": ("ems", {"code": "random", "n": 256}, {}),
    "calibrated": ("ems-3", {"code": "calibrated"}, {}),
    "power": ("harq-inr-p", {"code": "ideal"}, {}),
    "variable-length": ("harq-vl", {"code": "ideal"}, {}),
    "subbands": ("brq", {"code": "ideal", "subbands": 4}, {"interference": "0.2:10"}),
    "reception": ("brq-ems", {"code": "ideal"}, {"antennas": 2, "interference": "0.2:10"}),
    "rician": ("harq-inr", {"code": "ideal"}, {"channel": "rician:5"}),
    "scipy": ("harq-inr", {"code": "ideal"}, {"channel": stats.weibull_min(1.5)}),
    "radio": ("brq", {"code": "ideal", "processes": 4, "feedback_loss": 0.02, "header_loss": 0.01, "pilots": 64}, {}),
}


@pytest.mark.parametrize("name", quick_only(["ideal", "random"], CASES))
def test_it_agrees_with_plain_sampling(name):
    protocol, options, channel = CASES[name]
    link = e.tune(protocol, deadline=4, outage=1e-3, **options, **channel)
    plain = e.measure(link, 10, 2_000_000, **channel)
    weighted = e.measure(link, 10, 100_000, sampling="importance", **channel)
    for figure in (Counts.outage, Counts.delay, Counts.first_bler, lambda run: run.throughput(link.n)):
        assert agree(figure(plain), figure(weighted))
    assert weighted.latency(1) == pytest.approx(plain.latency(1), rel=0.02)
    assert plain.outage().low < 1.05e-3 and weighted.outage().high < 1.2 * weighted.outage().value


@pytest.mark.parametrize(
    ("protocol", "options", "channel"),
    [
        ("harq-inr", {"code": "random", "n": 128}, "rician:100"),
        slow("harq-inr", {"code": "ideal", "header_loss": 0.03}, "rayleigh"),
        slow("brq", {"code": "random", "n": 128}, "awgn"),
        slow("ems", {"code": "ideal", "feedback_bits": 3, "feedback_error": 0.01, "feedback_loss": 0.02}, "rician:10"),
    ],
)
def test_it_finds_outages_that_need_no_deep_fade(protocol, options, channel):
    link = e.tune(protocol, snr_db=3, channel=channel, **RARE | {"outage": 3e-5}, **options)
    weighted = e.measure(link, 3, 100_000, channel=channel, sampling="importance").outage()
    assert agree(weighted, e.measure(link, 3, 4_000_000, channel=channel).outage())
    assert weighted.low < 3.3e-5 and weighted.high < 1.5 * weighted.value


@pytest.mark.slow
def test_a_target_under_the_floor_of_lost_headers_is_refused():
    with pytest.raises(e.InputError, match=r"has outage 6\.\de-06"):
        e.simulate("harq-inr", snr_db=20, header_loss=0.05, **RARE | {"outage": 1e-6}, **IDEAL)


def test_a_bound_that_noise_rules_out_is_not_claimed():
    [result] = e.limits("harq-inr", n=128, channel="rician:100", snr_db=0, deadline=2, outage=1e-9)
    assert (result.throughput, result.mean_delay, result.note) == (0, 2, "no rate meets these conditions")


@pytest.mark.parametrize(
    ("name", "snr_db", "processes", "slots"),
    [("arq-odd", 14, 2, 3000), slow("harq-inr-short", 20, 1, 100_000), slow("ems-3-short", 22, 4, 100_000)],
)
def test_it_agrees_with_plain_sampling_of_real_bits(name, snr_db, processes, slots):
    link = stored(name)
    link = replace(link, deadline=2 if slots < 10_000 else 3, radio=replace(link.radio, processes=processes))
    plain, weighted = e.measure(link, snr_db, slots), e.measure(link, snr_db, slots // 3, sampling="importance")
    assert agree(plain.outage(), weighted.outage()) and agree(plain.throughput(link.n), weighted.throughput(link.n))
    assert weighted.drawn.outages > 10 * plain.outages > 0
    assert weighted.iterations / weighted.slots == pytest.approx(plain.iterations / plain.slots, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["harq-inr", "ems-3"])
def test_real_bits_meet_a_rare_target(protocol):
    [result] = e.simulate(protocol, snr_db=20, n=256, workers=1, **RARE)
    assert result.outage_ci[0] < 1e-5 and result.outage_ci[1] < 3e-5 and "a code's own floor" in result.note


def test_weighted_counts_resume_and_merge(tmp_path, undrawn):
    def run(folder, slots, seed=0):
        return e.simulate("harq-inr", slots=slots, seed=seed, out=tmp_path / folder, **RARE, **IDEAL)[0]

    run("resumed", 10_000)
    whole, other = run("whole", 30_000), run("other", 30_000, seed=1)
    assert run("resumed", 30_000) == whole == e.load_results(tmp_path / "whole")[0]
    [merged] = e.merge(tmp_path / "resumed", tmp_path / "whole", tmp_path / "other", out=tmp_path / "merged")
    assert merged.drawn_outages == whole.drawn_outages + other.drawn_outages
    assert min(whole.outage, other.outage) < merged.outage < max(whole.outage, other.outage)
    assert np.ptp(merged.outage_ci) == pytest.approx(np.ptp(whole.outage_ci) / math.sqrt(2), rel=0.15)


@pytest.mark.slow
def test_the_workers_change_nothing():
    one, two = (e.simulate("harq-inr", code="ideal", workers=workers, **RARE) for workers in (1, 2))
    assert one == two


def test_plain_and_weighted_counts_stay_apart(tmp_path, undrawn):
    link = e.tune("harq-inr", code="ideal", **RARE)
    with pytest.raises(e.InputError, match="do not add"):
        e.measure(link, 10, 1000) + e.measure(link, 10, 1000, sampling="auto")
    for sampling in ("plain", "auto"):
        e.simulate(link=link, sampling=sampling, show_slots=3, out=tmp_path / sampling, workers=1)
    results = e.merge(tmp_path / "plain", tmp_path / "auto", out=tmp_path / "both")
    assert len({result.matched_limit for result in results}) == 1
    notes = {result.sampling: result.note for result in results}
    assert "too short to show an outage of 1e-05" in notes["plain"] and "too short" not in notes["importance"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"channel": "doppler:0.1"}, "slots depend on one another"),
        ({"interference": "0.2:10:8"}, "slots depend on one another"),
        ({"channel": "awgn"}, "does not fade"),
        ({"adapt": True}, "follows the channel"),
        ({"load": 0.5}, "a queue"),
        ({"deadline": None}, "needs a deadline"),
    ],
)
def test_it_is_refused_where_it_does_not_apply(options, cause):
    with pytest.raises(e.InputError, match=cause):
        e.simulate("harq-inr", sampling="importance", **{"deadline": 4} | options, **IDEAL)


def test_it_is_refused_on_a_phy():
    with pytest.raises(e.InputError, match="draws its fading itself"):
        e.measure(stored("ems"), None, 100, channel=Flat(), sampling="importance")


@pytest.mark.slow
def test_a_run_on_dependent_slots_says_why_it_is_plain():
    [result] = e.simulate("harq-inr", channel="doppler:0.3", **RARE | {"outage": 1e-7}, **IDEAL)
    assert result.sampling == "plain"
    assert all(words in result.note for words in ("depend on one another", "too short to show", "may well be missed"))
