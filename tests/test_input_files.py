"""Every file of data/inputs has the outcome that EXPECTED.tsv gives it, however it is saved."""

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


def resaved(text, way):
    """The text as another program saves it. Lists and source code keep their separators."""
    is_table = not any(mark in text for mark in "{[;") and "snr_db\n1,12" not in text
    if way in ";\t":
        return (text.replace(",", way) if is_table else text).encode()
    changed = {"crlf": text.replace("\n", "\r\n"), "cr": text.replace("\n", "\r"), "upper": text.upper()}
    return changed[way].encode() if way in changed else f"{text}\n".encode(way)


WAYS = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "crlf", "cr", "upper", ";", "\t"]
CASES = [(row, way) for row in ROWS for way in WAYS if way == "utf-8" or row["file"][-3:] not in ("npy", "npz", "mat")]


@pytest.mark.filterwarnings("always::UserWarning")
@pytest.mark.parametrize(("row", "way"), CASES, ids=[f"{Path(row['file']).name}-{way}" for row, way in CASES])
def test_the_expected_outcome(row, way, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("ems_phy.commands.limits.run_points", lambda jobs, *_: list(map(without_the_limit, jobs)))
    path, is_matrix = FOLDER / row["file"], row["file"].startswith("matrices")
    if way != "utf-8":
        (path := tmp_path / path.name).write_bytes(resaved((FOLDER / row["file"]).read_text(), way))
    status = main([*(["code", "info"] if is_matrix else LIMITS), str(path), *row["options"].split(), "--json"])
    out, err = capsys.readouterr()
    assert status in {"reads": [0], "unwarned": [0], "refused": [2]}.get(row["outcome"], [0, 2]), err
    named = row["message has"] in err.replace(str(path), "").replace(path.name, "").lower()
    assert "warning:" not in err and (named if status else not (named and row["outcome"] == "unwarned")), err
    if not status:
        found = json.loads(out) if is_matrix else json.loads(out)[0]
        for name, wanted in (pair.split("=") for pair in row["result"].split()):
            assert found[name] == (None if wanted == "None" else pytest.approx(float(wanted), abs=0.02))
