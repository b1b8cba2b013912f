"""Files that people write: their text, its depth, and the formats that are not read."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate

from ems_phy.support.errors import InputError, LineError, require

MAX_DEPTH = 32
ERROR_CELL = r"#N/?[ADV]\b|#[^\s,;#a-z]{2,14}[!?]|#{3,}(?=[,;\t]-?[0-9])"
"""The pattern of a spreadsheet's failed formula, in any language. It starts as a comment does."""
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_DASHES, _BLANKS = "\u2010\u2011\u2012\u2013\u2014\u2212", "\u00a0\u2007\u2009\u202f\u3000"
_TYPESET = dict.fromkeys(_DASHES, "-") | dict.fromkeys(_BLANKS, " ") | dict.fromkeys("\u00ad\u200b\u2060\ufeff", "")
_STRING_OR_COMMENT = re.compile(
    r'"""(?s:\\.|[^\\])*?(?:"{3,5}|\Z)' r"|'''(?s:.)*?(?:'{3,5}|\Z)" r'|"(?:\\.|[^"\\\n])*+"?' r"|'[^'\n]*+'?|#.*"
)
_LONG_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{MAX_DEPTH}}}")
_HEAD_BYTES = 4096
_AS_CSV, _AS_NPY = "save the table as CSV", "save the array with numpy.save"
_FOREIGN = (
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file", "save it again with save(..., '-v7')"),
    (rb"\x89HDF|Octave-1-", "an HDF5 or Octave file", f"{_AS_NPY}, or with save(..., '-v7')"),
    (rb"PK.*(\[Content_Types\]|xl/|docProps/|_rels/|opendocument)", "an Office file, such as .xlsx or .ods", _AS_CSV),
    (rb"\xd0\xcf\x11\xe0", "an Office file, such as .xls", _AS_CSV),
    (rb"\x1f\x8b", "compressed with gzip", "unpack it, or if it is R's .rds or .RData, save it with write.csv"),
    (rb"BZh[1-9]|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "a compressed archive", "unpack it"),
    (rb"\x80[\x02-\x05]", "a Python pickle, which could run code", _AS_NPY),
    (rb"\x80P\x00\x00", "a .pchk file of Radford Neal's LDPC-codes", "convert it with pchk-to-alist"),
    (rb"PAR1|ARROW1", "a Parquet or Arrow file", _AS_CSV),
    (rb"%PDF|\{\\rtf|\x89PNG|\xff\xd8\xff", "a PDF, an RTF document or a picture", "paste the table into a text file"),
    (rb"(?i:\s*<(!doctype html|html))", "a web page", "download the raw file"),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"),
)
_RECORDS = {
    "JSON Lines": r"\s*\{.*:.*\}\s*\n\s*\{",
    "JSON": r'\s*\[\s*\{\s*"|\s*\{\s*"[^"]*"\s*:',
    "YAML": r"(?s:.*\n)?(?: *- +(?:[\[{]|[^\W\d]\w*:)| *[^\W\d]\w*:\s*\n *- +(?:- +)?\S+ *\n| *\w+: *\[)",
    "XML": r"\s*<[?\w]",
}


def line_at(text: str, place: int) -> int:
    """The number of the line that holds the character at `place`."""
    return text.count("\n", 0, place) + 1


def text_of(raw: bytes) -> str:
    """The text of a file, with newlines for its line ends. NULs may pad its end, as a crash leaves them."""
    import chardet

    encoding = chardet.detect(raw, include_encodings=_ENCODINGS, max_bytes=len(raw) + 1)["encoding"]
    text = io.TextIOWrapper(io.BytesIO(raw), encoding or "utf-8-sig", "replace").read().rstrip("\0\x1a")
    if (place := text.find("\0")) >= 0:
        raise LineError(line_at(text, place), "it holds a NUL character, so it is damaged or is not a text file")
    return text


def plain(text: str) -> str:
    """The text without a console's colours, and with plain dashes and spaces for those of typesetting."""
    for typeset, typed in _TYPESET.items():
        text = text.replace(typeset, typed)
    return re.sub(r"\x1b\[[0-9;]*m", "", text)


def check_depth(text: str) -> None:
    """Refuse TOML or JSON that is nested deeply, for which the parsers need gigabytes or run out of stack."""
    bare = _STRING_OR_COMMENT.sub("", text)
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in re.sub(r"[^][{}]+", "", bare))
    too_deep = _LONG_KEY.search(bare) or any(depth > MAX_DEPTH for depth in depths)
    require(not too_deep, f"its keys or brackets are nested more than the limit of {MAX_DEPTH} deep")


def refuse_foreign(raw: bytes) -> None:
    """Refuse a format that its first bytes show and that is not read, with what to do."""
    for mark, kind, advice in _FOREIGN:
        require(not re.match(mark, raw[:_HEAD_BYTES], re.DOTALL), f"this is {kind}, and is not read; {advice}")


@contextmanager
def naming_records(text: str, advice: str) -> Iterator[None]:
    """Where a text fails as a table because it is JSON, YAML or XML, say that in place of the fault."""
    try:
        yield
    except InputError:
        for kind, pattern in _RECORDS.items():
            require(not re.match(pattern, text[:_HEAD_BYTES]), f"this is {kind}, which is not read; {advice}")
        raise
