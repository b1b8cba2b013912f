"""`code library`."""

import shlex
from concurrent.futures import as_completed
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ems_phy.campaign.workers import open_workers
from ems_phy.commands.code_design import code_design
from ems_phy.commands.signatures import command
from ems_phy.design.library_plan import Part, build, parts
from ems_phy.streaming.window.design import library
from ems_phy.support.errors import require


def _design(name: str, folder: Path) -> None:
    """Repeat the search that the shipped design of this name records."""
    if not (path := folder / f"{name}.toml").exists():
        words = shlex.split(library()[name].command)[3:]
        options: dict[str, Any] = {
            flag.removeprefix("--").replace("-", "_"): value
            for flag, value in zip(words[::2], words[1::2], strict=True)
        }
        Path(code_design(path, **options).picture).unlink()


def _name(part: Part) -> str:
    return f"{part.family}-pam{part.bench.pam.order}"


@command
def code_library(out: str | Path, *, only: str = "", workers: int | None = None, progress: bool = False) -> Path:
    """Build the window designs and the code families of the library in the folder `out`; what is there already stays.

    `only` keeps to the names that start so, such as `chain` or `ems-3-pam8`. The whole takes a few hours on one core.
    """
    folder, steps = Path(out), [part for part in parts() if _name(part).startswith(only)]
    require(steps, f"only: no name starts with {only!r}; they are such as chain-pam4, incremental-pam16 and ems-3-pam8")
    folder.mkdir(parents=True, exist_ok=True)
    designs = [name for name in library() if name.startswith(only)]
    with open_workers(workers) as pool, tqdm(total=len(designs) + len(steps), disable=not progress, unit="part") as bar:
        stages: list[tuple[Any, Any]] = [(_design, designs), (build, steps)]
        for work, items in stages:
            for done in as_completed(pool.executor.submit(work, item, folder) for item in items):
                done.result()
                bar.update()
    return folder
