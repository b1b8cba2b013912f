"""The graph of a window code over the slots of an episode, and where each slot's bits stand in it."""

from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.runs import Order, runs_to
from ems_phy.modem.iterative import LANES, Symbols
from ems_phy.streaming.taps import Tap
from ems_phy.streaming.window.code import WindowCode
from ems_phy.support.arrays import Bits, Ints

Layout: TypeAlias = tuple[tuple[Graph, int, tuple[int, ...]], ...]
"""For each slot, newest first: its checks, how many units it appended, and the place of each in its window, or -1."""


class Placing(NamedTuple):
    """Where a slot stands in the joint graph."""

    rows: Ints
    """The checks of the slot that are kept."""
    columns: tuple[int, ...]
    """The graph's column, or -1, for each of its own units' columns, and then for each of its parities."""


@lru_cache(maxsize=512)
def joint_graph(core: Graph, units: int, slots: Layout) -> tuple[Graph, list[Placing]]:
    """The graph over that many units and these slots, and where each slot stands in it.

    Decoding runs from the newest slot back, so the rows come in that order. Each core follows the first slot whose
    window reaches it.
    """
    width, parts, placings = core.block_columns, [], []
    columns, waiting = units * width, list(range(units))
    for checks, appended, places in slots:
        unit = np.array(places)[checks.columns // width]
        live = unit >= 0
        rows, degrees = np.unique(checks.edge_rows[live], return_counts=True)
        edges = (unit * width + checks.columns % width)[live]
        part = Graph(np.append(0, np.cumsum(degrees)), edges, checks.shifts[live], units * width, core.lifting)
        parities = np.full(checks.block_rows, -1)
        parities[rows] = columns + np.arange(len(rows))
        parts.append(part.with_edges(np.arange(len(rows)), parities[rows]))
        own = [-1 if at < 0 else at * width + c for at in places[len(places) - appended :] for c in range(width)]
        placings.append(Placing(rows, (*own, *parities.tolist())))
        columns += len(rows)
        parts += [core.moved(place * width) for place in reversed(waiting) if place in places]
        waiting = [place for place in waiting if place not in places]
    return Graph.stacked(parts + [core.moved(place * width) for place in waiting]), placings


def tap_of(code: WindowCode, symbols: Symbols, appended: int, columns: tuple[int, ...], known: Bits | None) -> Tap:
    """The tap of a slot in a joint graph.

    `columns` are those of its `Placing`, and `known` is what the decoded units have put into them.
    """
    order, n = code.graphs.orders[appended], len(symbols.samples) - LANES
    bits = n // code.streams * (len(symbols.scrambler) // n)
    flips = None if known is None else order.read(known, 0, bits)
    return Tap(symbols, _runs(order, code.lifting, bits, columns), flips=flips)


@lru_cache(maxsize=2048)
def _runs(order: Order, lifting: int, bits: int, columns: tuple[int, ...]) -> Ints:
    column, lane = np.divmod(np.resize(order.positions, bits), lifting)
    target = np.array(columns)[column]
    return runs_to(np.where(target < 0, -1, target * lifting + lane))
