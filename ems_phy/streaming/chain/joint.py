"""Joint decoding of a chain: the top block with those before it, each revealed bit being one variable of two blocks.

That makes the chain one code with an expandable message space, as BRQ is read in the paper's Section IV.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.modem.iterative import Symbols
from ems_phy.streaming.chain.block import BlockFormat
from ems_phy.streaming.chain.reveal import RevealPlan
from ems_phy.streaming.chain.stack import Block
from ems_phy.streaming.codec import MutualInformation
from ems_phy.streaming.taps import Tap
from ems_phy.support.arrays import CERTAIN, Bits, Llrs

JOINT_BLOCKS = 3
"""The blocks of the window that slides down the chain. Older ones add next to nothing."""


class Received(Block):
    """A block at the receiver, with those of its revealed bits that are `known`."""

    turn: int
    """The slot of the episode that first sent it."""
    llrs: Llrs
    copies: list[Symbols]
    information: MutualInformation
    known: Bits


def joint_problem(
    blocks: list[Received], plans: list[RevealPlan | None], form: BlockFormat
) -> tuple[Graph, Llrs, list[Tap]] | None:
    """What to decode for the first of `blocks`, unless that is hopeless. Its elders follow it, each with its plan."""
    newest = blocks[0]
    information, unknown, hopeful = newest.information, form.message_bits - newest.known.size, False
    elders: list[tuple[Received, RevealPlan, int]] = []
    for (child, parent), plan in zip(pairwise(blocks), plans[1:], strict=True):
        if child.first or plan is None or not len(form.shaper.places):  # a top-up does not line up with the lanes
            break
        tied = min(child.carried, len(form.shaper.places))  # the matcher hides the others
        elders.append((parent, plan, tied))
        information = information.plus(parent.information)
        unknown += form.message_bits - parent.known.size - tied * len(child.llrs)
        hopeful = hopeful or information.may_decode(unknown)
    if not hopeful:
        return None
    graph, llrs = form.decoder_input(newest.llrs, plans[0], newest.known)
    parts, taps = [llrs], form.taps(newest.copies)
    for elder, _, count in elders:
        taps += form.taps(elder.copies, sum(part.shape[1] for part in parts))
        spare = np.zeros((len(llrs), graph.lifting), np.float32)
        spare[:, : (count - 1) % graph.lifting + 1] = CERTAIN
        parts += [form.decoder_input(elder.llrs, None, form.no_bits)[1], spare]
    graph = joint_graph(form, graph, tuple((plan, plan.block_rows(count)) for _, plan, count in elders))
    return graph, np.concatenate(parts, 1), taps


@lru_cache(maxsize=256)
def joint_graph(form: BlockFormat, newest: Graph, elders: tuple[tuple[RevealPlan, int], ...]) -> Graph:
    """`newest`, then each elder's graph and its first reveal rows, tied to its child's message columns.

    The last reveal row also gets a spare column: certain in the lanes that were carried, else erased.
    """
    graph, child = newest, 0
    for plan, used in elders:
        start, rows = graph.block_columns, np.arange(used)
        ties = child + form.shaper.places[rows * graph.lifting] // graph.lifting
        spare = start + plan.base.block_columns
        reveals = plan.rows.first_rows(used).moved(start).with_edges(np.append(rows, used - 1), np.append(ties, spare))
        graph, child = Graph.stacked([graph, plan.base.moved(start), reveals]), start
    return graph
