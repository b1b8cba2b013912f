"""What the readers of all formats share: what the user says about a file, the limits of size, and the result."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import Ints
from ems_phy.support.errors import InputError, require, unknown

MAX_COLUMNS, MAX_EDGES = 1_000_000, 10_000_000
MAX_MB, MAX_UNPACKED_MB = 200, 300
NONBINARY = "only binary codes are read, so give the code's binary image"
_FLAGS = {
    **dict.fromkeys(("alist", "qc", "mtx", "npy", "npz", "mat"), ("transposed",)),
    **dict.fromkeys(("shifts", "dense"), ("header", "index", "transposed")),
    "rows": ("from-0", "from-1", "counted", "uncounted", "transposed"),
    "pairs": ("from-0", "from-1", "transposed"),
    "dvb-s2": ("counted", "uncounted", "padded"),
}
_MOST_SIZES = {"rows": 1, "dvb-s2": 2}


@dataclass(frozen=True)
class Request:
    """`--format NAME[:DETAIL...]` and `--lifting`. Without a name, the content has to leave one reading.

    >>> Request.parse("dvb-s2:64800", None).sizes
    (64800,)
    """

    lifting: int | None
    name: str = ""
    flags: frozenset[str] = frozenset()
    sizes: tuple[int, ...] = ()
    variable: str | None = None
    notes: list[str] = field(default_factory=list)
    """What the reader has to say of how it read the file."""

    @classmethod
    def parse(cls, format: str | None, lifting: int | None) -> Self:
        if format is None:
            return cls(lifting)
        name, *details = (word.strip() for word in format.split(":"))
        if (name := name.lower()) not in _FLAGS:
            raise unknown("format", name, _FLAGS)
        flags, sizes, variable = set(), list[int](), None
        for detail in details:
            if detail.lower() in _FLAGS[name]:
                flags.add(detail.lower())
            elif detail.isdecimal() and len(detail) < 10 and len(sizes) < _MOST_SIZES.get(name, 0):
                sizes.append(int(detail))
            elif name in ("npz", "mat") and variable is None:
                variable = detail
            else:
                choices = "a length, a group size, " * (name == "dvb-s2") + ", ".join(_FLAGS[name])
                raise InputError(f"the format {name} takes {choices}, not {detail!r}")
        for one, other in (("from-0", "from-1"), ("counted", "uncounted")):
            require(not {one, other} <= flags, f"a format is either {one} or {other}")
        require(sizes or name != "dvb-s2", "an address table needs the code's length, as in --format dvb-s2:64800")
        return cls(lifting, name, frozenset(flags), tuple(sizes), variable)


class Reading(NamedTuple):
    """The matrix of a file, and what else the file says about its code."""

    graph: Graph
    format: str
    buffer: Ints | None = None
    """The bits that are sent, if not all."""
    positions: Ints | None = None
    """The bits that carry the message."""
    lifting: int | None = None
    """That of the file, where the graph may have been expanded."""


def check_size(rows: int, columns: int, edges: int = 0) -> None:
    fits = 1 <= columns <= MAX_COLUMNS and 1 <= rows <= MAX_COLUMNS
    require(fits, f"a matrix has 1 to {MAX_COLUMNS:,} rows and columns, not {rows:,} rows and {columns:,} columns")
    require(edges <= MAX_EDGES, f"a matrix has at most {MAX_EDGES:,} ones, not {edges:,}")


def graph_of(rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int]) -> Graph:
    """The graph with a one at each of these rows and columns."""
    from scipy import sparse

    places = np.ravel(rows).astype(np.int64), np.ravel(columns).astype(np.int64)
    return Graph.from_matrix(sparse.coo_matrix((np.ones_like(places[0]), places), shape=shape))
