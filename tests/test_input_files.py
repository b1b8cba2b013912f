"""Every file of data/inputs has the outcome that EXPECTED.tsv gives it."""

import csv
import json
from pathlib import Path

import pytest

from ems_phy import capacity
from ems_phy.cli.main import main

FOLDER = Path(__file__).parent / "data/inputs"
ROWS = list(csv.DictReader((FOLDER / "EXPECTED.tsv").read_text().splitlines(), delimiter="\t"))
LIMITS = ["limits", "--protocol", "arq", "--workers", "1", "--channel"]


def without_the_limit(job):
    """That of a trace takes seconds."""
    snrs = 10 ** (job.point.snr_db / 10) * job.channel.fading.levels
    return vars(job.point) | {"ergodic": float(capacity(snrs).mean())}


@pytest.mark.filterwarnings("always::UserWarning")
@pytest.mark.parametrize("row", ROWS, ids=lambda row: Path(row["file"]).name)
def test_the_expected_outcome(row, capsys, monkeypatch):
    monkeypatch.setattr("ems_phy.commands.limits.run_points", lambda jobs, *_: list(map(without_the_limit, jobs)))
    path, is_matrix = FOLDER / row["file"], row["file"].startswith("matrices")
    status = main([*(["code", "info"] if is_matrix else LIMITS), str(path), *row["options"].split(), "--json"])
    out, err = capsys.readouterr()
    assert status in {"reads": [0], "unwarned": [0], "refused": [2]}.get(row["outcome"], [0, 2]), err
    named = row["message has"] in err.replace(str(path), "").replace(path.name, "").lower()
    assert named == (row["outcome"] != "unwarned"), err
    if not status:
        found = json.loads(out) if is_matrix else json.loads(out)[0]
        for name, wanted in (pair.split("=") for pair in row["result"].split()):
            assert found[name] == (None if wanted == "None" else pytest.approx(float(wanted), abs=0.02))
