"""The link files that a results folder keeps beside its counts."""

import re
from collections.abc import Iterable
from pathlib import Path

from ems_phy.results.tally import Json
from ems_phy.support.files import write_atomically

_FOLDER = "links"


def keep_link(text: str, fields: Json, pool: str, folder: Path) -> str:
    """Write the link of a point, and give its path from the folder."""
    name = re.sub(r"[^\w.-]", "_", f"{fields['protocol']}-{fields['snr_db']:g}db-{pool[:8]}.json")
    write_atomically(folder / _FOLDER / name, text)
    return f"{_FOLDER}/{name}"


def copy_links(sources: Iterable[str | Path], folder: Path) -> None:
    """From result folders or files. A name holds a hash of its point, so one that is there already is the same."""
    for source in map(Path, sources):
        for path in sorted(((source.parent if source.is_file() else source) / _FOLDER).glob("*.json")):
            if not (copy := folder / _FOLDER / path.name).exists():
                write_atomically(copy, path.read_bytes())
