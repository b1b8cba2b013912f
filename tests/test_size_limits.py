"""Files that are too large or too deep, and experiments with too many points, are refused before they cost much."""

import numba
import numpy as np
import pytest

import ems_phy as e
from ems_phy.campaign.experiment import read_experiment
from ems_phy.results import store

DEEP, POINTS = "limit of 32 deep", "limit of 10,000 points"
EXPERIMENTS = {
    "a dotted key": ("a." * 20_000 + "b = 1", DEEP),
    "a quoted one": ("[limits]\nwhere = {" + '"a" . ' * 5000 + "b = 1}", DEEP),
    "a table's name": ("[" + "a." * 20_000 + "b]", DEEP),
    "brackets": ("[limits]\nsnr_db = " + "[" * 5000 + "]" * 5000, DEEP),
    "after a string": ("title = '''\n\"'''\n" + "a." * 99 + "b = 1", DEEP),
    "sweeps": ('[[limits]]\nsnr_db = "0:99:1"\ndelay = "2:91:1"\n' * 300, POINTS),
    "protocols by default": ('[[limits]]\nsnr_db = "0:99:0.1"\n' * 2, POINTS),
    "channels": (f"[common]\nchannel = {['awgn'] * 5000}\n" + "[[limits]]\n" * 5000, POINTS),
    "ranges": (f"[limits]\nsnr_db = {['0:99:0.01'] * 5000}", "at most 10000 values"),
    "bytes": ("#" * 1_000_001, "limit of 1 MB"),
}


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_an_experiment(tmp_path, name):
    text, message = EXPERIMENTS[name]
    (tmp_path / "big.toml").write_text(text)
    with pytest.raises(e.InputError, match=f"big.toml.*{message}"):
        e.run(tmp_path / "big.toml")


def test_dots_and_brackets_in_text_and_in_numbers_are_no_depth(tmp_path):
    title = "a." * 99 + "[" * 99
    (tmp_path / "run.toml").write_text(f"title = '{title}' # {title}\n[limits]\nsnr_db = {[0.5] * 99}")
    assert read_experiment(tmp_path / "run.toml").title == title


@pytest.mark.parametrize("load", [e.load_results, e.load_link])
def test_deep_json(tmp_path, load):
    (tmp_path / "deep").write_text('{"format": 1, "fields": ' + "[" * 100_000 + "]" * 100_000 + "}\n")
    with pytest.raises(e.InputError, match=DEEP):
        load(tmp_path / "deep")


def test_results_keep_their_versions_and_never_grow_past_what_is_read(tmp_path, monkeypatch, undrawn):
    e.limits("arq", out=tmp_path)
    monkeypatch.setattr(store, "MAX_MB", 1.5 * (tmp_path / "results.jsonl").stat().st_size / 10**6)
    with pytest.raises(e.InputError, match="would pass the limit"):
        e.limits("arq", snr_db=3, out=tmp_path)
    [kept] = e.load_results(tmp_path)
    assert (kept.numpy_version, kept.numba_version) == (np.__version__, numba.__version__)
    monkeypatch.setattr(store, "MAX_MB", store.MAX_MB / 2)
    with pytest.raises(e.InputError, match="larger than the limit"):
        e.load_results(tmp_path)
