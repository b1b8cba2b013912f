import math

import numpy as np
import pytest
from scipy import stats

import ems_phy as e
from ems_phy.results.ber_tally import stopped_proportion
from ems_phy.results.store import Store
from ems_phy.simulation.frames.pipeline import pass_frames


def agrees(result, published, errors=100):
    """Within three standard deviations of both measurements' sampling error."""
    return abs(math.log(result.fer / published)) < 3 * math.sqrt(1 / errors + 1 / result.frame_errors)


@pytest.mark.parametrize(
    ("name", "options", "published"),
    [
        ("WIMAX_288_576", {"rule": "spa", "schedule": "flooding", "iterations": 100}, {1.5: 1.16e-1, 2.0: 1.72e-2}),
        ("WIMAX_288_576", {"rule": "min-sum", "scale": 0.825, "iterations": 100}, {1.5: 1.34e-1, 2.0: 1.41e-2}),
        ("MACKAY_4000_8000", {"rule": "spa", "schedule": "flooding", "iterations": 20}, {1.5: 1.88e-1}),
        ("10GBPS-ETHERNET_1723_2048", {"rule": "spa", "schedule": "flooding", "iterations": 100}, {3.4: 6.67e-2}),
        ("WIFI_540_648", {"rule": "min-sum", "scale": 1, "iterations": 10}, {3.4: 3.21e-1, 4.2: 1.09e-2}),
        ("CCSDS_64_128", {"rule": "spa", "iterations": 50}, {3.0: 4.96e-2, 3.5: 1.03e-2, 4.0: 1.52e-3}),
    ],
)
def test_published_error_rates(shared, name, options, published):
    """Those of aff3ct/error_rate_references."""
    for result in e.ber(shared / f"matrices/{name}.alist", ebn0_db=list(published), workers=1, **options):
        assert agrees(result, published[result.ebn0_db]) and result.normal_fer < result.fer


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"ebn0_db": 0}, 0.0786),
        ({"ebn0_db": 10, "channel": "rayleigh"}, 0.02327),
        ({"ebn0_db": 8, "modulation": 4}, 0.009247),
    ],
)
def test_uncoded_bits_follow_the_textbook(options, expected):
    [result] = e.ber("uncoded:200", frame_errors=8000, workers=1, **options)
    assert result.ber == pytest.approx(expected, abs=0.75 * (result.ber_ci[1] - result.ber_ci[0]))
    assert result.ber_ci[1] < 1.1 * expected


@pytest.mark.parametrize(("rule", "most"), [("min-sum", 0.2), ("min-star", 0.01)])
def test_nr_block_error_rate_at_1_db(rule, most):
    [result] = e.ber("nr:8448:16896", ebn0_db=1.0, rule=rule, iterations=20, max_frames=600, workers=1)
    assert result.fer_ci[1] < most


def test_a_point_says_why_it_stopped_and_never_shows_zero(cli):
    words = (
        "ber",
        "nr:100:301",
        "--modulation",
        8,
        "--ebn0-db",
        "-3,400",
        "--frame-errors",
        17,
        "--max-frames",
        333,
        "--workers",
        1,
    )
    bad, good = cli(*words, "--json")
    assert (bad["frame_errors"], bad["stopped_by"], good["frames"], good["stopped_by"]) == (
        17,
        "frame_errors",
        333,
        "max_frames",
    )
    assert good["upper_bound"] and good["fer_ci"][1] == pytest.approx(1 - 0.025 ** (1 / 333))
    [some] = e.ber("uncoded:10", ebn0_db=4, frame_errors=10, workers=1)
    assert some.fer == 9 / (some.frames - 1)
    assert bad["snr_db"] == pytest.approx(-3 + 10 * math.log10(2 * 100 / 101))
    assert "< 1.10e-02" in cli(*words)


def test_a_cross_packet_code_over_a_schedule():
    low, high = e.ber("ems-3-pam8", appends="2,1,0", n=512, snr_db=[2, 9], max_frames=40, workers=1)
    assert (low.fer, high.fer, high.sent) == (1, 0, 3 * 3 * 512)


def test_redundancy_versions_are_combined(cli):
    """Each transmission is shorter than the message, so only new parity can decode it."""
    words = ("ber", "nr:1000:800", "--snr-db", 7, "--max-frames", 30, "--workers", 1, "--json", "--versions")
    [repeated], [fresh] = cli(*words, "0,0"), cli(*words, "0,2")
    assert (repeated["fer"], fresh["fer"], fresh["sent"], fresh["code"]) == (1, 0, 1600, "nr:1000:800 rv 0,2")
    assert fresh["ebn0_db"] == pytest.approx(7 - 10 * math.log10(2 * 1000 / 1600))
    assert "NR code" in cli("ber", "uncoded", "--ebn0-db", 1, "--versions", "0,2", status=2)


