import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import ems_phy as e
from ems_phy.theory import power, renewal

with (Path(__file__).parent / "data/rayleigh-limits.csv").open() as file:
    REFERENCE = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(file)]
PROTOCOLS = ["arq", "harq-cc", "harq-inr", "harq-inr-p", "brq", "ems-3", "ems-4"]
TEN_DB = e.Slots(e.Rayleigh(), 10.0)


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['snr_db']}-{row['delay']}")
def test_reference_limits(row):
    for result in e.limits(PROTOCOLS, snr_db=row["snr_db"], delay=row["delay"]):
        assert (result.throughput, result.ergodic) == pytest.approx((row[result.protocol], row["ergodic"]), rel=3e-4)


@pytest.mark.parametrize(("snr_db", "delay"), [(-10, 1.05), (-10, 20), (40, 1.05), (40, 20)])
def test_finer_grids_change_nothing_at_the_corners(snr_db, delay, monkeypatch):
    slots = e.Slots(e.Rayleigh(), 10 ** (snr_db / 10))
    usual = [e.limit(protocol, slots, delay).throughput for protocol in PROTOCOLS]
    for module, name in ((power, "_CELLS"), (renewal, "_CELLS"), (renewal, "_CELLS_A_UNIT")):
        monkeypatch.setattr(module, name, getattr(module, name) * 3 // 2)
    assert usual == pytest.approx([e.limit(protocol, slots, delay).throughput for protocol in PROTOCOLS], rel=3e-4)
    assert slots.mean() == pytest.approx(np.exp(1 / slots.snr) * special.exp1(1 / slots.snr) / np.log(4), rel=1e-6)


def test_the_best_delay_may_be_below_the_limit():
    assert e.limit("harq-inr", e.Slots(e.Rayleigh(), 1e4), 3).delay < 2.5


def test_without_fading_every_limit_is_the_capacity():
    assert [r.throughput for r in e.limits(snr_db=10, channel="awgn")] == pytest.approx([np.log2(11) / 2] * 7, rel=1e-3)


@pytest.mark.parametrize(
    "channel",
    ["rayleigh", "nakagami:2", e.Empirical([0, 0.2, 0.5, 1, 1, 3, 4])],
    ids=["rayleigh", "nakagami", "empirical"],
)
def test_the_ideal_link_reaches_each_limit(channel):
    protocols = [*PROTOCOLS, "brq-ems", "ems-7"] if isinstance(channel, str) else ["arq", "harq-inr", "brq"]
    for result in e.simulate(protocols, code="ideal", channel=channel, slots=60_000, workers=1):
        low, high = result.throughput_ci
        assert abs(result.throughput - result.limit) < 0.85 * (high - low), result.protocol
        assert result.delay < 2.55 and result.mean_power == pytest.approx(1, abs=0.01) and result.code == "ideal"


def test_intervals_cover_the_truth_95_times_in_100():
    link, truth = e.tune("ems-3", code="ideal"), e.limit("ems-3", TEN_DB, 2.5)
    runs = [e.measure(link, 10, 600, seed=seed) for seed in range(600)]
    for estimates, value in (
        ([c.throughput(4096) for c in runs], truth.throughput),
        ([c.delay() for c in runs], truth.delay),
    ):
        assert 0.925 < np.mean([low < value < high for _, low, high in estimates]) < 0.975


def test_intervals_allow_for_correlated_slots():
    """BRQ's throughput depends on the marginal law alone, so the truth is known."""
    truth = e.limit("brq", TEN_DB, 2.5)
    options = {
        "code": "ideal",
        "channel": "doppler:0.01",
        "rate": truth.rate,
        "slots": 1,
        "deadline": 4096,
        "workers": 1,
    }
    runs = [e.simulate("brq", seed=seed, **options)[0] for seed in range(12)]
    [independent] = e.simulate("brq", **options | {"channel": "rayleigh", "slots": 50_000})
    assert sum(low < truth.throughput < high for low, high in (run.throughput_ci for run in runs)) >= 10
    assert np.mean([np.ptp(run.throughput_ci) for run in runs]) > 3 * np.ptp(independent.throughput_ci)
    assert runs[0].limit == pytest.approx(truth.throughput, rel=0.02)


def test_normal_approximation_matches_spectre():
    curve = e.pam_information(e.Pam(2)).symbolwise
    found = [e.normal_snr_db(500, 1000, error, curve) for error in (1e-1, 1e-2, 1e-3, 1e-5)]
    assert found == pytest.approx([0.55185, 0.89277, 1.13563, 1.49793], abs=0.001)


@pytest.mark.parametrize("protocol", ["harq-cc", "harq-inr", "brq", "brq-ems", "ems-3"])
def test_constellation_and_length_each_cost_something(protocol):
    def found(**options):
        return e.limits(protocol, **options)[0]

    steps = [
        found(),
        found(modulation=8, metric="symbolwise"),
        found(modulation=8),
        found(modulation=8, n=65536, bound="normal"),
        found(modulation=8, n=512, bound="normal"),
    ]
    assert (np.diff([step.throughput for step in steps]) < 0).all()
    assert steps[3].throughput > 0.985 * steps[2].throughput and steps[3].method == "normal approximation"


def test_the_converse_looks_at_every_suffix():
    assert e.decodable([2, 1], [3, 15]) and not e.decodable([2, 1], [3, 15], n=1000)
    assert not e.decodable([1, 2], [255, 3])  # plenty in all, but too little once the second message exists


def test_the_bellman_equation_finds_brq():
    policy = e.bellman_policy(TEN_DB, 2.5)
    assert policy.append == pytest.approx(np.maximum(policy.rate - policy.unresolved, 0), abs=1e-9)
    assert policy.throughput == pytest.approx(e.limit("brq", TEN_DB, 2.5).throughput, rel=2e-3)
    assert [e.brq_condition_holds(law, 10) for law in (e.Rayleigh(), e.Nakagami(2), e.Nakagami(0.5))] == [
        True,
        True,
        False,
    ]


def test_deadline_policies_do_in_simulation_what_they_promise():
    harq, ems = (best(TEN_DB, 4, 0.02) for best in (e.truncated_harq, e.best_ems))
    assert ems.throughput > 1.05 * harq.throughput
    for policy in (harq, ems):
        slots = delivered = lost = 0
        for episode in e.capacity(np.random.default_rng(0).exponential(10, (40_000, 4))).tolist():
            received = appended = 0.0
            for slot, information in enumerate(episode):
                appended += policy.append(slot, received, appended)
                received, slots = received + information, slots + 1
                if received >= appended:
                    delivered += appended
                    break
            lost += received < appended
        assert delivered / slots == pytest.approx(policy.throughput, rel=0.007)
        assert lost / 40_000 == pytest.approx(policy.outage, abs=0.003) and policy.outage <= 0.02


@pytest.mark.parametrize(("deadline", "outage"), [(3, 0), (1, 1e-9)])
def test_an_outage_that_no_policy_meets(cli, deadline, outage):
    assert "no policy meets" in cli("limits", "--deadline", deadline, "--outage", outage, status=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: e.Slots(e.Rayleigh(), -5), "not dB"),
        (lambda: e.Slots(e.Rayleigh, 10), "such as Rayleigh"),
        (lambda: e.limits("brq", channel=e.Rayleigh), "instance"),
        (lambda: e.normal_error_rate(500, 1000, -1), "not dB"),
    ],
)
def test_common_slips_are_refused(call, message):
    with pytest.raises(e.InputError, match=message):
        call()


def test_the_limit_of_a_qam_is_that_of_its_axes():
    qam, pam = e.limits("harq-inr", modulation="16QAM,4")
    assert (qam.throughput, qam.modulation, qam.input) == (pam.throughput, 4, "16-QAM, bitwise")
    with pytest.raises(e.InputError, match="16qam is unshaped"):
        e.limits("harq-inr", modulation="16qam", shaping=0.5)
