"""Random codebooks under threshold decoding, and the figures at finite length that rest on them."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from stored_links import stored
from tiers import quick_only, slow

import ems_phy as e
from ems_phy.abstraction.model import Luck
from ems_phy.abstraction.threshold import threshold_of
from ems_phy.link.random_codes import RandomCodes, density_curve
from ems_phy.reporting.losses import losses
from ems_phy.reporting.tables import tables_of

RANDOM = {"code": "random", "n": 256, "slots": 100_000, "workers": 1}


def densities_of_real_words(rng, n, gain, words):
    """In bits: Gaussian words, sent through noise."""
    sent, noise = rng.standard_normal((2, words, n))
    received = math.sqrt(gain) * sent + noise
    ratios = stats.norm.logpdf(noise) - stats.norm.logpdf(received, scale=math.sqrt(1 + gain))
    return ratios.sum(axis=1) / math.log(2)


@pytest.mark.parametrize(("n", "gain"), [(4, 10.0), (64, 0.2), (64, 300.0)])
def test_a_slot_has_the_information_density_of_real_words(n, gain):
    rng, threshold, curve = np.random.default_rng(1), threshold_of(RandomCodes(1e-4), n), density_curve(e.capacity)
    drawn = [n * threshold.density(curve, gain, np.array([gain]), Luck(*luck)) for luck in rng.normal(size=(8000, 2))]
    assert stats.ks_2samp(drawn, densities_of_real_words(rng, n, gain, 8000)).pvalue > 0.01


def test_a_slot_decodes_when_its_density_passes_the_threshold():
    [result] = e.simulate("arq", channel="awgn", rate=1.5, error=1e-3, **RANDOM | {"n": 64})
    densities = densities_of_real_words(np.random.default_rng(2), 64, 10.0, 40_000)
    assert result.first_bler == pytest.approx(np.mean(densities < 64 * 1.5 + math.log2(1e3)), abs=0.01)


@pytest.mark.parametrize(
    ("n", "snr_db", "harq", "ems"),
    [
        slow(128, 10, 1.049, 1.198),
        (256, 10, 1.070, 1.222),
        slow(1024, 10, 1.087, 1.240),
        slow(4096, 10, 1.090, 1.245),
        slow(256, 20, 2.335, 2.607),
        slow(4096, 0, 0.301, 0.318),
    ],
)
def test_the_bound_is_that_of_an_independent_simulation(n, snr_db, harq, ems):
    results = e.limits("harq-inr,ems-3", snr_db=snr_db, n=n, workers=1)
    assert [result.throughput for result in results] == pytest.approx([harq, ems], rel=0.01)
    assert all(r.method == "random-coding bound" and r.throughput_ci[0] < r.limit and r.error == 1e-4 for r in results)


def test_a_run_reaches_the_bound_and_says_what_it_leaves_out():
    [result], [bound] = e.simulate("ems-3", **RANDOM), e.limits("ems-3", n=256)
    assert result.throughput_ci[0] < bound.throughput < result.throughput_ci[1]
    assert result.delay_ci[0] < 2.5 and result.kind == "random code" and "at most 0.0001 for each slot" in result.note
    assert losses(result)["finite length"] == pytest.approx(bound.limit - result.throughput)


@pytest.mark.parametrize("protocol", quick_only(["harq-inr"], ["arq", "harq-inr", "harq-inr-p", "brq", "brq-ems"]))
def test_a_longer_slot_and_an_easier_error_each_gain(protocol):
    steps = [(128, 1e-9), (128, 1e-2), (65_536, 1e-2)]
    strict, easy, long = (e.limits(protocol, n=n, error=error)[0] for n, error in steps)
    assert strict.throughput < 0.99 * easy.throughput and easy.throughput < long.throughput
    assert long.throughput == pytest.approx(long.limit, rel=0.01)


def test_the_normal_approximation_is_kept_and_named(cli):
    words = ("limits", "--protocol", "harq-inr,ems-3", "--n", 256, "--bound", "normal")
    results = cli(*words, "--json")
    assert [result["throughput"] for result in results] == pytest.approx([1.019, 1.165], abs=0.001)
    assert all(result["method"] == "normal approximation" and "no bound" in result["note"] for result in results)
    assert "Limits" not in cli(*words)


def test_a_protocol_without_a_bound_says_so():
    [result] = e.limits("harq-cc", n=256)
    assert result.method == "normal approximation" and "no random-coding bound yet" in result.note


@pytest.mark.parametrize("protocol", quick_only(["harq-inr"], ["harq-inr", "brq", "brq-ems", "ems-3", "ems"]))
def test_the_bound_under_a_deadline(protocol):
    easy, hard = e.limits(protocol, snr_db=20, n=256, deadline=4, outage=[0.05, 0.01], workers=1)
    assert 0.75 * hard.limit < hard.throughput < hard.limit and hard.throughput < 1.003 * easy.throughput
    assert hard.outage <= 0.0101


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        (e.simulate, {"protocol": "harq-vl", "code": "random"}, "no random-coding bound yet"),
        (e.simulate, {"code": "ideal", "error": 1e-3}, "only applies to the code random"),
        (e.simulate, {"code": "random", "error": 0}, "error"),
        (e.simulate, {"code": "random", "buffer": 10_000}, "no LLRs"),
        (e.limits, {"protocol": "harq-cc", "n": 256, "bound": "random-coding"}, "no random-coding bound yet"),
        (e.limits, {"protocol": "harq-cc", "n": 256, "deadline": 3}, "no random-coding bound yet"),
        (e.limits, {"bound": "normal"}, "needs n"),
        (e.limits, {"n": 256, "bound": "normal", "deadline": 3}, "takes no deadline"),
        (e.limits, {"n": 256, "deadline": 3, "outage": 0}, "at least 1e-09"),
    ],
)
def test_what_has_no_bound_is_refused(command, options, message):
    with pytest.raises(e.InputError, match=message):
        command(**options)


CONDITIONS = {
    "modulation": {"modulation": 8},
    "subbands": {"subbands": 4},
    "pilots": {"pilots": 16},
    "adapt": {"adapt": True, "channel": "doppler:0.05"},
    "reports": {"gain_error_db": 1, "feedback_bits": 3},
    "losses": {"feedback_loss": 0.05, "header_loss": 0.02, "processes": 4},
    "reception": {"antennas": 2, "interference": "0.2:10"},
    "latency": {"latency": 1.8},
}


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["harq-inr", "brq", "brq-ems"])
@pytest.mark.parametrize("name", CONDITIONS)
def test_random_codes_take_the_conditions_of_ideal_ones(name, protocol):
    [result] = e.simulate(protocol, **RANDOM, **CONDITIONS[name])
    assert 0.7 * result.matched_limit < result.throughput_ci[0] < result.matched_limit
    assert ("estimates the bound" in result.note) == (name in ("modulation", "subbands", "pilots"))


@pytest.mark.slow
def test_random_codes_carry_a_load():
    [result] = e.simulate("brq-ems", load=0.8, packet_bytes=100, **RANDOM)
    assert result.throughput == pytest.approx(0.8, rel=0.03)
    assert result.packet_latency == pytest.approx(result.ideal_packet_latency, rel=0.1)


@pytest.mark.parametrize("protocol", quick_only(["brq"], ["brq", "brq-ems", "ems-3"]))
def test_a_link_of_random_codes_is_saved_whole(tmp_path, protocol):
    link = e.tune(protocol, code="random", n=256, error=1e-6, out=tmp_path / "link.json")
    assert e.measure(e.load_link(tmp_path / "link.json"), 10, 5000) == e.measure(link, 10, 5000)
    [result] = e.simulate(link=tmp_path / "link.json", slots=5000, workers=1)
    assert (result.code, result.error) == ("random", 1e-6)
    with pytest.raises(e.InputError, match="contradicts"):
        e.simulate(link=tmp_path / "link.json", error=0.1)
    text = json.loads((tmp_path / "link.json").read_text())
    (tmp_path / "link.json").write_text(json.dumps({key: text[key] for key in text.keys() - {"random"}}))
    with pytest.raises(e.InputError, match="random"):
        e.load_link(tmp_path / "link.json")


def test_the_loss_to_length_follows_the_bound():
    [result], [bound] = e.simulate(link=stored("ems-3-short"), slots=250, workers=1), e.limits("ems-3", n=1024)
    assert result.random_coding_bound == pytest.approx(bound.throughput, rel=0.002)
    kept = result.finite_length_estimate / result.constellation_limit
    assert kept == pytest.approx(result.random_coding_bound / result.matched_limit)
    assert any("finite length by random coding" in table.caption for table in tables_of([result], details=True))

    figure = e.plot([result, replace(result, n=4096)], x="n")
    heights = {line.get_ydata()[0] for line in figure.axes[0].lines if len(line.get_ydata())}
    assert heights >= {result.throughput, result.random_coding_bound, result.matched_limit}
    legend = " ".join(text.get_text() for text in figure.legends[0].get_texts())
    assert "endless slot length" in legend and "random codes" in legend and "same conditions" not in legend
