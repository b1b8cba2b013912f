"""The transport blocks that the scheduler of `harq-nr` can start: one for each MCS level and number of symbols."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ems_phy.harq.curves import curve_of
from ems_phy.harq.messages import M, MessageMenu
from ems_phy.harq.scheduler import LEAST_SYMBOLS, SIZES, SYMBOLS, Scheduler, most_blocks, uses_by_symbols
from ems_phy.ldpc.nr.mcs import Mcs
from ems_phy.link.links import IdealLink
from ems_phy.streaming.transport import segmentation_of
from ems_phy.support.arrays import Floats
from ems_phy.support.compilable import Rows
from ems_phy.support.several import Several

_HIGHEST_CODE_RATE = 0.95  # a UE may skip a first transmission above it (TS 38.214, 5.1.3)
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class Grants:
    """The sizes of each kind of transport block, numbered as in `harq/scheduler.py`."""

    menu: MessageMenu
    payloads: Floats
    message_bits: Floats
    """The payloads with their CRCs."""


@lru_cache(maxsize=256)
def _standard_sizes(mcs: Mcs, slot_uses: int) -> Floats:
    """A row of payloads and one of message bits, by symbols. Both are 0 where the code rate would be too high."""
    sizes = np.zeros((2, SIZES))
    for symbols, uses in list(enumerate(uses_by_symbols(slot_uses).tolist()))[LEAST_SYMBOLS:]:
        cut = segmentation_of(mcs, uses)[0]
        if symbols == SYMBOLS or cut.blocks * cut.k <= _HIGHEST_CODE_RATE * uses * mcs.bits / 2:
            sizes[:, symbols] = cut.payload_bits, cut.blocks * cut.k
    return sizes


def _sizes(level: Any) -> Floats:
    """An MCS level's payloads and message bits, by symbols. An ideal code has its rate at every size, and no CRC."""
    if not isinstance(level, IdealLink):
        return _standard_sizes(level.codec.mcs, level.uses)
    return np.tile(level.protocol.rate * uses_by_symbols(level.uses) * (np.arange(SIZES) >= LEAST_SYMBOLS), (2, 1))


@lru_cache(maxsize=8)
def grants_of(link: Any) -> Grants:
    levels = link.mcs_levels
    payloads, bits = np.stack(list(map(_sizes, levels)), axis=1)
    needs = bits / bits[:, SYMBOLS:] * [[level.protocol.need * link.uses] for level in levels]
    uses = np.tile(uses_by_symbols(link.uses), len(levels)).astype(np.float64)
    curves = Several(curve_of(level.curve) for level in levels)
    menu = MessageMenu(needs.ravel(), uses, np.arange(len(levels)).repeat(SIZES), curves, _NEGLIGIBLE)
    return Grants(menu, payloads.ravel(), bits.ravel())


def scheduler_of(link: Any, rows: Rows[M]) -> Scheduler[M]:
    """A new scheduler for an episode of the link."""
    rules, blocks = link.protocol, most_blocks(link.radio.processes)
    credit, stretch = 10 ** (rules.credit_db / 10), float(rules.stretch)
    return Scheduler(rules, grants_of(link).menu, rows, credit=credit, stretch=stretch, most_blocks=blocks)
