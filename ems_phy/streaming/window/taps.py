"""Where the bits of a window code's slot stand in a joint graph."""

from functools import lru_cache

import numpy as np

from ems_phy.ldpc.runs import Order, runs_to
from ems_phy.modem.iterative import LANES, Symbols
from ems_phy.streaming.taps import Tap
from ems_phy.streaming.window.code import WindowCode
from ems_phy.support.arrays import Bits, Ints


def tap_of(code: WindowCode, symbols: Symbols, appended: int, columns: tuple[int, ...], known: Bits | None) -> Tap:
    """`columns` holds the graph's column, or -1, for each of the slot's own units' columns and of its parities.

    `known` is what the decoded units have put into those.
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
