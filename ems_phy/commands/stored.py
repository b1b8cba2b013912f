"""The commands on stored results."""

from pathlib import Path

from ems_phy.reporting.outputs import write_outputs
from ems_phy.results.links import copy_links
from ems_phy.results.records import Result
from ems_phy.results.store import open_store, read_stores


def load_results(*folders: str | Path) -> list[Result]:
    """The results in these folders. A batch counts once, and runs of one point under several seeds are pooled."""
    return read_stores(folders).results()


def merge(*folders: str | Path, out: str | Path, complex: bool = False) -> list[Result]:
    """Add the counts of these folders to `out`, and give all of its results."""
    sources = read_stores(folders)
    with open_store(out) as store:
        for record in sources.records():
            store.add(record)
        copy_links(folders, Path(out))
        write_outputs(results := store.results(), Path(out), complex)
    return results
