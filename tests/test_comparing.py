"""Comparing links: the gap to the limit in dB, and sweeps of codes."""

import math

import pytest
from hypothesis import given, strategies as st
from stored_links import stored

import ems_phy as e
from ems_phy.campaign.experiment import read_experiment
from ems_phy.commands.links import link_jobs
from ems_phy.commands.run import experiment_jobs
from ems_phy.options.declaration import checked
from ems_phy.options.point import Point
from ems_phy.reporting.plots.gallery import plots_of
from ems_phy.reporting.tables import tables_of
from ems_phy.results.gap import gap_of, limit_near
from ems_phy.simulation.intervals import Estimate

LIMITS = {
    "straight": lambda snr_db: 0.4 * math.log2(1 + 10 ** (snr_db / 10)),
    "saturated": lambda snr_db: 2 * math.tanh(0.25 * math.log2(1 + 10 ** (snr_db / 10))),
    "low": lambda snr_db: 1e-3 * 10 ** (snr_db / 10) / (1 + 1e-3 * 10 ** (snr_db / 10)),
}


def gap_on(limit, snr_db, throughput):
    curve = limit_near(lambda gap_db: limit(snr_db - gap_db), throughput)
    return gap_of(curve, Estimate(throughput, 0.99 * throughput, 1.01 * throughput)), len(curve)


@pytest.mark.parametrize("shape", LIMITS)
@given(snr_db=st.floats(-5, 30), gap_db=st.floats(-1, 15))
def test_the_gap_is_where_the_limit_meets_the_throughput(shape, snr_db, gap_db):
    (value, low, high), _ = gap_on(LIMITS[shape], snr_db, LIMITS[shape](snr_db - gap_db))
    assert value == pytest.approx(gap_db, abs=0.03) and low < value < high


def test_a_usual_gap_takes_one_more_limit_and_a_step_is_found_too():
    assert gap_on(LIMITS["straight"], 10, LIMITS["straight"](9.1))[1] == 2
    assert gap_on(lambda snr_db: 2.0 if snr_db > 11.76 else 1.0, 30, 2.0)[0].value == pytest.approx(18.24, abs=0.02)
    assert gap_on(lambda snr_db: 2.0, 10, 2.5)[0] is gap_on(LIMITS["straight"], 10, 0.0)[0] is None


def test_a_result_has_its_gap_as_a_field_a_column_and_a_plot(tmp_path, undrawn):
    [result] = e.simulate(link=stored("brq"), code="calibrated", out=tmp_path, workers=1)
    for gap_db, throughput in zip(
        (result.gap_db, *result.gap_db_ci), (result.throughput, *result.throughput_ci[::-1]), strict=True
    ):
        assert e.limits("brq", snr_db=10 - gap_db)[0].throughput == pytest.approx(throughput, rel=5e-4)
    assert e.load_results(tmp_path) == [result] and "gap_db_ci_low" in (tmp_path / "simulate.csv").read_text()
    assert f"{result.gap_db:.2f} [" in str(next(tables_of([result])))
    assert "gaps" in [shown.name for shown in plots_of([result])]


def test_codes_sweep_and_an_option_goes_only_to_the_code_that_takes_it():
    jobs = link_jobs(checked(Point, {"protocol": "harq-inr", "code": "auto, NR,random,auto", "error": 1e-3}))
    assert [(job.target.code, job.target.error) for job in jobs] == [("designed", None), ("nr", None), ("ideal", 1e-3)]
    real, calibrated = link_jobs(checked(Point, {"link": stored("brq"), "code": ["auto", "calibrated"]}))
    assert calibrated.link().calibrated and not real.link().calibrated
    with pytest.raises(e.InputError, match="error only applies to the code random"):
        e.simulate(code="auto,nr", error=1e-3)
    with pytest.raises(e.InputError, match="one point, not a sweep"):
        e.tune("brq", code="auto,nr")


@pytest.mark.filterwarnings("ignore:.*holds the matrix")
def test_the_files_of_a_sweep_keep_their_names(tmp_path):
    for name in ("A,1.alist", "B.alist", "other/B.alist"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        e.code_export("nr:40:120", tmp_path / name)
    options = {"ebn0_db": 0, "max_frames": 10, "workers": 1}
    assert [r.code for r in e.ber(str(tmp_path / "A,1.alist"), **options)] == ["A,1.alist"]
    assert [r.code for r in e.ber(f"{tmp_path / 'B.alist'},nr:40:120", **options)] == ["B.alist", "nr:40:120"]
    (tmp_path / "two.toml").write_text('[ber]\ncode = ["A,1.alist", "B.alist"]\nebn0_db = 0')
    jobs = experiment_jobs(read_experiment(tmp_path / "two.toml"))
    assert [job.point.code for job in jobs] == [str(tmp_path / name) for name in ("A,1.alist", "B.alist")]
    with pytest.raises(e.InputError, match=r"two codes of the sweep have the name B\.alist"):
        e.ber([tmp_path / "B.alist", tmp_path / "other/B.alist"], **options)
