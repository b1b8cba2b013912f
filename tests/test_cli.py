import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from stored_links import stored

import ems_phy as e
from ems_phy.cli.main import cli as program
from ems_phy.commands import figures
from ems_phy.harq.registry import PROTOCOLS


def test_the_fields_that_scripts_rely_on(cli):
    simulated = cli("simulate", "--protocol", "BRQ", "--code", "ideal", "--snr-db", "-5:5:5", "--slots", 6000, "--json")
    assert [row["snr_db"] for row in simulated] == [-5, 0, 5] and all(row["slots"] >= 6000 for row in simulated)
    names = "protocol snr_db n slots episodes throughput throughput_ci delay delay_ci limit"
    names += " delivered_bits dropped_bits undetected_errors"
    assert set(names.split()) <= simulated[0].keys()
    assert {"protocol", "snr_db", "delay", "throughput", "ergodic"} <= cli("limits", "--protocol", "brq", "--json")[
        0
    ].keys()
    [rates] = cli("ber", "uncoded", "--ebn0-db", -1, "--workers", 1, "--json")
    assert {"ebn0_db", "frames", "frame_errors", "bit_errors", "fer", "ber", "fer_ci"} <= rates.keys()


def test_tables(cli, tmp_path):
    path = e.save_link(stored("harq-inr-short"), tmp_path / "link.json")
    out = cli("simulate", "--link", path, "--slots", 1, "--show-slots", 3, "--details")
    for text in ("throughput [95%]", "share", "Where the bits are lost", "edge updates a bit", "unresolved", "NACK"):
        assert text in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("simulate --delay 1", "delay"),
        ("simulate --snr-db nan", "snr_db"),
        ("simulate --snr-db 0:10:-1", "range"),
        ("simulate --snr-db 0:10:1e-9", "more than"),
        ("simulate --protocol brk", "did you mean 'brq'"),
        ("simulate --protocol harq", "did you mean 'harq-cc'"),
        ("simulate --protocol ems-1", "2 to 16"),
        ("simulate --n 0", "n: should be greater"),
        ("simulate --n 1000000000000", "n: should be less"),
        ("simulate --protocol arq --rate 2.5 --modulation 4", "above the 2 bits"),
        ("simulate --outage 0.1", "needs a deadline"),
        ("simulate --protocol ems", "under a deadline"),
        ("tune --snr-db 1,2 --out unused.json", "one point"),
        ("simulate --modulation 6", "modulation"),
        ("simulate --protocol ems-3 --code nr", "window code"),
        ("simulate --code missing.alist", "cannot read"),
        ("simulate --channel rician", "rician:K_FACTOR"),
        ("simulate --workers 0", "workers"),
        ("simulate --scale 0.8", "min-sum"),
        ("limits --outage 0.1", "deadline"),
        ("ber nr:100:200", "ebn0_db"),
        ("ber nr:9000:18000 --ebn0-db 1", "8448"),
        ("code design --protocol brq", "ems-N"),
        ("run demoo", "did you mean 'demo'"),
        ("report nowhere", "results.jsonl"),
        ("simulate --bogus", "--bogus"),
    ],
)
def test_bad_input_names_its_cause(cli, words, message):
    assert message in cli(*words.split(), status=2)


def pages(command=program, words=()):
    yield words, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from pages(inner, (*words, name))


@pytest.mark.parametrize(("words", "command"), list(pages()), ids=[" ".join(words) for words, _ in pages()])
def test_each_help_has_examples_that_parse_and_a_topic_for_each_option(cli, words, command):
    text = cli(*words, "--help")
    examples = [shlex.split(line) for line in re.findall(r"^  ems-phy (.*)$", text, re.MULTILINE)]
    assert examples and all(tuple(example[: len(words)]) == words for example in examples)
    for example in examples:
        runs = program
        while hasattr(runs, "commands"):
            runs = runs.commands[example.pop(0)]
        runs.make_context("ems-phy", example)
    assert set(re.findall(r"--[\w-]+", text.partition("Other options:")[2])) <= {"--help"}
    if not words or "protocol" in [option.name for option in command.params]:
        assert all(re.search(rf"^  {name} +[A-Z]", text, re.MULTILINE) for name in PROTOCOLS)


def test_examples_are_copied_and_overwrite_nothing(cli, tmp_path):
    copied = cli("examples", "--out", tmp_path, "--json")
    assert {str(tmp_path / name) for name in ("examples/send_file.py", "experiments/demo.toml")} <= set(copied)
    assert cli("examples", "--out", tmp_path, "--json") == copied
    (tmp_path / "experiments/demo.toml").write_text("mine")
    assert "demo.toml exists" in cli("examples", "--out", tmp_path, status=2)
    assert (tmp_path / "experiments/demo.toml").read_text() == "mine"


@pytest.mark.slow
def test_a_file_in_the_current_folder_replaces_no_module_of_the_workers(tmp_path):
    (tmp_path / "copy.py").write_text("raise SystemExit('a file of the user')")
    words = ["simulate", "--protocol", "harq-inr,brq", "--snr-db", "20", "--slots", "2000", "--workers", "2"]
    ran = subprocess.run([Path(sys.executable).with_name("ems-phy"), *words], cwd=tmp_path, capture_output=True)
    assert ran.returncode == 0 and b"of the user" not in ran.stderr


def test_help_imports_nothing_heavy():
    script = "import sys; from ems_phy.cli.main import main; main(['--help'])\n"
    script += "assert not {'numpy', 'numba'} & set(sys.modules)"
    assert b"simulate" in subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout


def test_figures(tmp_path, cli, monkeypatch):
    whole = figures.limits
    monkeypatch.setattr(figures, "limits", lambda **options: whole("brq,harq-inr", **options))
    monkeypatch.setattr(figures, "ALL_PROTOCOLS", ("brq", "harq-inr"))
    paths = cli("figures", "--out", tmp_path, "--workers", 1, "--json")
    assert len(paths) == 10 and all((tmp_path / path).stat().st_size > 5000 for path in paths)
