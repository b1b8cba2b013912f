"""Files: the data that ships, reading text as people save it, and writing so that a crash loses nothing."""

import codecs
import os
import re
import uuid
from functools import cache
from pathlib import Path
from typing import Literal, TextIO

from ems_phy.support.characters import name_of
from ems_phy.support.errors import InputError, require

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 4096
_CHUNK_BYTES = 1 << 20
_NUL, _NO_BREAK_SPACE = "\0", 0xA0
_AS_CSV = "save the sheet as CSV"
_FOREIGN = (
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file", "save it again with save(..., '-v7')"),
    (rb"\x89HDF", "an HDF5 file", "save the array with numpy.save, or in MATLAB with save(..., '-v7')"),
    (rb"Octave-1-", "a binary file of Octave", "save it again with save -v7"),
    (rb"PK.*(\[Content_Types\]\.xml|xl/|docProps/|_rels/)", "an Office file, such as .xlsx", _AS_CSV),
    (rb"PK.*opendocument", "an OpenDocument file, such as .ods", _AS_CSV),
    (rb"\xd0\xcf\x11\xe0", "an Office file, such as .xls", _AS_CSV),
    (rb"\x1f\x8b", "compressed with gzip", "unpack it, or if it is R's .rds or .RData, save it with write.csv"),
    (rb"BZh[1-9]|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "a compressed archive", "unpack it"),
    (rb"\x80[\x02-\x05]", "a Python pickle, which could run code", "save the array with numpy.save"),
    (rb"\x80P\x00\x00", "a .pchk file of Radford Neal's LDPC-codes", "convert it with pchk-to-alist"),
    (rb"PAR1|ARROW1", "a Parquet or Arrow file", "save the table as CSV"),
    (rb"%PDF|\{\\rtf", "a PDF or RTF document", "paste the table into a plain text file"),
    (rb"\x89PNG|\xff\xd8\xff", "a picture", "give the numbers as text"),
    (rb"(?i:\s*<(!doctype html|html))", "a web page", "download the raw file"),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"),
)
ERROR_CELL = re.compile(r"#N/?[ADV]\b|#[^\s,;#a-z]{2,14}[!?]|#{3,}(?=[,;\t]-?[0-9])")
"""What a spreadsheet shows for a failed formula, in any language. It starts as a comment does."""


@cache
def data_folder(name: Literal["codes", "channel", "experiments", "examples"]) -> Path:
    """The folder at the top of a checkout, or its copy inside an installed package."""
    package = Path(__file__).resolve().parent.parent
    installed = package / "data" / name
    return installed if installed.is_dir() else package.parent / name


def read_bytes(path: Path, most_mb: int, count: int = -1) -> bytes:
    """The contents, or the first `count` bytes, of a regular file of at most `most_mb` MB."""
    try:
        require(not path.exists() or path.is_file(), f"{path} is not a file")
        require(path.stat().st_size <= most_mb * 10**6, f"{path} is larger than the limit of {most_mb} MB")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def read_head(path: Path, most_mb: int) -> bytes:
    """The start of a data file. A format that can be recognised but not read is refused, with what to do."""
    head = read_bytes(path, most_mb, _HEAD_BYTES)
    for mark, kind, advice in _FOREIGN:
        require(not re.match(mark, head, re.DOTALL), f"{path} is {kind}, and is not read; {advice}")
    return head


def _encoding(raw: bytes) -> str:
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = re.sub(rb"(\0\0){2,}", b"", raw[:400])  # a run of NULs is no sign of UTF-16
    if marked or head.count(0) <= len(head) / 3:
        return marked or "utf-8"
    return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"


def decode_text(raw: bytes, path: Path, *, lenient: bool = False) -> str:
    """UTF-8, UTF-16 or UTF-32 text, with its line ends as newlines and no byte-order mark.

    `lenient` reads other bytes as Windows-1252, for files in which only the numbers matter.
    """
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if not lenient or encoding != "utf-8":
            line = raw[: error.start].count(b"\n") + 1
            cause = ", since it holds a no-break space of Windows-1252" * (raw[error.start] == _NO_BREAK_SPACE)
            raise InputError(
                f"{path}, line {line}: this is not {encoding.upper()} text{cause}; save it as UTF-8"
            ) from error
        text = raw.decode("cp1252", errors="replace")
    return _plain_text(text, path)


def _plain_text(text: str, path: Path) -> str:
    """The text with plain newlines. NULs may pad its end, as a crash leaves them, and are refused elsewhere."""
    text = re.sub(r"\r*\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x00\x1a"))
    if (place := text.find(_NUL)) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError(f"{path}, line {line}: it holds {name_of(_NUL)}, so it is damaged or is not a text file")
    return text


def check_text(head: bytes, path: Path) -> None:
    """Refuse a file whose start is no text."""
    _plain_text(head.decode(_encoding(head), errors="replace"), path)


def open_text(path: Path, head: bytes) -> TextIO:
    """What a lenient `decode_text` gives, as a stream, for a file that is too long to hold. It starts with `head`."""
    encoding = _encoding(head)
    if encoding == "utf-8":
        encoding = "utf-8-sig" if _is_utf8(path) else "cp1252"
    return path.open(encoding=encoding, errors="replace")


def read_unended_line(path: Path) -> str:
    """The ASCII characters after the last line end of a text file in any encoding; its tail, if it is long."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _HEAD_BYTES, 0))
        tail = file.read().replace(b"\0", b"")
    return re.split(rb"[\r\n]", tail)[-1].decode("ascii", errors="ignore")


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        try:
            while chunk := file.read(_CHUNK_BYTES):
                decoder.decode(chunk)
        except UnicodeDecodeError:
            return False
    return True


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)
