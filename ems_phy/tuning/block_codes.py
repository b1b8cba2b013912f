"""The block codes that tuning chooses among, as descriptions that the cache can hold."""

from typing import Any

from ems_phy.design.block.search import LARGEST_K
from ems_phy.ldpc.block import BlockCode, LdpcCode
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.nr.code import NrCode
from ems_phy.modem.pam import Pam
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.protograph import shortened
from ems_phy.tuning.target import Target, graph_to_json


def designed_blocks(bits: float) -> int:
    """Into how many designed blocks a slot's message is cut."""
    return int(max(bits - 1, 0) // LARGEST_K) + 1


def own_code(target: Target) -> BlockCode | None:
    """The user's block code, if there is one."""
    return target.code if isinstance(target.code, BlockCode) else None


def own_blocks(code: BlockCode, rate: float, n: int) -> int:
    """How many blocks of the user's code come closest to `rate` from below; at least one."""
    return min(max(int(rate * n / len(code.positions) + 1e-9), 1), n)


def describe(code: BlockCode, shape: SlotShape, pam: Pam) -> dict[str, Any]:
    found: dict[str, Any] = {"pam": [pam.order, pam.shaping], "blocks": shape.blocks}
    if isinstance(code, NrCode):
        found["nr"] = [code.k, code.sent, code.base_graph, code.graph.lifting]
    elif isinstance(code, LdpcCode) and code.name == "designed":
        found["designed"] = [graph_to_json(code.graph), code.k]
    return found


def code_name(found: dict[str, Any]) -> str:
    return next((name for name in ("nr", "designed") if name in found), "own matrix")


def rebuild(found: dict[str, Any], target: Target) -> tuple[BlockCode, SlotShape, Pam]:
    """The inverse of `describe`."""
    pam, code = Pam(*found["pam"]), own_code(target)
    if code is None:
        code = NrCode(*found["nr"]) if "nr" in found else shortened(Graph(*found["designed"][0]), found["designed"][1])
    return code, SlotShape(target.n, pam.bits, found["blocks"]), pam
