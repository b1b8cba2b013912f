"""Tuning honours each condition, and the limits beside a result do too."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special
from stored_links import stored
from tiers import quick_only, slow

import ems_phy as e
from ems_phy.design.block.standard import name_of
from ems_phy.design.code_library import CodeLibrary
from ems_phy.design.library_plan import _code_family, parts
from ems_phy.link.calibration import Shift
from ems_phy.reporting.losses import losses
from ems_phy.streaming.codec import MutualInformation
from ems_phy.streaming.transport import TransportCode
from ems_phy.tuning import validation

IDEAL = {"code": "ideal", "snr_db": 20, "slots": 400_000, "workers": 1}
ERGODIC_AT_20_DB = np.exp(0.01) * special.exp1(0.01) / np.log(4)  # of Rayleigh fading, in closed form
BEST_IN_TWO_SLOTS = {"harq-inr": 2.011, "brq": 2.125, "ems": 2.251}


@pytest.mark.parametrize(
    ("protocol", "deadline", "best"),
    [("harq-inr", 3, 2.312), *((protocol, 2, best) for protocol, best in BEST_IN_TWO_SLOTS.items())],
)
def test_ideal_codes_reach_the_best_throughput_under_a_deadline(protocol, deadline, best):
    """The values were computed independently, for Gaussian input on Rayleigh fading."""
    [result] = e.simulate(protocol, deadline=deadline, **IDEAL)
    assert result.throughput == pytest.approx(best, rel=0.01) and result.matched_limit == pytest.approx(best, rel=0.003)
    assert result.limit > result.matched_limit and "code" not in losses(result)


@pytest.mark.slow
def test_no_fixed_rate_beats_the_tuned_one_and_each_loss_has_its_cause():
    options = IDEAL | {"modulation": 4, "deadline": 2, "gain_error_db": 0.5}
    for protocol in ("harq-inr", "brq"):
        [tuned], fixed = e.simulate(protocol, **options), e.simulate(protocol, rate=[1.5, 1.8, 1.95], **options)
        assert tuned.throughput > 0.998 * max(result.throughput for result in fixed) and tuned.shaping == 0
        lost = losses(tuned)
        assert lost["deadline"] > 0.3 and lost["modulation"] > 0.3 and abs(lost["sampling"]) < 0.005
        assert ("reports" in lost) == (protocol == "brq") == (tuned.gain_backoff_db > 0)
        [free] = e.limits(protocol, snr_db=20)
        assert lost["delay"] == pytest.approx(ERGODIC_AT_20_DB - free.throughput, abs=0.001)
        assert lost["deadline"] == pytest.approx(free.throughput - BEST_IN_TWO_SLOTS[protocol], abs=0.007)
        assert losses(fixed[0])["fixed rate"] > 0.1


def test_a_delay_beyond_the_deadline_changes_nothing():
    loose, tight = e.simulate("harq-inr", deadline=3, delay=[10, 2.9], **IDEAL)
    assert loose.throughput == pytest.approx(tight.throughput, rel=0.003) and loose.throughput > 2.3


@pytest.mark.parametrize(
    "conditions", [{"gain_error_db": 0.5}, slow({"deadline": 3}), slow({"channel": "doppler:0.05"})]
)
def test_the_power_constraint_holds_under_any_conditions(conditions):
    adapted, constant = e.simulate(["harq-inr-p", "harq-inr"], **IDEAL, **conditions)
    assert adapted.mean_power < 1.01 and constant.matched_limit < adapted.matched_limit
    assert adapted.throughput_ci[0] < 1.003 * adapted.matched_limit


@pytest.mark.parametrize("protocol", ["harq-inr", "ems"])
def test_the_outage_target_is_that_of_limits(protocol):
    [result] = e.simulate(protocol, deadline=3, outage=0.01, **IDEAL)
    [theory] = e.limits(protocol, snr_db=20, deadline=3, outage=0.01)
    assert result.outage == pytest.approx(0.01, rel=0.1)
    assert result.matched_limit == pytest.approx(theory.throughput, rel=0.005)


@pytest.mark.slow
def test_what_cannot_be_met_is_named(cli):
    words = ["simulate", "--protocol", "arq", "--modulation", 2, "--rate", 0.4, "--code", "calibrated", "--workers", 1]
    assert "outage: no link for arq" in cli(*words, "--deadline", 1, "--outage", 0.001, status=2)
    with pytest.warns(UserWarning, match="no link meets the delay of 1.2"):
        [result] = e.simulate("arq", n=64, snr_db=-10, delay=1.2, code="calibrated", workers=1)
    assert result.delay > 1.3 and "shortest block" in result.note


@pytest.mark.parametrize(
    ("protocol", "conditions"),
    [
        ("harq-inr", {"channel": "rician:4"}),
        ("brq-ems", {"gain_error_db": 1}),
        ("brq", {"deadline": 3, "outage": 0.05}),
        ("ems", {"deadline": 2}),
    ],
)
def test_the_calibrated_link_behaves_as_the_real_one(protocol, conditions):
    link, channel = e.tune(protocol, snr_db=5, **conditions), conditions.get("channel")
    real, modelled = (e.measure(replace(link, calibrated=kind), 5, 3000, channel=channel) for kind in (False, True))
    assert modelled.throughput(4096).value == pytest.approx(real.throughput(4096).value, rel=0.02)
    assert modelled.delay().value == pytest.approx(real.delay().value, rel=0.03)
    assert real.iterations > 0 == modelled.iterations


def test_a_calibrated_run_is_labelled_and_meets_its_delay(cli):
    words = ["simulate", "--protocol", "brq", "--code", "calibrated", "--slots", 400_000, "--workers", 1]
    [result] = cli(*words, "--json")
    assert (
        result["code"] == "calibrated" and result["decoder"].startswith("calibrated") and 2.46 < result["delay"] < 2.52
    )
    assert (
        "calibrated" in (out := cli(*words, "--details")) and "Hardware cost" not in out and "8-PAM, Boltzmann 5" in out
    )


def test_a_calibrated_outage_has_a_caveat():
    [result] = e.simulate("harq-inr", code="calibrated", deadline=4, outage=0.1, slots=2000, workers=1)
    assert "a few times the calibrated one" in result.note


def test_the_compiled_loop_and_the_one_in_python_count_alike():
    for link in (
        e.tune("brq-ems", snr_db=5, gain_error_db=1, code="calibrated"),
        replace(stored("ems-3"), calibrated=True),
    ):
        assert e.measure(link, 5, 3000) == e.measure(link, 5, 3000, observe=lambda slot: None)


def test_a_validation_run_corrects_a_calibration_that_is_wrong(monkeypatch):
    from ems_phy.design.family import StepCalibration

    honest, corrections, correct = StepCalibration.at, [], validation.ValidationRun.correction
    monkeypatch.setattr(StepCalibration, "at", lambda self, rate: honest(self, rate).shifted(Shift(-0.06)))
    monkeypatch.setattr(
        validation.ValidationRun, "correction", lambda self: corrections.append(correct(self)) or corrections[-1]
    )
    link = e.tune("arq", channel="rician:200", snr_db=3.01, delay=1.2)
    assert sum(shift.ending for shift in corrections) == pytest.approx(0.06, abs=0.012)
    assert e.measure(link, 3.01, 2000, channel="rician:200").delay().value < 1.25


def test_a_steady_channel_is_not_tuned_past_its_cliff():
    link = e.tune("ems-3", snr_db=60, channel="awgn")
    counts = e.measure(link, 60, 50, channel="awgn")
    assert counts.delay().value < 1.05 and counts.throughput(4096).value > 6.2


@pytest.mark.slow
def test_a_short_block_keeps_a_rate_that_its_parameters_can_bring_within_the_delay():
    """The rates here are 5% apart, and the one below gives 0.477."""
    conditions = {"snr_db": 9, "channel": "sample-drive"}
    link = e.tune("ems-3", n=512, delay=2, gain_error_db=2, **conditions)
    counts = e.measure(replace(link, calibrated=True), slots=500_000, **conditions)
    assert counts.delay().value < 2.01 and counts.throughput(512).value > 0.485


@pytest.mark.slow
def test_backtracks_that_fail_more_often_than_the_library_expects_are_allowed_for():
    """By the library's calibration alone, the real delay here is 3.7% above the calibrated one."""
    link = e.tune("brq", snr_db=23)
    real, modelled = (e.measure(replace(link, calibrated=calibrated), 23, 5000, seed=8) for calibrated in (False, True))
    assert real.delay().value == pytest.approx(modelled.delay().value, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("deadline", "least"), [(2, 0.178), (3, 0.585)])
