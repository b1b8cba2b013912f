"""The link files that a results folder keeps beside its counts."""

import re
from collections.abc import Iterable
from pathlib import Path

from ems_phy.results.tally import Json
from ems_phy.support.files import write_atomically

_FOLDER = "links"


def link_file(fields: Json, pool: str) -> str:
    """The path of a point's link, from the results folder."""
    return f"{_FOLDER}/" + re.sub(r"[^\w.-]", "_", f"{fields['protocol'][:60]}-{fields['snr_db']:g}db-{pool[:8]}.json")


def copy_links(sources: Iterable[str | Path], folder: Path) -> None:
    """From result folders or files. A name holds a hash of its point, so one that is there already is the same."""
    for source in map(Path, sources):
        for path in sorted(((source.parent if source.is_file() else source) / _FOLDER).glob("*.json")):
            if not (copy := folder / _FOLDER / path.name).exists():
                write_atomically(copy, path.read_bytes())
