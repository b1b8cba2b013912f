import ast
import dataclasses
import doctest
import inspect
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import click
import pytest

import ems_phy
from ems_phy.cli.main import cli
from ems_phy.options.commands import LimitsOptions, SimulateOptions
from ems_phy.options.declaration import declared, help_of
from ems_phy.options.defaults import USUAL_PACKET, USUAL_SLOTS
from ems_phy.options.point import SHOWN, Point
from ems_phy.reporting.names import label_of
from ems_phy.reporting.units import Units

ROOT = Path(__file__).parent.parent
LAYERS = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_imports_run_one_way():
    assert {path.parent.name for path in ROOT.glob("ems_phy/*/__init__.py")} == set(LAYERS)
    for rank, layer in enumerate(LAYERS):
        allowed = {layer, "support"} if layer in ("ldpc", "channel") else set(LAYERS[: rank + 1])
        for path in (ROOT / "ems_phy" / layer).rglob("*.py"):
            nodes = list(ast.walk(ast.parse(path.read_text())))
            modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
            modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
            used = {[*module.split("."), "cli"][1] for module in modules if module.split(".")[0] == "ems_phy"}
            assert used <= allowed, path


def test_every_public_name_exists_and_is_documented():
    reference = (ROOT / "docs/api.md").read_text()
    for name in ems_phy.__all__:
        assert getattr(ems_phy, name) and f"`{name}" in reference, name


def test_an_option_is_a_flag_an_argument_a_field_and_an_axis():
    flags = {option.name for option in cli.commands["simulate"].params}
    arguments, fields = inspect.signature(ems_phy.simulate).parameters, dataclasses.fields(ems_phy.SimulateResult)
    assert declared(Point).keys() <= flags & arguments.keys() and SHOWN.keys() <= {field.name for field in fields}
    assert (arguments["n"].default, arguments["protocol"].default) == (4096, ("harq-inr", "brq"))
    assert label_of("max_latency", Units()) == "Limit on mean latency (slots)"


def test_an_options_help_is_its_docstring_or_that_of_the_one_it_is_like():
    assert help_of(SimulateOptions, "n") == help_of(Point, "n") == "Real channel uses in a slot."
    assert help_of(LimitsOptions, "antennas") == help_of(Point, "antennas") != ""
    assert "slots are endless" in help_of(LimitsOptions, "n") and not help_of(SimulateOptions, "progress")


def test_the_defaults_that_a_help_spells_out_are_the_real_ones():
    assert f"for {USUAL_SLOTS}," in help_of(Point, "slots") and f"is {USUAL_PACKET}." in help_of(Point, "packet_bytes")


def test_a_call_that_does_not_fit_the_declaration_names_its_fault():
    with pytest.raises(ems_phy.InputError, match="snr_db: give at least one value"):
        ems_phy.simulate("brq", snr_db=[])
    with pytest.raises(TypeError, match=r"simulate\(\): too many positional"):
        ems_phy.simulate("brq", 10)


@pytest.mark.parametrize("name", ["layer_share", "feedback_error", "header_loss", "gain_step_db", "snr_unit"])
def test_an_ordinary_option_stands_in_at_most_five_files(name):
    files = [path for path in ROOT.glob("ems_phy/**/*.py") if re.search(rf"\b{name}\b", path.read_text())]
    assert 1 < len(files) <= 5, files


@pytest.mark.slow
def test_a_type_checker_sees_the_arguments_of_simulate(tmp_path):
    lines = [
        "import ems_phy as e",
        "[result] = e.simulate('brq', snr_db=[10, 20], n='256,512', pilots=8, out='results')",
        "total: int = result.processes + result.antennas",
        "e.simulate(snr=10)",
        "e.simulate(pilots=0.5)",
        "e.tune('brq', 'link.json', slots=10)",
    ]
    (tmp_path / "use.py").write_text("\n".join(lines))
    checking = subprocess.run(
        [sys.executable, "-m", "mypy", tmp_path / "use.py"], cwd=ROOT, capture_output=True, text=True
    )
    assert re.findall(r"use.py:(\d+): error", checking.stdout) == ["4", "5", "6"], checking.stdout


def test_the_hash_covers_all_that_can_change_a_count(tmp_path):
    for folder in ("ems_phy", "codes"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))

    def digest():
        script = "from ems_phy.support.cache import engine_digest; print(engine_digest())"
        return subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True).stdout

    seen = [digest()]
    for name in ("ems_phy/campaign/link_job.py", "ems_phy/commands/links.py", "codes/ladder-chain.jsonl"):
        with (tmp_path / name).open("a") as file:
            file.write("\n")
        seen.append(digest())
    assert len(set(seen)) == 4


def commands(group):
    for command in group.commands.values():
        yield from commands(command) if isinstance(command, click.Group) else [command]


def test_every_flag_is_documented():
    documented = set(re.findall(r"`(--[\w-]+)", (ROOT / "docs/commands.md").read_text()))
    for command in commands(cli):
        flags = {flag for option in command.params for flag in option.opts if flag.startswith("--")}
        assert flags <= documented, command.name


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual(page, tmp_path, monkeypatch):
    """Its Python examples run, its commands parse, and its links lead somewhere."""
    text = page.read_text()
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(text.replace("```", "\n"), {}, page.name, str(page), 0)
    assert not doctest.DocTestRunner().run(examples).failed
    for line in re.findall(r"^ems-phy (.*)$", "".join(re.findall(r"```sh(.*?)```", text, re.DOTALL)), re.MULTILINE):
        command, words = cli, shlex.split(line, comments=True)
        while isinstance(command, click.Group):
            command = command.commands[words.pop(0)]
        command.make_context("ems-phy", words)
    for file, anchor in re.findall(r'(?:\]\(|src="|href=")(?!http)([^)"#]*)#?([^)"]*)', prose_of(page)):
        target = page.parent / (file or page.name)
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


def test_the_files_that_the_architecture_names_exist():
    named = re.findall(r"`(\w[\w/]*(?:/|\.pyi?))`", (ROOT / "docs/architecture.md").read_text())
    missing = [name for name in named if not ((ROOT / name).exists() or any(ROOT.glob(f"ems_phy/**/{name}")))]
    assert len(named) > 30 and not missing


def test_the_index_leads_to_every_page():
    linked = set(re.findall(r"\]\(([\w-]+\.md)", (ROOT / "docs/README.md").read_text()))
    assert linked == {page.name for page in PAGES} - {"README.md", "CHANGELOG.md"}


def test_the_wheel_carries_its_data_and_runs_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name.split("/")[0] for name in wheel.namelist() if "dist-info" not in name} == {"ems_phy"}
        wheel.extractall(tmp_path / "site")
    script = (
        "import ems_phy as e; from ems_phy.campaign.experiment import read_experiment\n"
        "assert 'site' in e.__file__ and read_experiment('demo').title\n"
        "assert e.load_code('ems-3-pam8') and e.NrCode(100, 200)\n"
        "[found] = e.limits('brq', channel='line-of-sight')\n"
        "assert found.throughput > 1 and e.plot([found], style='ieee').axes"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path / "site", check=True)
