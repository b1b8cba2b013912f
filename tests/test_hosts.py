"""Running where folders cannot be written, hosts differ, or files cannot be locked."""

import errno
import os
import subprocess
import sys

import pytest

from ems_phy.results.store import open_store

MODULE = "from ems_phy.support.jit import jit\n\n@jit\ndef double(x):\n    return 2 * x\n"
SCRIPT = "from small import double; print(double(21), sum(double.stats.cache_hits.values()))"


def run_small(folder, **variables):
    """What a compiled function gives in a new process, and how often it came from the cache."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")} | variables
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=folder, env=environment, capture_output=True, text=True)
    assert not done.returncode, done.stderr
    return done.stdout.split()


def test_no_folder_can_be_written(tmp_path):
    (tmp_path / "small.py").write_text(MODULE)
    (blocked := tmp_path / "__pycache__").touch()  # unlike a permission, a file in the way also stops root
    assert run_small(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["42", "0"]


def test_different_cpus_share_no_compiled_file(tmp_path):
    (tmp_path / "small.py").write_text(MODULE)
    assert run_small(tmp_path) == ["42", "0"]
    first = {path: path.read_bytes() for path in tmp_path.glob("__pycache__/*.nb?")}
    assert run_small(tmp_path, NUMBA_CPU_NAME="generic") == ["42", "0"]
    assert first and all(path.read_bytes() == content for path, content in first.items())
    assert run_small(tmp_path) == ["42", "1"]


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_file_system_without_locks(tmp_path, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    batch = {"type": "batch", "key": "point", "index": 0, "counts": {"frames": 3}}
    with pytest.warns(UserWarning, match="lock"), open_store(tmp_path) as store:
        store.add(batch)
    with pytest.warns(UserWarning, match="lock"), open_store(tmp_path) as store:
        assert list(store.records()) == [batch]
