"""The sentences with which a report opens."""

from dataclasses import replace

import pytest

import ems_phy as e
from ems_phy.reporting.findings import findings
from ems_phy.reporting.units import Units


@pytest.fixture
def point(sweep):
    def make(protocol, throughput, spread=0.0, **changes):
        interval = (throughput - spread, throughput + spread)
        usual = {"protocol": protocol, "code": "nr", "throughput": throughput, "throughput_ci": interval}
        return replace(sweep[0], **usual | {"matched_limit": 2.5, "deadline": 256} | changes)

    return make


def found(*results, complex=False):
    return " ".join(findings(results, Units(complex)))


def test_a_gain_has_its_interval_and_that_of_the_limits(point):
    text = found(point("brq", 2.4, 0.072), point("arq", 2.0, 0.08, matched_limit=2.0), complex=True)
    assert "that of brq, with 4.800 bits per complex symbol" in text and "96 to 100% of their matched limits" in text
    assert "Against arq, its throughput is +20.0 \u00b1 6.0%, where their matched limits differ by +25.0%" in text
    assert "does not tell the two apart" in found(point("brq", 2.05, 0.08), point("arq", 2.0, 0.08))


def test_two_codes_or_settings_are_compared_as_protocols_are(point):
    codes = found(point("brq", 2.2, 0.002), point("brq", 2.0, 0.002, fixed_code="nr"))
    assert "Against brq, code nr, its throughput is +10.00 \u00b1 0.15%" in codes
    lengths = found(*(point("brq", value, 0.01, n=n) for n, value in ((256, 2.0), (1024, 2.2), (4096, 2.3))))
    assert "With n = 4096 in place of n = 256, the throughput is +15.0 \u00b1 0.8% (brq)" in lengths
    assert "With deadline 4 in place of the default" in found(point("brq", 2.0), point("brq", 1.9, deadline=4))
    assert "in place of" not in found(point("brq", 2.4), point("brq", 2.0, snr_db=5.0))


def test_only_points_of_one_kind_and_equal_conditions_are_ranked(point):
    assert "not ranked" in found(point("brq", 2.4), point("arq", 2.0, snr_db=5.0))
    assert "highest" not in found(point("brq", 2.4, code="ideal"), point("arq", 2.0))
    assert found(point("brq", 2.4, code="ideal")).startswith("These figures are those of ideal codes")
    assert "highest" not in found(*(point(name, 1.0, load=1.0, packet_latency=3.0) for name in ("brq", "arq")))


def test_nr_is_a_rival_though_it_has_its_own_delay_and_reports(point):
    ours = [point(name, 2.2 - 0.1 * i, feedback_bits=5, latency=9.0) for i, name in enumerate(("brq", "ems-3", "arq"))]
    nr = [point("harq-nr", value, max_delay=10.0, mcs=mcs, latency=4.0) for mcs, value in ((9, 1.76), (8, 1.1))]
    text = found(*ours, *nr)
    assert "highest throughput is that of brq, delay 2.5, 5 feedback bits" in text
    assert "Against harq-nr, delay 10, MCS 9, its throughput is +25.0%" in text and "Against arq" not in text
    assert "latency of a bit runs from 4 slots (harq-nr" in text
    assert "not ranked" in found(ours[0], replace(nr[0], snr_db=5.0))
    assert "not ranked" in found(ours[0], replace(nr[0], protocol="harq-inr"))


def test_a_target_is_met_missed_or_left_open(point):
    intervals = {"brq": (0.001, 0.009), "ems-3": (0.008, 0.012), "arq": (0.02, 0.04)}
    text = found(
        *(point(name, 2.0, max_outage=0.01, outage=sum(ci) / 2, outage_ci=ci) for name, ci in intervals.items())
    )
    assert "is 0.01. It is met at 1 point, within the interval at 1 point and missed at 1 point" in text
    assert "The worst miss is that of arq, with 0.03 for 0.01." in text


def test_a_report_opens_with_the_findings_as_text(tmp_path, monkeypatch, undrawn):
    monkeypatch.setattr("ems_phy.reporting.page.plots_of", lambda *_: [])
    e.limits("harq-inr,brq", snr_db=20, out=tmp_path)
    e.ber("nr:200:400", ebn0_db=8, max_frames=500, workers=1, out=tmp_path)
    opening = e.report(tmp_path).read_text().partition("<h3>")[0]
    assert "not measured" in opening and "Against harq-inr, its throughput is +17.1%" in opening
    assert "frame error rate of nr:200:400 is under 7.4e-03 at an Eb/N0 of 8 dB" in opening
