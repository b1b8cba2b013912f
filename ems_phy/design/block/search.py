"""Block codes designed for a modulation and for the slots that they will meet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from typing import Self

import numpy as np

from ems_phy.design.block.exit import Analysis, ColumnChannel
from ems_phy.ldpc.block import LdpcCode
from ems_phy.ldpc.nr.code import MESSAGE_COLUMNS
from ems_phy.modem.delivery import Delivery
from ems_phy.streaming.protograph import CORE, Pattern, lifted, nr_pattern, shortened
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.support.arrays import Floats
from ems_phy.support.records import Record

_CACHED_K = 22 * 1024  # longer blocks outgrow the CPU's second-level cache, which only a long slot is worth
_CACHED_SLOT, _LONGEST_SLOT = 4096, 32_768
_ROUNDS = 16
_MOST_ROWS = {1: 110, 2: 72}

Histories = Callable[[np.random.Generator], list[list[float]]]
"""Draws, for each of several episodes, the gains of the slots before the one that decodes."""


@dataclass(frozen=True)
class Protograph(Record):
    """A protograph as the library stores it: the columns in each row."""

    columns: int
    rows: list[list[int]]

    @classmethod
    def of(cls, pattern: Pattern) -> Self:
        return cls(pattern.shape[1], [np.flatnonzero(row).tolist() for row in pattern])

    def pattern(self) -> Pattern:
        pattern = np.zeros((len(self.rows), self.columns), np.bool_)
        for row, columns in zip(pattern, self.rows, strict=True):
            row[columns] = True
        return pattern


def growth(n: int) -> float:
    """The factor by which a code for slots of n uses may outgrow the CPU's cache."""
    return min(max(n, _CACHED_SLOT), _LONGEST_SLOT) / _CACHED_SLOT


def designed_blocks(bits: float, n: int) -> int:
    """The number of designed blocks into which the message of a slot of n uses is cut."""
    return int(max(bits - 1, 0) // (_CACHED_K * growth(n))) + 1


def base_graph_for(k: int, coded_bits: float) -> int:
    """The NR base graph to start from: the narrow one for short blocks and low rates."""
    return 2 if k < 0.3 * coded_bits or (k <= 600 and k < 0.7 * coded_bits) or k < 120 else 1


def base_graph_of(pattern: Pattern) -> int:
    """The NR base graph whose shape a pattern has."""
    return 1 if pattern.shape[1] - len(pattern) == MESSAGE_COLUMNS[1] else 2


def resized(pattern: Pattern, k: int, coded_bits: float) -> Pattern:
    """The pattern with as many rows as `coded_bits` need, any new ones being NR's."""
    base_graph = base_graph_of(pattern)
    message = MESSAGE_COLUMNS[base_graph]
    lifting = -(-k // message)
    rows = -(-(int(coded_bits) - max(k - 2 * lifting, 0)) // lifting)
    result = nr_pattern(base_graph, int(np.clip(rows, CORE, _MOST_ROWS[base_graph])))
    kept = min(len(result), len(pattern))
    result[:kept, :message] = pattern[:kept, :message]
    return result


def designed_code(pattern: Pattern, k: int) -> LdpcCode:
    """The lifted code of k message bits."""
    return shortened(lifted(pattern, -(-k // (pattern.shape[1] - len(pattern)))), k)


def design_pattern(
    k: int,
    coded_bits: float,
    shape: SlotShape,
    delivery: Delivery,
    histories: Histories | None,
    base_graph: int,
    tries: int = 1,
    others: Sequence[int] = (),
) -> Pattern:
    """A protograph for k bits, of which `coded_bits` may be sent, that decodes at low gain in the last slot.

    Each history meets the code at k or at one of the `others`, since the bit levels fall on other columns there.
    Of several `tries`, the one with the lowest threshold in a first slot is kept.
    """
    start = resized(nr_pattern(base_graph, CORE), k, coded_bits)
    message, top = MESSAGE_COLUMNS[base_graph], shape.levels - 0.01
    channels = [ColumnChannel(designed_code(start, size), shape, delivery) for size in (k, *others)]
    rng = np.random.default_rng(0)

    def feeds(channel: ColumnChannel, history: list[float], bits: float) -> Floats:
        return channel.feeds([*history, float(delivery.coded.gain_for(bits))])

    def on_the_edge(analysis: Analysis, channel: ColumnChannel, history: list[float]) -> Floats:
        return feeds(channel, history, analysis.threshold(partial(feeds, channel, history), top))

    analyses = [Analysis(start.copy(), message) for _ in range(tries)]
    for analysis in analyses:
        for _ in range(_ROUNDS):
            episodes = zip(cycle(channels), histories(rng) if histories else [[]], strict=False)
            analysis.improve([on_the_edge(analysis, *episode) for episode in episodes], 0, message, 500, rng)
    return min(analyses, key=lambda analysis: analysis.threshold(partial(feeds, channels[0], []), top, 14)).pattern
