"""A disk cache for results that take seconds to find and can always be found again."""

import contextlib
import hashlib
import inspect
import json
import os
from collections.abc import Callable, Container, Iterable
from functools import cache
from pathlib import Path
from typing import Any

from ems_phy.support.files import data_folder, write_atomically
from ems_phy.support.locks import locked

_ONLY_SHOWING = ("reporting", "cli", "data")


def digest(value: object) -> str:
    """A short hash of bytes or of anything that JSON can hold."""
    raw = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(raw).hexdigest()[:20]


def source_of(program: Any) -> str:
    """The source of a class or a function, for a key. One that was typed in, or is built in, has only its name."""
    try:
        return inspect.getsource(program)
    except (OSError, TypeError):
        return str(program.__qualname__)


def cache_folder() -> Path:
    """`EMS_PHY_CACHE`, or else `ems-phy` in the user's cache folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("EMS_PHY_CACHE") or Path(home) / "ems-phy")


def _digest_of(paths: Iterable[Path]) -> str:
    return digest(b"".join(path.read_bytes() for path in sorted(paths)).replace(b"\r", b""))


def source_digest(leaving_out: Container[str]) -> str:
    """A hash of the package's Python files, but for those in these folders."""
    package = Path(__file__).resolve().parent.parent
    return _digest_of(path for path in package.rglob("*.py") if path.relative_to(package).parts[0] not in leaving_out)


@cache
def engine_digest() -> str:
    """A hash of all the source and data that could change a count, so that no stale entry is ever used."""
    codes = (path for path in data_folder("codes").iterdir() if path.suffix in (".toml", ".txt", ".jsonl"))
    return digest([source_digest(leaving_out=_ONLY_SHOWING), _digest_of(codes)])


def write_checked(path: Path, content: bytes) -> None:
    """Write a file behind its own hash. One that cannot be written is left out."""
    with contextlib.suppress(OSError):
        write_atomically(path, digest(content).encode() + b"\n" + content)


def read_checked(path: Path) -> bytes | None:
    """What `write_checked` wrote; None if the file is missing or damaged."""
    try:
        check, _, content = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    return content if check == digest(content).encode() else None


def cached(key: object, compute: Callable[[], Any]) -> Any:
    """The JSON value of `compute()`, stored under `key`.

    Processes that want the same entry wait for one another. A damaged entry is computed again, and a
    folder that cannot be written or locked only costs time.
    """
    path = cache_folder() / f"{digest([engine_digest(), key])}.json"
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(path.with_suffix(".lock")))
        if (text := read_checked(path)) is None:
            write_checked(path, text := json.dumps(compute()).encode())
        return json.loads(text)
