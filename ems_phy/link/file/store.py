"""Link files on disk."""

import json
from pathlib import Path
from typing import Any

from ems_phy.ldpc.decoder.native import Decoder
from ems_phy.ldpc.decoder.sionna import SionnaDecoder
from ems_phy.link.file.link import FORMAT, described, link_from
from ems_phy.link.links import IdealLink, Link
from ems_phy.support.compilable import is_compilable
from ems_phy.support.errors import InputError, blaming, require
from ems_phy.support.files import read_bytes, write_atomically
from ems_phy.support.text import check_depth, text_of

MAX_MB = 200
_HEAD, _LINE = 4096, 120


def is_link_file(path: Path) -> bool:
    """Whether a file opens as a link file does, whatever follows."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD).replace(b"\0", b"")
    except OSError:
        return False
    return f'"{FORMAT}"'.encode() in head


def check_destination(path: Path) -> None:
    require(not path.is_dir(), f"{path} is a folder; name the link file, such as link.json")
    occupied = path.exists() and path.stat().st_size and not is_link_file(path)
    require(not occupied, f"{path} exists and is not a link file, so it is not overwritten")


def link_text(link: Link | IdealLink) -> str:
    return _readable(described(link)) + "\n"


def save_link(link: Link | IdealLink, path: str | Path) -> Path:
    """Write a link from `tune` or `load_link`, with every shift, table and point. Only a link file is overwritten."""
    require(
        isinstance(link, Link | IdealLink) and link.purpose, "save_link takes a link, as tune gives it, then a path"
    )
    require(can_be_saved(link), "a protocol or decoder of your own is a program, which a link file cannot hold")
    require(isinstance(path, str | Path), f"save_link takes a path after the link, not {path!r}")
    check_destination(Path(path))
    write_atomically(Path(path), link_text(link))
    return Path(path)


def load_link(path: str | Path) -> Link | IdealLink:
    """The link in a file, for `measure` or `simulate(link=...)`. A fault is refused with the name of its field."""
    require(isinstance(path, str | Path), f"load_link takes a path, not {path!r}")
    raw = read_bytes(Path(path), MAX_MB)
    with blaming(Path(path)):
        check_depth(text := text_of(raw))
    try:
        stored = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}{_field_before(text, error.pos)}: {_fault(text, error)}"
        ) from None
    except ValueError:
        raise InputError(f"{path} is not a link file") from None
    return link_from(stored, str(path))


def _fault(text: str, error: json.JSONDecodeError) -> str:
    if not text.lstrip().startswith("{"):
        return "this is not a link file; `ems-phy tune` writes one"
    return "the file is cut off" if error.pos >= len(text.rstrip()) else f"this is not valid JSON ({error.msg})"


def _field_before(text: str, place: int) -> str:
    end = text.rfind('":', 0, place)
    return f", in {text[text.rfind(chr(34), 0, end) + 1 : end][:40]}" if end > 0 else ""


def can_be_saved(link: Link | IdealLink) -> bool:
    """Whether a file can hold the link. It cannot hold a user's own protocol or decoder, which is a program."""
    return is_compilable(link.protocol) and (
        isinstance(link, IdealLink) or type(link.decoder) in (Decoder, SionnaDecoder)
    )


def _readable(value: Any, indent: str = "") -> str:
    """JSON with a line for each key and for each row of a table."""
    flat, inner = json.dumps(value, ensure_ascii=False, separators=(", ", ": ")), indent + "  "
    if isinstance(value, dict) and len(flat) > _LINE:
        lines = [f"{inner}{json.dumps(key)}: {_readable(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and len(flat) > _LINE and not _is_row(value):
        return "[\n" + ",\n".join(inner + _readable(item, inner) for item in value) + f"\n{indent}]"
    return flat


def _is_row(items: list[Any]) -> bool:
    """Whether the items are numbers, or pairs of them."""
    return all(isinstance(x, int | float) or (isinstance(x, list) and [*map(type, x)] == [int, int]) for x in items)
