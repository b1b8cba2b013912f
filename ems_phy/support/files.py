"""Reading text as people save it, and writing so that a crash loses nothing."""

import codecs
import os
import re
import tomllib
import uuid
from pathlib import Path
from typing import Any

from ems_phy.support.errors import InputError, require

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most_mb: int) -> bytes:
    """The contents of a regular file of at most `most_mb` MB."""
    try:
        require(not path.exists() or path.is_file(), f"{path} is not a file")
        require(path.stat().st_size <= most_mb * 10**6, f"{path} is larger than the limit of {most_mb} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def decode_text(raw: bytes, path: Path, *, lenient: bool = False) -> str:
    """UTF-8, UTF-16 or UTF-32 text, with its line ends as newlines and no byte-order mark.

    `lenient` reads other bytes as Latin-1, for files in which only the numbers matter.
    """
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    head = raw[:400]
    if encoding == "utf-8" and head.count(0) > len(head) / 3:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if not lenient or encoding != "utf-8":
            line = raw[: error.start].count(b"\n") + 1
            raise InputError(f"{path}, line {line}: this is not {encoding.upper()} text; save it as UTF-8") from error
        text = raw.decode("latin-1")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    require("\x00" not in text, f"{path} is not a text file")
    return re.sub(r"\r*\n|\r", "\n", text)


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file of at most 5 MB."""
    try:
        return tomllib.loads(decode_text(read_bytes(path, 5), path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)
