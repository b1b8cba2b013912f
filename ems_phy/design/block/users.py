"""A user's block code in a code family."""

from ems_phy.ldpc.block import BlockCode, message_first
from ems_phy.ldpc.checked_code import CheckedCode
from ems_phy.streaming.window.design import WindowDesign
from ems_phy.support.cache import digest


def code_key(code: str | BlockCode | WindowDesign) -> str:
    """A code's name, or a hash of its contents."""
    if isinstance(code, str):
        return code
    if isinstance(code, WindowDesign):
        return digest(code.model_dump(exclude={"command"}))
    graph = code.graph
    arrays = (graph.starts, graph.columns, graph.shifts, code.buffer, code.fillers, code.positions)
    return digest([[array.tolist() for array in arrays], graph.block_columns, graph.lifting, code.sent])


def lane_aligned(code: BlockCode) -> BlockCode:
    """The code with lifting 1 unless its message fills whole columns, which joint decoding needs to tie them."""
    return code if code.graph.lifting == 1 or message_first(code) else CheckedCode(code, code.graph.expanded())
