"""The file of a run's failing frames. `docs/formats.md` describes it."""

import io
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import Bits, Floats, Ints, Llrs, as_bits, as_floats, as_ints, as_llrs, as_row
from ems_phy.support.errors import InputError, blaming, require
from ems_phy.support.files import read_bytes, write_atomically

FORMAT, VERSION = "ems-phy failing frames", 1
MOST_LLRS = 1 << 27
"""The most LLRs that a file may hold, over all of its frames."""
_MAX_MB = 1000
_OF_THE_GRAPH = ("starts", "columns", "shifts", "block_columns", "lifting")


@dataclass(frozen=True)
class Failures:
    """Failed frames with their code. `ebn0_db`, `llrs` and `codewords` have a row for each frame."""

    code: str
    decoder: str
    graph: Graph
    positions: Ints
    """Where the message bits stand in a codeword."""
    ebn0_db: Floats
    llrs: Llrs
    codewords: Bits


def check_destination(path: Path) -> None:
    """Refuse a path that is no .npz file, or that holds anything but earlier failing frames to overwrite."""
    require(
        path.suffix.lower() == ".npz" and not path.is_dir(),
        f"save_failures names a file such as failures.npz, not {path}",
    )
    if path.exists():
        with blaming("save_failures does not overwrite this"):
            read_failures(path)


def write_failures(failures: Failures, path: Path) -> None:
    arrays = {name: value for name, value in vars(failures).items() if name != "graph"}
    arrays |= {name: getattr(failures.graph, name) for name in _OF_THE_GRAPH}
    np.savez_compressed(stream := io.BytesIO(), format=FORMAT, version=VERSION, **arrays)
    write_atomically(path, stream.getvalue())


def _arrays(path: Path) -> dict[str, np.typing.NDArray[np.generic]]:
    raw = read_bytes(path, _MAX_MB)
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        require(size <= _MAX_MB << 20, f"{path} unpacks to more than {_MAX_MB} MB")
        with np.load(io.BytesIO(raw), allow_pickle=False) as stored:
            return {name: np.asarray(value) for name, value in stored.items()}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, OSError, NotImplementedError, MemoryError):
        raise InputError(f"{path} is damaged, or is not a file from `ems-phy ber --save-failures`") from None


def read_failures(path: Path) -> Failures:
    arrays = _arrays(path)
    require(str(arrays.get("format")) == FORMAT, f"{path} is not a file from `ems-phy ber --save-failures`")
    with blaming(str(path)):
        version = str(arrays.get("version"))
        require(version == str(VERSION), f"version is {version}, and this ems-phy reads version {VERSION}")
        needed = (*_OF_THE_GRAPH, *(name for name in Failures.__annotations__ if name != "graph"))
        require(set(needed) <= set(arrays), f"it lacks {', '.join(name for name in needed if name not in arrays)}")
        graph = Graph(*(arrays[name][()] for name in _OF_THE_GRAPH))  # type: ignore[arg-type]
        positions = as_row(as_ints(arrays["positions"], "positions"), "positions")
        ebn0_db = as_row(as_floats(arrays["ebn0_db"], "ebn0_db"), "ebn0_db")
        llrs, codewords = as_llrs(arrays["llrs"]), as_bits(arrays["codewords"], "codewords")
        fitting = llrs.shape == codewords.shape == (len(ebn0_db), graph.bits)
        require(fitting, f"llrs and codewords must have a row of {graph.bits} for each entry of ebn0_db")
        require(((positions >= 0) & (positions < graph.bits)).all(), "positions must lie within the codeword")
    return Failures(str(arrays["code"]), str(arrays["decoder"]), graph, positions, ebn0_db, llrs, codewords)
