"""Traces of powers or of complex coefficients. They give the fading, and the user gives the mean SNR."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ems_phy as e

H = np.array([1, -1 + 3j, 6 - 8j]) * 1e-4
GAINS = np.array([1, 10, 100]) / 37
LINK = Path(__file__).parent / "data/link-version-1-ideal.json"
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::ems_phy.support.errors.Notice")


def saved(save, array):
    save(file := io.BytesIO(), array)
    return file.getvalue()


LOGS = {
    "npy": saved(np.save, H),
    "npy-row": saved(np.save, H[None].astype(np.complex64)),
    "savetxt": saved(np.savetxt, H),
    "pandas": pd.DataFrame({"h": H}).to_csv(index=False),
    "matlab": "0.0001\n-0.0001+0.0003i\nNaN\n0.0006-0.0008i\n",
    "by-name": "ssRsrp\n-80\n-70\n-60\n",
    "by-header": "level (dBm)\n-80\n-70\n-60\n",
    "by-row-of-units": "level\ndBm\n-80\n-70\n-60\n",
    "by-cells": "snr\n-80 dBm\n-70 dBm\n-60 dBm\n",
    "two-parts": "t,re,im\n" + "".join(f"0,{h.real},{h.imag}\n" for h in H),
    "by-level": "-80\n-70\n-60\n",
    "amplitudes": "t,|h| (linear),phase\n" + "".join(f"0,{abs(h)},1\n" for h in H),
    "milliwatts": "power_mW\n1e-8\n1e-7\n1e-6\n",
}
COLUMNS = {
    "pandas": "h",
    "by-name": "ssRsrp",
    "by-header": 1,
    "by-row-of-units": "level",
    "milliwatts": 1,
    "amplitudes": 2,
    "two-parts": "re,im",
}


@pytest.fixture(autouse=True)
def jobs_for_results(monkeypatch):
    monkeypatch.setattr("ems_phy.commands.limits.run_points", lambda jobs, *_: jobs)  # a trace's limit takes seconds


def options_for(folder, content, column=None):
    (folder / "log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return {"channel": folder / "log.csv", "snr_column": column}


@pytest.mark.parametrize("name", LOGS)
def test_the_fading_is_read_and_the_snr_is_asked_for(tmp_path, name):
    options = options_for(tmp_path, LOGS[name], COLUMNS.get(name))
    [job] = e.limits("arq", snr_db=22, **options)
    assert job.point.snr_db == 22 and job.channel.fading.levels == pytest.approx(GAINS)
    with pytest.raises(e.InputError, match=r"(received powers|coefficients).*no SNR.*--snr-db"):
        e.limits("arq", **options)


@pytest.mark.parametrize(
    "call",
    [
        lambda **options: e.simulate("brq", code="ideal", **options),
        lambda **options: e.simulate(link=LINK, **options),
        lambda **options: e.tune("brq", code="ideal", **options),
        lambda **options: e.measure(e.load_link(LINK), None, 10, **options),
    ],
    ids=["simulate", "saved-link", "tune", "measure"],
)
def test_every_command_asks_for_the_snr(tmp_path, call):
    with pytest.raises(e.InputError, match=r"no SNR.*--snr-db"):
        call(**options_for(tmp_path, LOGS["by-cells"]))


def test_an_snr_that_is_named_after_a_power_is_an_snr(tmp_path):
    [job] = e.limits("arq", **options_for(tmp_path, "rsrp_sinr_db\n0\n10\n20\n"))
    assert job.point.snr_db == pytest.approx(10 * np.log10(37))


@pytest.mark.parametrize(
    ("name", "unit", "power"),
    [("amplitude", "linear", 2), ("h", "amplitude", 2), ("|h|^2", "linear", 1), ("mag_squared", "linear", 1)],
)
def test_amplitudes_are_squared_and_powers_are_not(tmp_path, name, unit, power):
    [job] = e.limits("arq", snr_db=5, snr_unit=unit, **options_for(tmp_path, f"{name}\n1\n2\n4\n", 1))
    assert job.channel.fading.levels / job.channel.fading.levels[0] == pytest.approx(np.array([1, 2, 4]) ** power)


@pytest.mark.parametrize("log", ["SINR (dBm)\n0\n10\n20\n", "cinr\n0 dBm\n10 dBm\n20 dBm\n"])
def test_the_unit_option_wins_over_a_modems_label(tmp_path, log):
    with pytest.raises(e.InputError, match=r"--snr-unit db.*--snr-db"):
        e.limits("arq", **options_for(tmp_path, log, 1))
    [job] = e.limits("arq", snr_unit="dB", **options_for(tmp_path, log, 1))
    assert job.point.snr_db == pytest.approx(10 * np.log10(37))


@pytest.mark.parametrize("log", ["rssi\n-10\n-20\n", "rx_power_dbm\n-10\n-20\n", LOGS["by-cells"]])
def test_it_does_not_make_snrs_of_powers(tmp_path, log):
    with pytest.raises(e.InputError, match="received powers"):
        e.limits("arq", snr_unit="db", **options_for(tmp_path, log, 1))