def test_each_version_has_a_gain_of_its_own():
    options = {"snr_db": 12, "channel": "rayleigh", "max_frames": 600, "workers": 1}
    [long], [twice] = e.ber("nr:100:400", **options), e.ber("nr:100:200", versions=[0, 2], **options)
    assert twice.frame_errors < long.frame_errors / 3 and twice.normal_fer is None


def endings(rate, errors, most):
    """Every way in which a run can end: its errors, its frames, whether on an error, and the probability."""
    on_an_error = [(errors, n, 1, stats.nbinom.pmf(n - errors, errors, rate)) for n in range(errors, most + 1)]
    return on_an_error + [(count, most, 0, stats.binom.pmf(count, most, rate)) for count in range(errors)]


@pytest.mark.parametrize(("rate", "errors", "most"), [(0.03, 10, 1200), (0.1, 10, 100), (0.3, 2, 60), (0.9, 5, 20)])
def test_stopping_at_a_count_of_errors_leaves_no_bias(rate, errors, most):
    runs = [(stopped_proportion(*run), chance) for *run, chance in endings(rate, errors, most)]
    assert sum(found.value * chance for found, chance in runs) == pytest.approx(rate, rel=1e-9)
    assert sum(chance for found, chance in runs if found.low <= rate <= found.high) >= 0.95


@pytest.mark.parametrize(("most", "bias"), [(90, 1e-4), (20, 0.01)])
def test_pooled_seeds_leave_next_to_no_bias(most, bias):
    runs = np.array(endings(0.25, 5, most))
    mean = sum(
        stopped_proportion(int(a[0] + b[0]), int(a[1] + b[1]), (a[2] + b[2]) / 2).value * a[3] * b[3]
        for a in runs
        for b in runs
    )
    assert mean == pytest.approx(0.25, rel=bias)


@pytest.mark.parametrize(("marked", "fer"), [(True, 5 / 19), (False, 6 / 20)])
def test_stored_points_keep_the_estimate_that_they_were_made_with(marked, fer):
    fields = dict.fromkeys(["ebn0_db", "snr_db", "code", "sent", "modulation", "channel", "decoder", "normal_fer"])
    stop, store = {"frame_errors": 3, "max_frames": 99} | ({"estimate": "sequential"} if marked else {}), Store()
    counts = {"frames": 16, "failures": [[1, 4], [5, 1], [9, 7], [12, 9]], "iterations": 0, "edge_updates": 0}
    point = {"type": "point", "pool": "", "command": "ber", "settings": {}, "stop": stop}
    for seed in (0, 1):
        store.add(point | {"key": seed, "seed": seed, "fields": fields | {"k": 10, "title": "", "version": ""}})
        store.add({"type": "batch", "key": seed, "index": 0, "counts": counts})
    [result] = store.results()
    assert (result.frames, result.frame_errors, result.fer, result.ber) == (20, 6, fer, pytest.approx(fer * 4 / 10))
    assert result.ber_ci[0] < result.ber < result.ber_ci[1]


@pytest.mark.slow
def test_short_words_cost_something():
    wide, narrow = (
        e.ber("nr:520:1040", ebn0_db=2, rule="min-sum", arithmetic=a, max_frames=1500, workers=1)[0]
        for a in ("7,7,10,2", "3,3,5,0")
    )
    assert wide.fer_ci[1] < narrow.fer_ci[0]


@pytest.mark.parametrize("order", [2, 8])
@pytest.mark.parametrize("max_log", [False, True])
def test_frames_passed_at_once_get_the_llrs_of_frames_sent_one_by_one(order, max_log):
    pam, gains = e.Pam(order), np.array([0.0, 0.3, 5.0, 1e30])
    rows = np.random.default_rng(0).integers(2, size=(4, 201), dtype=np.uint8)
    rng = np.random.default_rng(1)
    expected = [
        pam.demodulate(e.add_noise(pam.modulate(bits), gain, rng), gain, max_log=max_log)
        for bits, gain in zip(rows, gains.tolist(), strict=True)
    ]
    assert pass_frames(rows, gains, pam, max_log, np.random.default_rng(1)) == pytest.approx(
        np.array(expected), abs=1e-4
    )
