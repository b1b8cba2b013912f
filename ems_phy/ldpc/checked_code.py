"""A block code from a user's class, checked once so that the rest of the package can trust it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import Bits, Ints, as_bits, as_ints
from ems_phy.support.errors import require
from ems_phy.support.scalars import as_int

_MEMBERS = ("graph", "positions", "fillers", "buffer", "sent", "encode")


class CheckedCode:
    """`code` as a `BlockCode` of exact types. `graph` may give its matrix at another lifting."""

    def __init__(self, code: Any, graph: Graph | None = None) -> None:
        missing = [name for name in _MEMBERS if not hasattr(code, name)]
        require(not missing, f"a code is a name, a file or a BlockCode, and this lacks {', '.join(missing)}")
        require(isinstance(code.graph, Graph), "a code's graph must be a Graph")
        self._code, self.name = code, str(getattr(code, "name", type(code).__name__))
        self.graph: Graph = graph or code.graph
        self.positions, self.fillers, self.buffer = (self._places(name) for name in _MEMBERS[1:4])
        self.sent = as_int(code.sent, "sent")
        require(len(self.positions) and len(self.buffer) and self.sent > 0, "a code must have and send some bits")
        messages = np.random.default_rng(0).integers(2, size=(16, len(self.positions)), dtype=np.uint8)
        words = self.encode(messages)
        require(np.array_equal(words[:, self.positions], messages), "encode does not put the message at `positions`")
        require(not words[:, self.fillers].any(), "encode does not leave the `fillers` at 0")
        require(not self.graph.syndrome(words).any(), "encode gives words that fail the checks of `graph`")

    def _places(self, name: str) -> Ints:
        places = as_ints(getattr(self._code, name), name)
        inside = places.ndim == 1 and ((places >= 0) & (places < self.graph.bits)).all()
        require(inside, f"{name} must be a list of bits of the codeword, from 0 to {self.graph.bits - 1}")
        return places

    def encode(self, messages: ArrayLike) -> Bits:
        given = np.asarray(messages)
        words = as_bits(self._code.encode(given), "the words that encode gives")
        wanted = (*given.shape[:-1], self.graph.bits)
        require(words.shape == wanted, f"encode must give the shape {wanted} for {given.shape}, not {words.shape}")
        return words