def test_ems_is_never_below_harq_which_is_one_of_its_policies(deadline, least, tmp_path):
    point = {"n": 512, "snr_db": 10, "deadline": deadline, "outage": 0.001}
    links = [e.tune(protocol, **point, code="calibrated") for protocol in ("ems", "harq-inr")]
    links[0] = e.load_link(e.save_link(links[0], tmp_path / "ems.json"))
    ems, harq = (e.measure(link, 10, 400_000).throughput(512).value for link in links)
    assert ems >= harq > least and links[0].purpose.protocol == "ems"


@pytest.mark.slow
def test_ems_says_when_it_runs_the_link_of_harq():
    """On a steady channel every slot decodes at this rate, so that there is nothing to gain."""
    ems, harq = e.simulate(["ems", "harq-inr"], deadline=2, rate=1, channel="awgn", code="calibrated", workers=1)
    assert ems.throughput == harq.throughput and "the link of harq-inr" in ems.note and not harq.note


@pytest.mark.parametrize("protocol", quick_only([], ["brq-ems", "brq", "ems-3", "harq-inr"]))
def test_on_a_channel_of_two_levels_the_link_keeps_away_from_the_cliff(protocol):
    bursts = np.isin(np.arange(40), [2, 6, 9, 14, 17, 19, 22, 26, 29, 34, 37, 39])
    channel = e.Trace(10 ** (np.where(bursts, 4.6, 15) / 10))
    link = e.tune(protocol, channel=channel, processes=4)
    real, modelled = (
        e.measure(replace(link, calibrated=flag), link.purpose.snr_db, 4000, channel=channel) for flag in (False, True)
    )
    assert modelled.delay().value == pytest.approx(real.delay().value, rel=0.03)
    assert modelled.latency(4) == pytest.approx(real.latency(4), rel=0.1)


