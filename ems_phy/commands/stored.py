"""The commands that read or copy stored files: `load_results`, `merge` and `examples`."""

from pathlib import Path

from ems_phy.reporting.outputs import write_outputs
from ems_phy.results.records import Result
from ems_phy.results.store import copy_links, open_store, read_stores
from ems_phy.support.errors import require
from ems_phy.support.files import data_folder, write_atomically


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


def examples(out: str | Path = ".") -> list[Path]:
    """Copy the folders `examples` and `experiments` that ship with the package into `out`, and give the files.

    If a file of the same name there has other content, nothing is written.
    """
    require(isinstance(out, str | Path), f"out is a folder, not {out!r}")
    shipped = [*data_folder("examples").iterdir(), *data_folder("experiments").iterdir()]
    contents = {Path(out, path.parent.name, path.name): path.read_bytes() for path in sorted(shipped) if path.is_file()}
    for copy, content in contents.items():
        same = not copy.exists() or (copy.is_file() and copy.read_bytes() == content)
        require(same, f"{copy} exists and differs from the shipped file, so nothing was copied; give another out")
    for copy, content in contents.items():
        if not copy.exists():
            write_atomically(copy, content)
    return list(contents)
