"""Running where folders are read-only, hosts differ, files are damaged or cannot be locked, or the source changes."""

import errno
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import ems_phy
from ems_phy.results.store import open_store
from ems_phy.support.cache import cached
from ems_phy.support.kernel_cache import NEVER_COMPILED

PACKAGE = Path(ems_phy.__file__).parent
CALLED = "from ems_phy.support.jit import inline\n\n@inline\ndef factor():\n    return 2\n"
CALLER = """from ems_phy.support.called import factor
from ems_phy.support.jit import jit

@jit
def scaled(x):
    return factor() * x
"""
SCRIPT = "from ems_phy.support.caller import scaled; print(scaled(21), sum(scaled.stats.cache_hits.values()))"


@pytest.fixture
def support(tmp_path):
    """A copy of that package, with a compiled function that calls one of another file."""
    folder = shutil.copytree(PACKAGE / "support", tmp_path / "ems_phy/support", ignore=lambda *_: ["__pycache__"])
    (folder.parent / "__init__.py").touch()
    (folder / "called.py").write_text(CALLED)
    (folder / "caller.py").write_text(CALLER)
    return folder


def run_in(support, **variables):
    """What the compiled function gives in a new process, and how often it came from the cache."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")} | variables
    command = [sys.executable, "-B", "-c", SCRIPT]
    done = subprocess.run(command, cwd=support.parent.parent, env=environment, capture_output=True, text=True)
    assert not done.returncode, done.stderr
    return tuple(map(int, done.stdout.split()))


def compiled_files(support):
    return {path: path.read_bytes() for path in support.glob("__pycache__/*.kernel")}


def test_no_folder_can_be_written(support):
    (blocked := support / "__pycache__").touch()  # unlike a permission, a file in the way also stops root
    assert run_in(support, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == (42, 0)


def test_different_cpus_share_no_compiled_file(support):
    assert run_in(support) == (42, 0)
    first = compiled_files(support)
    assert run_in(support, NUMBA_CPU_NAME="generic") == (42, 0)
    assert first.items() < compiled_files(support).items() and run_in(support) == (42, 1)


def test_processes_that_need_one_function_compile_it_once(support):
    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(run_in, [support] * 3)) == [(42, 0), (42, 1), (42, 1)]


def test_a_damaged_file_is_compiled_again(support):
    run_in(support)
    [(path, content)] = compiled_files(support).items()
    middle = len(content) // 2
    for damaged in (b"", content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]):
        path.write_bytes(damaged)
        assert run_in(support) == (42, 0)
    assert run_in(support) == (42, 1)


def test_a_change_to_a_called_file_is_seen_though_its_size_and_time_stay(support):
    assert run_in(support) == (42, 0)
    before = (called := support / "called.py").stat()
    called.write_text(CALLED.replace("2", "3"))
    os.utime(called, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run_in(support) == (63, 0) and len(compiled_files(support)) == 1


def test_the_packages_that_the_cache_does_not_watch_have_nothing_to_compile():
    sources = [path for name in NEVER_COMPILED for path in (PACKAGE / name).rglob("*.py")]
    marks = ("support.jit", "@compilable", "import numba", "from numba")
    assert sources and not [path for path in sources if any(mark in path.read_text() for mark in marks)]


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
    monkeypatch.setenv("EMS_PHY_CACHE", str(tmp_path))
    assert [cached("key", lambda value=value: value) for value in (1, 2)] == [1, 1]


def test_a_failed_write_names_its_path(tmp_path, monkeypatch, cli):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "replace", full)
    message = cli("code", "export", "nr:104:208", "--out", tmp_path / "h.alist", status=1)
    assert f"cannot write {tmp_path / 'h.alist'}: No space" in message and not list(tmp_path.iterdir())
    with open_store(tmp_path) as store, monkeypatch.context() as patch:
        patch.setattr(os, "write", full)
        with pytest.raises(OSError, match=r"cannot write .*results\.jsonl: No space"):
            store.add({"type": "batch", "key": "point", "index": 0, "counts": {}})


LOADED = """import gc, sys
from numba.core.dispatcher import Dispatcher
from ems_phy.cli.main import main
main(sys.argv[1:])
print(*{each.py_func.__module__ for each in gc.get_objects() if isinstance(each, Dispatcher) and each.signatures})
"""


@pytest.mark.parametrize(
    ("command", "used", "unused"),
    [
        ("limits --protocol harq-inr --snr-db 10", "theory", ("ldpc", "modem", "simulation", "design")),
        ("ber nr:104:208 --ebn0-db 3 --max-frames 64 --workers 1", "ldpc", ("simulation.loop", "design", "streaming")),
    ],
)
def test_a_command_compiles_only_what_it_uses(command, used, unused, tmp_path):
    words, environment = [sys.executable, "-c", LOADED, *command.split()], os.environ | {"EMS_PHY_CACHE": str(tmp_path)}
    compiled = subprocess.run(words, env=environment, capture_output=True, text=True, check=True).stdout.splitlines()[
        -1
    ]
    assert f"ems_phy.{used}" in compiled and not any(f"ems_phy.{name}" in compiled for name in unused)