@pytest.mark.slow
def test_backtracks_on_a_few_sub_bands_keep_to_the_delay():
    """With the same shift for each plan, the delay is 3.5 slots."""
    link = e.tune("brq", snr_db=20, subbands=4)
    counts = e.measure(link, 20, 4000, seed=1)
    assert not link.note and counts.delay().low < 2.5 and counts.throughput(4096).value > 2.52


@pytest.mark.slow
def test_sub_bands_get_the_larger_modulation_that_they_need():
    """The library's 8-PAM gives 1.853, and 16-PAM when it is fixed 1.946."""
    link = e.tune("brq", snr_db=15, subbands=16, code="calibrated")
    assert link.pam.order >= 16 and e.measure(link, 15, 50_000).throughput(4096).value > 0.99 * 1.946


@pytest.mark.slow
def test_a_modulation_at_its_lowest_listed_rate_has_its_neighbours_tried():
    """The best listed one gives 0.964, and the best fixed modulation 0.979."""
    link = e.tune("harq-inr", channel="doppler:0.01", snr_db=10, delay=1.5, deadline=8, code="calibrated")
    assert e.measure(link, 10, 1_000_000, channel="doppler:0.01", seed=7).throughput(4096).value > 0.99 * 0.979


def test_a_calibration_that_does_not_hold_is_noted(monkeypatch):
    """A receiver that tries every saturated slot decodes the newest units alone, which no calibration knows of."""
    monkeypatch.setattr(MutualInformation, "may_decode", lambda self, bits: True)
    with pytest.warns(UserWarning, match="calibration does not hold"):
        e.tune("ems-4", snr_db=50, channel="awgn", rate=6.78)


def test_the_library_has_every_step(monkeypatch):
    monkeypatch.setattr(CodeLibrary, "_keep", lambda self, name, made: pytest.fail(f"it lacks {name}"))
    for part in parts():
        if part.mcs:
            assert CodeLibrary().ships(name_of(TransportCode(*part.mcs, part.setup.n), part.setup)), part
            continue
        code_family = _code_family(part.family, part.setup, CodeLibrary())
        size = code_family.size(part.rate)
        assert code_family.ships(size) or not part.calibrated, part
        code_family.design(size)


@pytest.mark.slow
def test_building_the_library_resumes(tmp_path, cli, monkeypatch):
    from ems_phy.commands import code_design
    from ems_phy.design import code_library as library

    first, second = [part for part in parts() if (part.family, part.setup.pam.order) == ("repeated", 2)][-2:]
    for chosen in ([first], [first, second]):
        before = library._read(tmp_path / "ladder-incremental.jsonl")
        monkeypatch.setattr(code_design, "parts", lambda chosen=chosen: chosen)
        monkeypatch.setattr(library, "announce", (made := []).append)
        cli("code", "library", "--out", tmp_path, "--only", "repeated", "--workers", 1)
        after = library._read(tmp_path / "ladder-incremental.jsonl")
        assert len(made) == 2 and len(after) == len(chosen) and before.items() <= after.items()
    for name, entry in after.items():
        assert entry["worth"][0][3] == pytest.approx(library._shipped("incremental")[name]["worth"][0][3], rel=0.03)


def test_tuning_says_what_it_does(capsys):
    e.simulate("arq", snr_db=[4.25, 4.5], slots=500, workers=1, progress=True)
    lines = capsys.readouterr().err.splitlines()
    shares = [int(line.split()[1][:-1]) for line in lines]
    assert any("tuning arq at 4.25 dB" in line for line in lines) and shares == sorted(shares) and shares[-1] == 100


@pytest.mark.slow
def test_rate_modulation_iterations_and_arithmetic_are_swept():
    found = e.simulate("brq", code="ideal", rate="1,1.5", modulation=[4, 8], slots=1, workers=1)
    assert [(result.rate, result.modulation) for result in found] == [(1, 4), (1, 8), (1.5, 4), (1.5, 8)]
    sweep = {"iterations": "2:4:2", "arithmetic": "int8,6,5,8,1", "rule": "min-sum"}
    decoders = [point.decoder for point in e.ber("nr:100:200", ebn0_db=0, max_frames=5, workers=1, **sweep)]
    assert decoders == [
        f"layered min-sum, {words}, {most} iterations" for most in (2, 4) for words in ("int8", "6,5,8,1")
    ]
    few, many = e.simulate("arq", n=256, snr_db=3, iterations=[2, 30], modulation=2, code="calibrated", workers=1)
    assert (few.max_iterations, many.max_iterations) == (2, 30) and few.rate < 0.9 * many.rate
