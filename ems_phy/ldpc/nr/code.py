"""The LDPC codes of 5G NR: TS 38.212, 5.3.2 and 5.4.2."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.ldpc.block import LdpcCode, SoftBuffer, buffer_order
from ems_phy.ldpc.crc import CRC16
from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import Bits, Ints, as_bits, as_llrs
from ems_phy.support.errors import require
from ems_phy.support.files import data_folder
from ems_phy.support.scalars import as_int

_SET_OF = {a << j: index for index, a in enumerate((2, 3, 5, 7, 9, 11, 13, 15)) for j in range(8) if a << j <= 384}
LIFTINGS = tuple(sorted(_SET_OF))
MESSAGE_COLUMNS = {1: 22, 2: 10}
LARGEST_BLOCK = {1: 8448, 2: 3840}
MAX_SENT = 1 << 24
VERSION_COLUMNS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}
VERSIONS = (0, 2, 3, 1)
"""The usual order of the redundancy versions."""


@cache
def _table(base_graph: int) -> Ints:
    return np.loadtxt(data_folder("codes") / f"nr-base-graph-{base_graph}.txt", np.int64)


def as_base_graph(value: object) -> int:
    base_graph = as_int(value, "the base graph")
    require(base_graph in (1, 2), f"the base graph is 1 or 2, not {base_graph}")
    return base_graph


@lru_cache(maxsize=32)
def nr_graph(base_graph: int, lifting: int) -> Graph:
    """Base graph 1 or 2 with one of the 51 liftings."""
    require(lifting in _SET_OF, f"{lifting} is not one of the NR liftings {LIFTINGS}")
    table = _table(as_base_graph(base_graph))
    starts = np.searchsorted(table[:, 0], np.arange(table[-1, 0] + 2))
    return Graph(starts, table[:, 1], table[:, 2 + _SET_OF[lifting]] % lifting, int(table[:, 1].max()) + 1, lifting)


def choose_base_graph(payload_bits: int, code_rate: float) -> int:
    """The base graph that TS 38.212, 7.2.2 chooses for a payload without its CRC."""
    return 2 if payload_bits <= 292 or (payload_bits <= 3824 and code_rate <= 0.67) or code_rate <= 0.25 else 1


def choose_lifting(base_graph: int, k: int, transport_bits: int) -> int:
    """The lifting that TS 38.212, 5.2.2 chooses for a block of k bits, out of `transport_bits` (B) in all."""
    narrowed = 10 if transport_bits > 640 else 9 if transport_bits > 560 else 8 if transport_bits > 192 else 6
    columns = 22 if base_graph == 1 else narrowed
    return next(lifting for lifting in LIFTINGS if columns * lifting >= k)


class NrCode(LdpcCode):
    """One code block of k bits, CRC included, of which `sent` coded bits make a transmission.

    The base graph and lifting follow the standard unless given. The circular buffer is the whole one.

    >>> code = NrCode(k=100, sent=240)
    >>> code.base_graph, code.graph.lifting, code.rate_match(code.encode([0] * 100), version=2).shape
    (2, 18, (240,))
    """

    def __init__(self, k: int, sent: int, base_graph: int | None = None, lifting: int | None = None) -> None:
        k, sent = as_int(k, "k"), as_int(sent, "sent")
        require(1 <= sent <= MAX_SENT, f"an NR code sends 1 to {MAX_SENT} bits, not {sent}")
        if base_graph is None:
            payload_bits = k - CRC16.length  # a block with a longer CRC is too large for base graph 2
            base_graph = 1 if k > LARGEST_BLOCK[2] else choose_base_graph(payload_bits, payload_bits / sent)
        base_graph = as_base_graph(base_graph)
        lifting = None if lifting is None else as_int(lifting, "lifting")
        largest = LARGEST_BLOCK[base_graph]
        require(1 <= k <= largest, f"a block of NR base graph {base_graph} has k from 1 to {largest}, not {k}")
        graph = nr_graph(base_graph, lifting or choose_lifting(base_graph, k, k))
        full = MESSAGE_COLUMNS[base_graph] * graph.lifting
        require(k <= full, f"lifting {graph.lifting} holds at most k = {full}")
        buffer = np.concatenate([np.arange(2 * graph.lifting, k), np.arange(full, graph.bits)])
        super().__init__(graph, buffer, f"nr:{k}:{sent}", fillers=full - k)
        self.base_graph, self.sent = base_graph, sent

    def start_of(self, version: int) -> int:
        """The place in the circular buffer where a redundancy version starts."""
        version = as_int(version, "the redundancy version")
        require(version in range(4), f"the redundancy version is 0 to 3, not {version}")
        column = 2 + VERSION_COLUMNS[self.base_graph][version]
        return int(np.searchsorted(self.buffer, column * self.graph.lifting))

    def rate_match(self, words: ArrayLike, version: int = 0) -> Bits:
        """The `sent` bits of a redundancy version, before bit interleaving."""
        given = as_bits(words, "a codeword")
        require(given.ndim <= 2, f"expected a codeword, or one in each row, not the shape {given.shape}")
        bits = buffer_order(self).read(np.atleast_2d(given), self.start_of(version), self.sent)
        return bits if given.ndim == 2 else bits[0]

    def recover(self, llrs: ArrayLike, version: int = 0) -> SoftBuffer:
        """A soft buffer that holds the LLRs of one transmission, a row for each frame; repeated bits add up."""
        rows = np.atleast_2d(as_llrs(llrs))
        if rows.shape[1:] == (1,) and self.sent > 1:
            rows = rows.reshape(1, -1)
        by_columns = len(rows) == self.sent > rows.shape[1]
        require(not by_columns, f"the LLRs must have a frame in each row, not the shape {rows.shape}; transpose them")
        soft = SoftBuffer(self, len(rows))
        soft.add(rows, self.start_of(version))
        return soft
