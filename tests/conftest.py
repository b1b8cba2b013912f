import json
import os
from pathlib import Path

import pytest
from hypothesis import settings

from ems_phy.cli.main import main

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # the tests fill the cores already, so a run has workers only if it asks


@pytest.fixture
def shared():
    """The folder with other people's matrices and traces, which this repository does not hold."""
    folder = os.environ.get("EMS_PHY_SHARED")
    if not folder or not Path(folder).is_dir():
        pytest.skip("EMS_PHY_SHARED is not set")
    return Path(folder)


@pytest.fixture
def undrawn(monkeypatch):
    """Plots are made but saved empty, since drawing them takes longer than a short run."""
    monkeypatch.setattr("ems_phy.reporting.plots.style.rendered", lambda *_: b"")


@pytest.fixture
def cli(capsys):
    """Run the command line in this process. Gives the parsed JSON, or the message of a refusal."""

    def run(*words, status=0):
        found = main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert found == status, err
        if status:
            assert not out
            return err
        return json.loads(out, parse_constant=pytest.fail) if "--json" in words else out

    return run
