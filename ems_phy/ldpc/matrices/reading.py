"""What the readers of all formats share: their limits, their faults and their result."""

from dataclasses import dataclass

from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import Ints

MAX_COLUMNS = 1_000_000
MAX_EDGES = 10_000_000
MAX_MB = 200
MAX_UNPACKED_MB = 300
NONBINARY = "only binary codes are read, so give the code's binary image"


class Fault(Exception):
    """What is wrong with a file, and on which line; 0 if on none."""

    def __init__(self, line: int, text: str) -> None:
        super().__init__(text)
        self.line, self.text = line, text


@dataclass(frozen=True)
class Reading:
    """The matrix of a file, and what else the file says about its code."""

    graph: Graph
    format: str
    buffer: Ints | None = None
    """The bits that are sent, if not all."""
    positions: Ints | None = None
    """The bits that carry the message."""
    lifting: int | None = None
    """That of the file, where the graph may have been expanded."""


def check_size(line: int, rows: int, columns: int, edges: int = 0) -> None:
    if not (1 <= columns <= MAX_COLUMNS and 1 <= rows <= MAX_COLUMNS):
        raise Fault(
            line, f"a matrix has 1 to {MAX_COLUMNS:,} rows and columns, not {rows:,} rows and {columns:,} columns"
        )
    if edges > MAX_EDGES:
        raise Fault(line, f"a matrix has at most {MAX_EDGES:,} ones, not {edges:,}")


def check_unpacked(size: int) -> None:
    """Refuse contents of that many bytes, before they are in memory."""
    if size > MAX_UNPACKED_MB * 10**6:
        raise Fault(0, f"it unpacks to more than the limit of {MAX_UNPACKED_MB} MB; save the matrix as a sparse one")
