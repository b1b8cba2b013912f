import json
import os
import random
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

import ems_phy as e
from ems_phy.cli.main import main

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # the tests fill the cores already, so a run has workers only if it asks


@pytest.fixture(autouse=True)
def seeded_connections(monkeypatch):
    """A receiver's first connection number is the one thing that no seed reaches."""
    monkeypatch.setattr("ems_phy.link.connection.secrets", SimpleNamespace(randbelow=random.Random(0).randrange))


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
    monkeypatch.setattr("ems_phy.reporting.plots.layout.rendered", lambda *_: b"")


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


@pytest.fixture(scope="session")
def sweep():
    """Two protocols at three SNRs and two deadlines, made from one run."""
    [one] = e.simulate("brq", code="ideal", slots=5000, workers=1)
    changes = [(protocol, snr, late) for protocol in ("brq", "ems-3") for snr in (0.0, 10.0, 20.0) for late in (3, 4)]
    return [replace(one, protocol=protocol, snr_db=snr, deadline=late) for protocol, snr, late in changes]
