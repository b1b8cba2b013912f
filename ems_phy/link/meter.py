"""Counting a receiver's work."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from ems_phy.ldpc.decoder.native import Decoded, GraphDecoder
from ems_phy.ldpc.graph import Graph
from ems_phy.streaming.taps import Tap, decode_tapped
from ems_phy.support.arrays import Llrs


@dataclass
class Meter:
    """A decoder that counts its work."""

    decoder: GraphDecoder
    iterations: int = 0
    edge_updates: int = 0
    buffer_peak: int = 0
    _held: dict[int, int] = field(default_factory=dict)

    def hold(self, llrs: dict[int, int], reserved: int = 0) -> None:
        """Note how many LLRs these processes hold, and the room kept for the next slot. They share the memory."""
        self._held |= llrs
        self.buffer_peak = max(self.buffer_peak, sum(self._held.values()) + reserved)

    def decode(self, graph: Graph, llrs: ArrayLike) -> Decoded:
        return self._counted(graph, self.decoder.decode(graph, llrs))

    def decode_tapped(self, graph: Graph, llrs: Llrs, taps: Sequence[Tap]) -> Decoded:
        return self._counted(graph, decode_tapped(self.decoder, graph, llrs, taps))

    def _counted(self, graph: Graph, decoded: Decoded) -> Decoded:
        iterations = sum(decoded.iterations.tolist())
        self.iterations += iterations
        self.edge_updates += iterations * len(graph.columns) * graph.lifting
        return decoded
