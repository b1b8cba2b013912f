"""The package on both ends of the versions that it allows. The kernels use private parts of Numba."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS, SIONNA_TESTS = PROJECT["optional-dependencies"], "tests/test_sionna.py"
KERNEL_TESTS = ["tests/test_decoder.py", "tests/test_pinned.py", "tests/test_hosts.py", "tests/test_ber.py"]


def run(*words, **variables):
    done = subprocess.run(words, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True)
    assert not done.returncode, done.stdout[-20_000:] + done.stderr
    return done.stdout


def quick_tests(python, folder, *tests, **variables):
    caches = {"NUMBA_CACHE_DIR": str(folder / "compiled"), "EMS_PHY_CACHE": str(folder / "cache")}
    return run(python, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-m", "not slow", *tests, **caches, **variables)


@pytest.mark.parametrize(
    ("requirements", "tests"),
    [([*PROJECT["dependencies"], *EXTRAS["cluster"]], f"--ignore={SIONNA_TESTS}"), (EXTRAS["sionna"], SIONNA_TESTS)],
    ids=["without Sionna", "Sionna"],
)
def test_the_quick_tests_pass_at_every_lower_bound(tmp_path, requirements, tests):
    """Sionna needs a newer NumPy than the rest, so it has an environment of its own."""
    needs = map(Requirement, requirements)
    pins = [f"{need.name}=={next(end.version for end in need.specifier if end.operator == '>=')}" for need in needs]
    python = tmp_path / "venv/bin/python"
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    tools = ["build", "hatchling", "hypothesis", "ipykernel", "mypy", "pytest"]
    run(python, "-m", "pip", "install", "--quiet", "--editable", ".", *pins, *tools)
    assert " passed" in quick_tests(python, tmp_path, tests)
    if tests != SIONNA_TESTS:  # no quick test meets a scheduler
        assert "1 passed" in quick_tests(
            python, tmp_path, "tests/test_campaign.py", "-m", "slow", "-k", "one_that_dies"
        )


def test_the_kernels_give_the_pinned_counts_on_the_newest_numba(tmp_path):
    """It is installed into a folder that comes first on the path, with the NumPy and llvmlite that it needs."""
    [numba] = (need for need in PROJECT["dependencies"] if Requirement(need).name == "numba")
    run(sys.executable, "-m", "pip", "install", "--quiet", "--target", tmp_path, numba)
    path = os.pathsep.join([str(tmp_path), str(ROOT)])
    assert run(sys.executable, "-c", "import numba; print(numba.__file__)", PYTHONPATH=path).startswith(str(tmp_path))
    assert " passed" in quick_tests(sys.executable, tmp_path, *KERNEL_TESTS, PYTHONPATH=path)
