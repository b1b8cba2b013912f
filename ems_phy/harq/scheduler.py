"""An NR scheduler that sizes each retransmission by the CQI, and gives the rest of the slot to a new transport block.

A UE receives no two unicast PDSCHs of one cell that overlap in time (TS 38.214, 5.1), so the blocks of a slot take
whole OFDM symbols, one after another. Both ends work the grants out alike from the reports.
"""

from dataclasses import dataclass, field
from typing import Generic

import numpy as np

from ems_phy.harq.messages import M, Messages
from ems_phy.harq.schemes import MOST_SCHEDULED
from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.support.arrays import Ints
from ems_phy.support.compilable import compilable

SYMBOLS, LEAST_SYMBOLS = 14, 2  # of a slot, and of a PDSCH of mapping type B (TS 38.214, table 5.1.2.1-1)
HARQ_IDS = 16
_BLOCKS_A_SLOT = 4  # of a UE with feature 5-11b (TR 38.822)
SIZES = SYMBOLS + 1
"""The number of sizes. A block that starts on MCS level l with s symbols is of the kind l * SIZES + s."""


def most_blocks(processes: int) -> int:
    """The most blocks of one slot. Each holds one of the UE's HARQ process numbers until its report is back."""
    return min(_BLOCKS_A_SLOT, HARQ_IDS // processes)


def uses_by_symbols(uses: int) -> Ints:
    """The real uses of a slot's last s symbols, by s. The last symbol has the elements that do not divide evenly.

    >>> uses_by_symbols(4096)[[2, 13, 14]].tolist()
    [592, 3804, 4096]
    """
    return uses - (SYMBOLS - np.arange(SIZES)) * (uses // 2 // SYMBOLS * 2)


@compilable
@dataclass(frozen=True, eq=False)
class Scheduler(Messages[M], Generic[M]):
    """Lays out a slot's transport blocks as `Messages`, whose forms are MCS levels.

    All blocks of a slot have the modulation of its MCS level. A kind with no need cannot be sent.
    """

    credit: float = field(kw_only=True)
    """The factor on a CQI's gain at which a slot is counted, since the CQI was rounded down."""
    stretch: float = field(kw_only=True)
    """The factor on the uses that would serve a retransmission in a slot that just carries its MCS level."""
    most_blocks: int = field(kw_only=True)

    def advance(self, header: Header) -> bool:
        now, free, granted = self.now, SYMBOLS, 0
        if now.turns:
            self.acknowledge(0 if header.status == NO_STATUS else header.status)
            self.count(self.credit * header.message)
            free, granted = self.grant_retransmissions(header.mcs_level)
        kind = header.mcs_level * SIZES + free
        has_room = granted < self.most_blocks and now.end - now.first < MOST_SCHEDULED and self.menu.needs[kind] > 0
        fresh = now.turns == 0 or (bool(has_room) and not header.drained)
        if fresh:
            self.start(kind, 1.0)
        else:
            self.share_out(free)
        now.turns += 1
        return fresh

    def symbol_uses(self) -> float:
        return float(self.menu.uses[SYMBOLS] - self.menu.uses[SYMBOLS - 1])

    def grant_retransmissions(self, mcs_level: int) -> tuple[int, int]:
        """Grant symbols from the oldest block on. Gives the symbols left, and the number of blocks that wait."""
        whole, free, waiting = mcs_level * SIZES + SYMBOLS, SYMBOLS, 0
        bits_a_symbol = self.menu.needs[whole] / SYMBOLS
        for index in range(self.now.first, self.now.end):
            block, symbols = self.rows[index], 0
            if not block.acknowledged and free >= LEAST_SYMBOLS:
                symbols = min(max(int(self.stretch * block.owed / bits_a_symbol + 0.5), LEAST_SYMBOLS), free)
            block.form, block.uses = mcs_level, symbols * self.symbol_uses()
            free, waiting = free - symbols, waiting + (not block.acknowledged)
        return free, waiting

    def share_out(self, free: int) -> None:
        """Give the symbols that are left to the retransmissions in turn, where no new block starts."""
        now, index = self.now, self.now.first
        while free:
            if self.rows[index].uses:
                self.rows[index].uses += self.symbol_uses()
                free -= 1
            index = index + 1 if index + 1 < now.end else now.first
