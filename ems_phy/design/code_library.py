"""Where designs and calibrations are kept: in the library that ships, or else in the user's cache."""

import json
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock

from ems_phy.design.trial_link import ITERATIVE, TrialSetup
from ems_phy.ldpc.block import BlockCode
from ems_phy.streaming.window.design import WindowDesign, library
from ems_phy.support.cache import cached, digest
from ems_phy.support.files import data_folder, write_atomically
from ems_phy.support.progress import announce
from ems_phy.support.records import from_json, to_json

T = TypeVar("T")

LIBRARY_N = 4096
_SHORT_BLOCK = 600
_DECIMALS = 4
_NEAR = 0.75


def _path(folder: Path, name: str) -> Path:
    """The file of an entry. A name starts with its codec, and each codec has a file with an entry on each line."""
    return folder / f"ladder-{name.split()[0]}.jsonl"


def _read(path: Path) -> dict[str, Any]:
    lines = path.read_text().splitlines() if path.exists() else []
    return {entry["name"]: entry["entry"] for entry in map(json.loads, lines)}


@cache
def _shipped(codec: str) -> dict[str, Any]:
    return _read(_path(data_folder("codes"), codec))


def _as_listed(name: str) -> str:
    """The name as the library lists it. Its calibrations also serve a slot that pilots make a little shorter."""

    def listed(found: re.Match[str]) -> str:
        return str(LIBRARY_N) if _NEAR * LIBRARY_N <= int(found[0]) <= LIBRARY_N else found[0]

    return re.sub(r"(?<=, n = )\d+", listed, name)


def _rounded(record: object) -> Any:
    return json.loads(json.dumps(to_json(record)), parse_float=lambda text: round(float(text), _DECIMALS))


def code_key(code: str | BlockCode | WindowDesign) -> str:
    """A code's name, or a hash of its contents."""
    if isinstance(code, str):
        return code
    if isinstance(code, WindowDesign):
        return digest(code.model_dump(exclude={"command"}))
    graph = code.graph
    arrays = (graph.starts, graph.columns, graph.shifts, code.buffer, code.fillers, code.positions)
    return digest([[array.tolist() for array in arrays], graph.block_columns, graph.lifting, code.sent])


class CodeLibrary:
    """The designs and calibrations that ship. Others are made with less `effort`, since a user waits for them."""

    effort = 0.5

    def _entries(self, name: str) -> dict[str, Any]:
        return _shipped(name.split()[0])

    def window_designs(self) -> dict[str, WindowDesign]:
        return library()

    def ships(self, name: str) -> bool:
        return _as_listed(name) in self._entries(name)

    def shared(self, name: str, setup: TrialSetup, tried_at: int | None = None) -> str:
        """The name of a design. The library's serve any setup, those for its demapper best; others only their own.

        What trial decodings settle does not carry over to a short block, so such a design gives its k, `tried_at`.
        """
        short = tried_at is not None and tried_at < _SHORT_BLOCK and setup.n < _NEAR * LIBRARY_N
        listed = () if short else (name + setup.designed_for, name, name + ITERATIVE)
        return next(filter(self.ships, listed), f"{name} for {setup}")

    def get(self, name: str, kind: type[T], make: Callable[[], T], doing: str) -> T:
        """The entry of that name. If it is missing, `make` makes it, and `doing` tells the user what that does."""

        def made() -> Any:
            announce(doing)
            return _rounded(make())

        stored = self._entries(name).get(_as_listed(name))
        return from_json(kind, self._keep(name, made) if stored is None else stored, f"the library's {name}")

    def _keep(self, name: str, made: Callable[[], Any]) -> Any:
        return cached(name, made)


class LibraryInProgress(CodeLibrary):
    """A library that is being built in `folder`. Several processes may add to it."""

    effort = 1.0

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _entries(self, name: str) -> dict[str, Any]:
        return _read(_path(self._folder, name))

    def window_designs(self) -> dict[str, WindowDesign]:
        return {path.stem: WindowDesign.load(path) for path in self._folder.glob("ems-*.toml")}

    def shared(self, name: str, setup: TrialSetup, tried_at: int | None = None) -> str:
        return name + setup.designed_for

    def _keep(self, name: str, made: Callable[[], Any]) -> Any:
        entry, path = made(), _path(self._folder, name)
        with FileLock(self._folder / ".ladder.lock"):
            entries = _read(path) | {name: entry}
            lines = (json.dumps({"name": key, "entry": entries[key]}, separators=(",", ":")) for key in sorted(entries))
            write_atomically(path, "".join(line + "\n" for line in lines))
        return entry
