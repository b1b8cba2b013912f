"""Files on disk: the data that ships, limits on what is read, and writing so that a crash loses nothing."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Literal

from ems_phy.support.errors import InputError, require


@cache
def data_folder(name: Literal["codes", "channel", "experiments", "examples"]) -> Path:
    """The folder at the top of a checkout, or its copy inside an installed package."""
    package = Path(__file__).resolve().parent.parent
    installed = package / "data" / name
    return installed if installed.is_dir() else package.parent / name


def read_bytes(path: Path, most_mb: int) -> bytes:
    """The contents of a regular file of at most `most_mb` MB."""
    try:
        require(not path.exists() or path.is_file(), f"{path} is not a file")
        require(path.stat().st_size <= most_mb * 10**6, f"{path} is larger than the limit of {most_mb} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name this file in any failure to write it. A full disk would name none, and a temporary file the wrong one."""
    try:
        yield
    except OSError as error:
        failure = type(error)(f"cannot write {path}: {error.strerror or error}")
        failure.errno = error.errno
        raise failure from error


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file whole or not at all."""
    temporary = path.with_name(f".{uuid.uuid4().hex}")
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(content.encode() if isinstance(content, str) else content)
            os.replace(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()
