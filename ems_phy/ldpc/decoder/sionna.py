"""Sionna's flooding decoder behind the same interface as ours."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.ldpc.decoder.native import Decoded
from ems_phy.ldpc.graph import Graph
from ems_phy.support.arrays import as_llrs
from ems_phy.support.errors import require
from ems_phy.support.sionna import check_sionna, import_sionna

_RULES = {"spa": "boxplus-phi", "min-sum": "offset-minsum"}
_LLR_LIMIT = 20.0
_XLA_FRAMES = 4  # XLA takes seconds for each graph, and a link meets hundreds of graphs one frame at a time


@dataclass(frozen=True)
class SionnaDecoder:
    """It runs on a GPU if TensorFlow finds one. Sionna clips LLRs at 20.

    Sionna has no early stop, so it runs ten iterations at a time, until every frame is solved.
    """

    rule: str = "spa"
    iterations: int = 50

    def __post_init__(self) -> None:
        require(self.rule in _RULES, f"the sionna decoder has the rules spa and min-sum, not {self.rule}")
        check_sionna()

    def __str__(self) -> str:
        return f"Sionna flooding {self.rule}, {self.iterations} iterations"

    def decode(self, graph: Graph, llrs: ArrayLike) -> Decoded:
        given = as_llrs(llrs)
        require(given.ndim in (1, 2) and given.shape[-1] == graph.bits, f"the graph has {graph.bits} bits")
        logits, state = -np.atleast_2d(given).clip(-_LLR_LIMIT, _LLR_LIMIT), None  # Sionna's sign is log P(1)/P(0)
        out, used, solved = np.zeros_like(logits), np.zeros(len(logits), np.int64), np.zeros(len(logits), np.bool_)
        checked = np.repeat(graph.column_degrees > 0, graph.lifting)
        for done in range(0, self.iterations, 10):
            count = min(10, self.iterations - done)
            found, state = _compiled(graph, self.rule, count, len(logits) >= _XLA_FRAMES)(logits, state)
            out[~solved], used[~solved] = -found.numpy()[~solved], done + count
            solved[:] = ~graph.syndrome(out < 0).any(axis=1) & out[:, checked].all(axis=1)
            if solved.all():
                break
        return Decoded(out.reshape(given.shape), 1, used, solved)


@lru_cache(maxsize=64)
def _compiled(graph: Graph, rule: str, iterations: int, xla: bool) -> Any:
    decoder = import_sionna("sionna.phy.fec.ldpc").LDPCBPDecoder(
        graph.matrix().astype(np.float32),
        cn_update=_RULES[rule],
        num_iter=iterations,
        hard_out=False,
        return_state=True,
    )
    return import_sionna("tensorflow").function(lambda logits, state: decoder(logits, msg_v2c=state), jit_compile=xla)
