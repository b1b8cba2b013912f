"""`examples`."""

from pathlib import Path

from ems_phy.support.data import data_folder
from ems_phy.support.errors import require
from ems_phy.support.files import write_atomically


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
