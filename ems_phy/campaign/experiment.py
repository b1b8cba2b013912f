"""Experiment files: a TOML table of one command's options."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Literal

from ems_phy.options.commands import BerPoint, LimitPoint, Running
from ems_phy.options.declaration import Given, checked, count_of
from ems_phy.options.defaults import MAX_POINTS
from ems_phy.options.point import Point
from ems_phy.options.values import codes_of
from ems_phy.support.errors import require, unknown
from ems_phy.support.files import data_folder
from ems_phy.support.toml_files import naming_invisibles, read_toml
from ems_phy.support.validation import Options, validated

_COMMANDS: dict[str, type] = {"simulate": Point, "ber": BerPoint, "limits": LimitPoint}


class _File(Options):
    version: Literal[1] = 1
    title: str = ""
    common: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies defaults)
    simulate: list[dict[str, Any]] = []  # noqa: RUF012
    ber: list[dict[str, Any]] = []  # noqa: RUF012
    limits: list[dict[str, Any]] = []  # noqa: RUF012


@dataclass(frozen=True)
class Experiment:
    title: str
    path: Path
    command: str
    sweeps: list[Given]
    running: Given
    """Any of `out`, `workers` and `complex` that the file gives."""


def shipped_experiments() -> dict[str, Path]:
    return {path.stem: path for path in sorted(data_folder("experiments").glob("*.toml"))}


def _plain_keys(table: dict[str, Any], path: Path) -> dict[str, Any]:
    """The table with its keys as Python's names. They may be written as the flags are, and in any case."""
    plain = {key.lower().replace("-", "_"): value for key, value in table.items()}
    twice = [key for key, count in Counter(key.lower().replace("-", "_") for key in table).items() if count > 1]
    require(not twice, f"{path}: {', '.join(twice)} is given twice, spelt in two ways")
    return plain


def _by_channel(table: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """A table for each of its channels, since a command takes only one."""
    channels = table.get("channel")
    listed = isinstance(channels, list) and channels
    return (table | {"channel": channel} for channel in listed) if listed else iter([table])


def _beside(experiment: Path, value: Any) -> Any:
    """The path of the file of that name beside the experiment, or the value as it is if there is none."""
    return str(beside) if isinstance(value, str) and os.path.isfile(beside := experiment.parent / value) else value


def check_points(count: int, path: Path) -> None:
    require(count <= MAX_POINTS, f"{path}: its sweeps together have more than the limit of {MAX_POINTS:,} points")


def read_experiment(name: str | Path) -> Experiment:
    """The experiment at a path, or the shipped one of that name. Files that it names are looked for beside it."""
    if not (path := Path(name)).is_file():
        path = shipped_experiments().get(str(name).removesuffix(".toml"), path)
    if not path.exists() and not path.suffix:
        raise unknown("experiment", str(name), shipped_experiments())
    top = _plain_keys(read_toml(path), path)
    with naming_invisibles(path):
        return _experiment(top, path)


def _experiment(top: dict[str, Any], path: Path) -> Experiment:
    listed = {key: [value] if key in _COMMANDS and isinstance(value, dict) else value for key, value in top.items()}
    file = validated(_File, listed, str(path))
    commands = [command for command in _COMMANDS if getattr(file, command)]
    require(len(commands) == 1, f"{path}: an experiment has one of the tables [simulate], [ber] and [limits]")
    sweeps, points, running, kind = [], 0, {"title": file.title}, _COMMANDS[commands[0]]
    common = _plain_keys(file.common, path)
    tables = (common | _plain_keys(table, path) for table in getattr(file, commands[0]))
    for table in chain.from_iterable(map(_by_channel, tables)):
        running |= {key: table.pop(key) for key in ("title", "out", "workers", "complex") if key in table}
        table |= {key: _beside(path, table[key]) for key in ("code", "channel", "link") if key in table}
        if isinstance(codes := table.get("code"), str | list):
            table["code"] = [_beside(path, code) for code in (codes_of(codes) if isinstance(codes, str) else codes)]
        if isinstance(value := table.get("save_failures"), str):
            table["save_failures"] = str(path.parent / value)
        sweeps.append(checked(kind, table, f"{path} [{commands[0]}]"))
        check_points(points := points + count_of(kind, sweeps[-1]), path)
    title = validated(_File, {"title": running.pop("title")}, str(path)).title
    given = checked(Running, running, str(path))
    given |= {"out": path.parent / given["out"] if given.get("out") else None}
    return Experiment(title, path, commands[0], sweeps, given)
