"""A results folder: its lock, its links, and its file of append-only JSON lines. `docs/formats.md` describes them."""

import json
import os
import re
import time
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from io import FileIO
from itertools import count, takewhile
from pathlib import Path

from ems_phy.options.declaration import swept_in
from ems_phy.options.point import Point
from ems_phy.results.records import Json, Result
from ems_phy.results.tallies import Tally, tally_of
from ems_phy.support.cache import digest
from ems_phy.support.errors import InputError, Notice, blaming, require
from ems_phy.support.files import write_atomically, writing
from ems_phy.support.locks import locked
from ems_phy.support.text import check_depth

FORMAT = 1
FILE_NAME = "results.jsonl"
MAX_MB, MAX_LINE_MB = 4000, 50
_LINKS = "links"
_EXACT = ("slots", "episodes", "outages", "frames", "failures")  # equal on any machine, unlike sums of floats


class Store:
    """Points and their batches. Without a file to write to, it only lives in memory."""

    def __init__(self) -> None:
        self.points: dict[str, Json] = {}
        """Each request for a point, by its checksum. That leaves out the `limit_curve` that it gets at its end."""
        self.batches: defaultdict[str, dict[int, Json]] = defaultdict(dict)
        self._file: FileIO | None = None
        self._synced = 0.0

    def add(self, record: Json) -> None:
        """Keep a point or a batch, unless it is there already."""
        if record["type"] == "point":
            check = digest({name: value for name, value in record.items() if name != "limit_curve"})
            if check in self.points and ("limit_curve" in self.points[check] or "limit_curve" not in record):
                return
            self.points[check] = record
        elif (known := self.batches[record["key"]].get(record["index"])) is not None:
            same = all(known.get(name) == record["counts"].get(name) for name in _EXACT)
            require(same, f"batch {record['index']} of point {record['key']} is stored twice, with different counts")
            return
        else:
            self.batches[record["key"]][record["index"]] = record["counts"]
        if self._file is not None:
            self._write(json.dumps({"format": FORMAT, **record, "check": digest(record)}, allow_nan=False) + "\n")

    def _write(self, text: str) -> None:
        assert self._file is not None
        rest, path = text.encode(), Path(self._file.name)
        fits = self._file.tell() + len(rest) <= MAX_MB * 10**6 and len(rest) <= MAX_LINE_MB * 10**6
        require(fits, f"{path} would pass the limit of {MAX_MB} MB, or {MAX_LINE_MB} MB a line; give another folder")
        with writing(path):
            while rest:
                rest = rest[os.write(self._file.fileno(), rest) :]
            if time.monotonic() > self._synced + 5:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def records(self) -> Iterator[Json]:
        yield from self.points.values()
        for key, batches in self.batches.items():
            yield from (
                {"type": "batch", "key": key, "index": index, "counts": counts} for index, counts in batches.items()
            )

    def read(self, path: Path) -> int:
        """Add the records of a file, and give the length of its sound part. Only the last line may be torn."""
        sound, torn = 0, 0
        require(path.stat().st_size <= MAX_MB * 10**6, f"{path} is larger than the limit of {MAX_MB} MB")
        with path.open("rb") as file:
            for number, line in enumerate(iter(partial(file.readline, MAX_LINE_MB * 10**6 + 1), b""), 1):
                with blaming(f"{path}, line {number}"):
                    require(len(line) <= MAX_LINE_MB * 10**6, f"it is longer than the limit of {MAX_LINE_MB} MB")
                    check_depth(line.decode(errors="replace"))
                if not line.strip():
                    sound += 0 if torn else len(line)
                    continue
                require(not torn, f"{path}, line {torn} is damaged; delete that line, and a rerun computes it again")
                try:
                    record = json.loads(line.decode("utf-8-sig"))
                except ValueError:
                    require(
                        line.lstrip(b"\xef\xbb\xbf")[:1] in b"{\0" or sound, f"{path} is not an ems-phy results file"
                    )
                    torn = number
                    continue
                self.add(_checked(record, f"{path}, line {number}"))
                sound += len(line)
        if torn:
            warnings.warn(f"{path}, line {torn} was only half written, and is left out", stacklevel=2)
        return sound

    def tally(self, point: Json) -> Tally:
        """A tally of the stored batches that the point needs, up to the first one missing."""
        tally, stored = tally_of(point), self.batches[point["key"]]
        for index in takewhile(lambda index: not tally.stopped_by and index in stored, count()):
            tally.add(stored[index])
        return tally

    def _longest(self) -> list[list[tuple[Json, Tally]]]:
        """The longest run of each point under each seed."""
        known = {point["key"] for point in self.points.values()}
        orphans = [key for key, batches in self.batches.items() if batches and key not in known]
        require(not orphans, f"the line that describes point {orphans[:1]} is missing; a rerun writes it again")
        pools: defaultdict[str, dict[str, tuple[Json, Tally]]] = defaultdict(dict)
        for point in self.points.values():
            tally, pool = self.tally(point), pools[point["pool"]]
            if tally.size and (point["key"] not in pool or tally.size >= pool[point["key"]][1].size):
                pool[point["key"]] = point, tally
        return sorted((list(pool.values()) for pool in pools.values() if pool), key=lambda runs: _order(runs[0][0]))

    def requests(self) -> list[Json]:
        """The points behind `results`."""
        return [point for runs in self._longest() for point, _ in runs]

    def results(self) -> list[Result]:
        """One record for each point, with its seeds pooled."""
        return [first.result([tally for _, tally in others]) for (_, first), *others in self._longest()]


