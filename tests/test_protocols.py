"""The contract of a protocol, for every one in the registry; and that a new protocol or condition is one file."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from harness import Harness
from stored_links import REAL, stored

import ems_phy as e
from ems_phy.harq.registry import PROTOCOLS, definition_of, definitions
from ems_phy.harq.schemes import SCHEMES
from ems_phy.link.file.link import described, link_from

ROOT = Path(__file__).parent.parent
each_protocol = pytest.mark.parametrize("protocol", definitions(), ids=lambda protocol: protocol.name)


def test_the_registry_lists_every_file():
    files = {path.stem for path in (ROOT / "ems_phy/harq/protocols").glob("[!_]*.py")}
    assert files == {listing.home.split(".")[0] for listing in PROTOCOLS.values()}


@each_protocol
def test_it_names_its_parts(protocol):
    assert definition_of(protocol.name) is protocol and protocol.scheme in SCHEMES
    assert (
        protocol.limit is None or e.limit(protocol.stand_in or protocol.name, e.Slots(e.Rayleigh(), 10), 2.5).rate > 0
    )
    assert f"`{protocol.name.replace('-3', '-N')}`" in (ROOT / "docs/model.md").read_text()


@each_protocol
def test_on_ideal_codes_it_is_tuned_saved_and_run_up_to_its_limit(protocol):
    conditions = {"deadline": 3} if protocol.needs_deadline else {"mcs": 15} if protocol.standard else {}
    link = e.tune(protocol.name, code="ideal", **conditions)
    file = json.loads(json.dumps(described(link)))
    assert described(link_from(file, "")) == file and type(link.protocol) is protocol.rules
    [result] = e.simulate(link=link, slots=60_000, workers=1)
    assert result.throughput == pytest.approx(result.matched_limit, rel=0.015) and result.delay_ci[0] < 2.52


@each_protocol
def test_on_a_real_code_its_two_ends_carry_packets(protocol):
    links = [stored(name) for name in REAL if name.startswith(protocol.name)]
    run = Harness(next(link for link in links if link.purpose.protocol == protocol.name), gain=100.0)
    run.write(1, 1500, 300)
    run.drain()
    assert run.read == run.written


NEW_USE = """
import ems_phy as e
[point] = e.simulate("half-brq", code="ideal", blockage=0.2, slots=4000, out="results", workers=1)
[free] = e.simulate("brq", code="ideal", rate=point.rate, slots=4000, workers=1)
assert point.blockage == 0.2 and abs(point.throughput / point.matched_limit - 1) < 0.04, point
assert point.throughput < 0.8 * free.throughput and e.limits("half-brq")[0].method == "ideal-link estimate"
link = e.load_link("results/" + point.link_file)
assert link.radio.blockage == 0.2
assert e.plot([point, free], x="blockage").axes[0].get_xlabel() == "Share of slots blocked"
real = e.tune("half-brq", blockage=0.2)
assert 0.8 < e.measure(real, 10, 1000).throughput(real.n).value / point.throughput < 1
"""


@pytest.mark.slow
def test_the_manuals_new_protocol_and_condition_work_as_it_says(tmp_path):
    for folder in ("ems_phy", "codes", "channel"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    manual = (ROOT / "docs/architecture.md").read_text()
    blocks = re.findall(r"```python\n# (ems_phy/\S+)\n(.*?)```", manual, re.DOTALL)
    for name, code in blocks:
        if not (path := tmp_path / name).exists():
            path.write_text(code)
        else:
            anchor = "}\n" if name.endswith("registry.py") else "    header_loss: "
            path.write_text(path.read_text().replace(anchor, code + anchor, 1))
    run = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}, "capture_output": True, "text": True}
    done = subprocess.run([sys.executable, "-c", NEW_USE], **run)
    shown = subprocess.run([sys.executable, "-m", "ems_phy", "simulate", "--help"], **run).stdout
    assert len(blocks) == 4 and not done.returncode and "--blockage" in shown and "half-brq" in shown, done.stderr
