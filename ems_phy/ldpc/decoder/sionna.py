"""Sionna's flooding decoder behind the same interface as ours."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ems_phy.ldpc.decoder.native import Decoded
from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import Llrs, as_llrs
from ems_phy.support.errors import require
from ems_phy.support.scalars import check_type, make_ints
from ems_phy.support.sionna import import_sionna, on_pytorch, sionna_version

_RULES = {"spa": "boxplus-phi", "min-sum": "offset-minsum"}
_LLR_LIMIT = 20.0
_ITERATIONS_AT_ONCE = 10
_XLA_FRAMES = 4  # XLA takes seconds for each graph, and a link meets hundreds of graphs one frame at a time


@dataclass(frozen=True)
class SionnaDecoder:
    """Sionna's decoder, which clips LLRs at 20. It runs on a GPU if TensorFlow or PyTorch finds one.

    Sionna has no early stop, so it runs ten iterations at a time, until every frame is solved.
    """

    rule: str = "spa"
    iterations: int = 50
    version: str = field(default_factory=sionna_version, init=False)
    """Sionna's version, which keeps apart the counts from before and after an upgrade."""

    def __post_init__(self) -> None:
        check_type(self.rule, str, 'the name of a rule, such as "spa"')
        make_ints(self, "iterations")
        require(self.iterations >= 1, "iterations must be at least 1")
        require(self.rule in _RULES, f"the sionna decoder has the rules spa and min-sum, not {self.rule}")

    def __str__(self) -> str:
        return f"Sionna flooding {self.rule}, {self.iterations} iterations"

    def decode(self, graph: Graph, llrs: ArrayLike) -> Decoded:
        check_type(graph, Graph, "a Graph, such as code.graph")
        given = as_llrs(llrs)
        require(given.ndim in (1, 2) and given.shape[-1] == graph.bits, f"the graph has {graph.bits} bits")
        out = np.atleast_2d(given).clip(-_LLR_LIMIT, _LLR_LIMIT)
        checked = _checked(graph)
        logits, state = np.ascontiguousarray(-out[:, checked]), None  # Sionna's sign is log P(1)/P(0)
        used, solved = np.zeros(len(out), np.int64), np.full(len(out), not checked.any())
        for done in range(0, self.iterations, _ITERATIONS_AT_ONCE):
            if solved.all():
                break
            count = min(_ITERATIONS_AT_ONCE, self.iterations - done)
            found, state = _compiled(graph, self.rule, count, len(logits) >= _XLA_FRAMES)(logits, state)
            out[np.ix_(~solved, checked)], used[~solved] = -np.asarray(found)[~solved], done + count
            solved[:] = ~graph.syndrome(out < 0).any(axis=1) & out[:, checked].all(axis=1)
        return Decoded(out.reshape(given.shape), 1, used, solved)


def _checked(graph: Graph) -> NDArray[np.bool_]:
    """The bits that are in a check. Sionna sizes its arrays by the edges, so it gets no empty column or row."""
    return np.repeat(graph.column_degrees > 0, graph.lifting)


@lru_cache(maxsize=64)
def _compiled(graph: Graph, rule: str, iterations: int, xla: bool) -> Callable[[Llrs, Any], tuple[Any, Any]]:
    """Sionna's decoder of a graph, as a function from logits and a state, or None at first, to the new ones."""
    rows = np.repeat(np.diff(graph.starts) > 0, graph.lifting)
    matrix = graph.matrix()[rows][:, _checked(graph)].astype(np.float32)
    decoder = import_sionna("sionna.phy.fec.ldpc").LDPCBPDecoder(
        matrix, cn_update=_RULES[rule], num_iter=iterations, hard_out=False, return_state=True
    )
    if not on_pytorch():
        trace = import_sionna("tensorflow").function
        return trace(lambda logits, state: decoder(logits, msg_v2c=state), jit_compile=xla)  # type: ignore[no-any-return]
    torch = import_sionna("torch")

    def run(logits: Llrs, state: Any) -> tuple[Any, Any]:
        with torch.no_grad():
            found, state = decoder(torch.as_tensor(logits, device=decoder.device), msg_v2c=state)
        return found.cpu(), state

    return run