def _order(point: Json) -> tuple[object, ...]:
    """The key that sorts points into the order of a sweep. They are stored as they become ready."""
    values = map(point["settings"].get, ["protocol", "code", "snr_db", "ebn0_db", *swept_in(Point)])
    return point["command"], [
        (0, value) if isinstance(value, int | float) else (1, str(value)) if value else (0, 0) for value in values
    ]


def _checked(record: object, where: str) -> Json:
    if not isinstance(record, dict) or not isinstance(record.get("format"), int):
        raise InputError(f"{where} is damaged, or is not an ems-phy result")
    require(
        (found := record.pop("format")) == FORMAT, f"{where} has format {found}, and this ems-phy reads format {FORMAT}"
    )
    require(
        record.pop("check", None) == digest(record),
        f"{where} is damaged: its checksum fails; delete that line, and a rerun computes it again",
    )
    return record


def read_stores(folders: Iterable[str | Path]) -> Store:
    """The union of result folders or files. A batch that several hold counts once."""
    store = Store()
    for given in folders:
        require(isinstance(given, str | os.PathLike), f"give each folder as an argument of its own, not {given!r}")
        folder = Path(given)
        path = folder if folder.is_file() else folder / FILE_NAME
        require(path.is_file(), f"there is no {FILE_NAME} in {folder}")
        store.read(path)
    return store


@contextmanager
def open_store(folder: str | Path | None) -> Iterator[Store]:
    """The store of a folder, locked for appending. A second run waits for the first, if there are locks."""
    store = Store()
    if folder is None:
        yield store
        return
    path = Path(folder) / FILE_NAME
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError, FileNotFoundError) as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    tell = partial(warnings.warn, f"another run is using {folder}; waiting for it to end", Notice)
    with locked(path.with_name(".results.lock"), tell) as is_locked, path.open("a+b", buffering=0) as file:
        if not is_locked:
            advice = "give each run a folder of its own, and merge them"
            warnings.warn(f"{folder} has no locks, so nothing keeps a second run out; {advice}", stacklevel=2)
        sound = store.read(path)
        with writing(path):
            file.truncate(sound)
            file.seek(max(sound - 1, 0))
            if file.read(1) not in (b"", b"\n"):
                file.write(b"\n")
        store._file = file
        try:
            yield store
            with writing(path):
                os.fsync(file.fileno())
        finally:
            store._file = None


def link_file(fields: Json, pool: str) -> str:
    """The path of a point's link, from the results folder."""
    return f"{_LINKS}/" + re.sub(r"[^\w.-]", "_", f"{fields['protocol'][:60]}-{fields['snr_db']:g}db-{pool[:8]}.json")


def copy_links(sources: Iterable[str | Path], folder: Path) -> None:
    """Copy the links of result folders or files. A name holds a hash, so a link that is there is the same."""
    for source in map(Path, sources):
        for path in sorted(((source.parent if source.is_file() else source) / _LINKS).glob("*.json")):
            if not (copy := folder / _LINKS / path.name).exists():
                write_atomically(copy, path.read_bytes())
