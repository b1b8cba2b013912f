"""The kernels use private parts of Numba, so they are tried on both ends of the versions that the package allows."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parent.parent
TESTS = ["tests/test_decoder.py", "tests/test_pinned.py", "tests/test_hosts.py", "tests/test_ber.py"]


def allowed():
    requirements = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    return next(each.specifier for each in requirements if each.name == "numba")


@pytest.mark.slow
@pytest.mark.parametrize("end", ["oldest", "newest"])
def test_the_kernels_give_the_pinned_counts(end, tmp_path):
    """That Numba is installed into a folder that comes first on the path, with the NumPy and llvmlite that it needs."""
    oldest = next(bound.version for bound in allowed() if bound.operator == ">=")
    wanted = f"numba=={oldest}" if end == "oldest" else f"numba{allowed()}"
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--target", tmp_path, wanted], check=True)
    paths = {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)]), "NUMBA_CACHE_DIR": str(tmp_path / "compiled")}

    def python(*words):
        done = subprocess.run(
            [sys.executable, *words], cwd=ROOT, env=os.environ | paths, capture_output=True, text=True
        )
        assert not done.returncode, done.stdout + done.stderr
        return done.stdout

    assert python("-c", "import numba; print(numba.__file__)").startswith(str(tmp_path))
    assert " passed" in python("-m", "pytest", "-q", "-p", "no:cacheprovider", "-m", "not slow", *TESTS)
