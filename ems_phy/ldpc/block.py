"""Block codes with a circular buffer."""

from collections.abc import Hashable
from functools import cached_property, lru_cache
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.ldpc.decoder.native import Decoded, GraphDecoder, check_decoder
from ems_phy.ldpc.encoder import CirculantEncoder, GeneralEncoder, find_encoder
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.runs import Order
from ems_phy.support.arrays import CERTAIN, Array, Bits, Ints, Llrs, as_bits, as_ints, as_llrs, as_row
from ems_phy.support.errors import InputError, require
from ems_phy.support.scalars import as_int, check_type


@runtime_checkable
class BlockCode(Hashable, Protocol):
    """A systematic linear code. `LdpcCode` builds all of this from a graph."""

    @property
    def graph(self) -> Graph: ...

    @property
    def positions(self) -> Ints:
        """Where the k message bits stand in a codeword."""

    @property
    def fillers(self) -> Ints:
        """Codeword bits that are always 0."""

    @property
    def buffer(self) -> Ints:
        """The codeword bits that can be sent, in the order of sending."""

    @property
    def sent(self) -> int:
        """How many bits of the buffer one transmission takes."""

    def encode(self, messages: ArrayLike) -> Bits:
        """The whole codeword of a message, or of each row of messages."""


class LdpcCode:
    """The code of a graph. All bits are sent, in order, unless `buffer` says otherwise.

    `fillers` shortens the code: that many of its last message bits are always 0. `positions` says where the message
    bits, fillers included, stand in a codeword; otherwise the encoder chooses.
    """

    def __init__(
        self,
        graph: Graph,
        buffer: ArrayLike | None = None,
        name: str = "matrix",
        fillers: int = 0,
        positions: ArrayLike | None = None,
    ) -> None:
        require(isinstance(graph, Graph), "LdpcCode takes a Graph; Graph.from_matrix makes one of a matrix")
        check_type(name, str, "a name for the code")
        self.graph, self.name = graph, name
        self.buffer: Ints = np.arange(graph.bits) if buffer is None else as_ints(buffer, "the buffer")
        inside = self.buffer.ndim == 1 and len(self.buffer) and 0 <= self.buffer.min() <= self.buffer.max() < graph.bits
        require(inside, "the buffer must list at least one bit, and only bits of the codeword")
        self.sent, self._filler_count = len(self.buffer), as_int(fillers, "fillers")
        require(self._filler_count >= 0, "fillers cannot be negative")
        if positions is not None:
            self._encoder = GeneralEncoder(graph, as_row(as_ints(positions, "positions"), "positions"))

    @cached_property
    def _encoder(self) -> CirculantEncoder | GeneralEncoder:
        return find_encoder(self.graph)

    @cached_property
    def positions(self) -> Ints:
        free = self._encoder.positions
        require(len(free) > self._filler_count, "the code has no message bits: its checks fix every bit")
        return free[: len(free) - self._filler_count]

    @cached_property
    def fillers(self) -> Ints:
        return self._encoder.positions[self.k :]

    @property
    def k(self) -> int:
        """The number of message bits, from the true rank."""
        return len(self.positions)

    def encode(self, messages: ArrayLike) -> Bits:
        """The whole codeword of a message, or of each row of messages."""
        bits = as_bits(messages, "a message")
        if bits.ndim not in (1, 2) or bits.shape[-1] != len(self.positions):
            raise InputError(f"a message has {self.k} bits, not the shape {bits.shape}")
        words = self._encoder.encode(bits if bits.ndim == 2 else bits[None])
        return words if bits.ndim == 2 else words[0]


@lru_cache(maxsize=16)
def buffer_order(code: BlockCode) -> Order:
    """The circular buffer, for reading codewords and adding LLRs."""
    return Order(code.buffer, code.graph.bits)


class SoftBuffer:
    """The LLRs received so far of `frames` codewords."""

    def __init__(self, code: BlockCode, frames: int = 1) -> None:
        self.code = code
        self.llrs: Llrs = np.zeros((frames, code.graph.bits), np.float32)
        self.llrs[:, code.fillers] = CERTAIN
        self._reach = 0

    def add(self, llrs: ArrayLike, start: int = 0) -> None:
        """Add a row of LLRs for each frame from place `start` of the circular buffer on, wrapping round."""
        rows, start = as_llrs(llrs), as_int(start, "start")
        self._reach = max(self._reach, buffer_order(self.code).add(self.llrs, start, np.atleast_2d(rows)))

    def needed(self) -> tuple[Graph, Llrs]:
        """The graph and LLRs without the last rows, whose parity was never received."""
        graph = self.code.graph.up_to(self._reach)
        return graph, self.llrs[:, : graph.bits]

    def decode(self, decoder: GraphDecoder) -> tuple[Bits, Decoded]:
        """The message of each frame, and the decoder's whole answer."""
        check_decoder(decoder)
        decoded = decoder.decode(*self.needed())
        return message_bits(self.code, decoded.bits), decoded


def message_bits(code: BlockCode, words: Array) -> Array:
    """The message's part of each row of bits or LLRs."""
    return words[:, : len(code.positions)] if message_first(code) else words[:, code.positions]


@lru_cache(maxsize=16)
def message_first(code: BlockCode) -> bool:
    """Whether a codeword starts with its message."""
    return np.array_equal(code.positions, np.arange(len(code.positions)))


@lru_cache(maxsize=16)
def _core(code: BlockCode) -> Graph:
    return code.graph.up_to(int(code.positions.max()) + 1)


def settled(code: BlockCode, decoded: Decoded) -> bool:
    """Whether each message is decided and meets the checks, but for those that end in a parity bit of their own.

    With short message words, a check cannot overturn such a bit if it arrived strong and wrong. That leaves the frame
    unsolved, though the message is right. The posteriors may go on past the code's.
    """
    if False not in decoded.solved.tolist():
        return True
    core = _core(code)
    own = decoded.posteriors[:, : core.bits]
    return not np.count_nonzero(core.syndrome(own < 0)) and bool(message_bits(code, own).all())
