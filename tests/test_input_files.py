"""Every file of data/inputs has the outcome that EXPECTED.tsv gives it."""

import csv
import json
from pathlib import Path

import pytest

from ems_phy.cli.main import main

FOLDER = Path(__file__).parent / "data/inputs"
ROWS = list(csv.DictReader((FOLDER / "EXPECTED.tsv").read_text().splitlines(), delimiter="\t"))
LIMITS = ["limits", "--protocol", "arq", "--workers", "1", "--channel"]


@pytest.mark.filterwarnings("always::UserWarning")
@pytest.mark.parametrize("row", ROWS, ids=lambda row: Path(row["file"]).name)
def test_the_expected_outcome(row, capsys, monkeypatch):
    # A trace's limit takes seconds, and the point's settings already hold its mean SNR.
    monkeypatch.setattr("ems_phy.commands.limits.run_points", lambda jobs, *_: [job.settings for job in jobs])
    path, is_matrix = FOLDER / row["file"], row["file"].startswith("matrices")
    status = main([*(["code", "info"] if is_matrix else LIMITS), str(path), *row["options"].split(), "--json"])
    out, err = capsys.readouterr()
    assert status in {"reads": [0], "refused": [2]}.get(row["outcome"], [0, 2]), err
    assert row["message has"] in err.replace(str(path), "").replace(path.name, "").lower()
    if not status:
        found = json.loads(out) if is_matrix else json.loads(out)[0]
        for name, wanted in (pair.split("=") for pair in row["result"].split()):
            assert found[name] == (None if wanted == "None" else pytest.approx(float(wanted), abs=0.02))
