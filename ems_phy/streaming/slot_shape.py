"""How several code blocks share the symbols of a slot."""

import numpy as np

from ems_phy.support.arrays import Bits, Llrs
from ems_phy.support.errors import require


class SlotShape:
    """n symbols of `levels` bits, split evenly among `blocks`. Symbols left over carry zeros."""

    def __init__(self, n: int, levels: int, blocks: int = 1) -> None:
        require(1 <= blocks <= n, f"{blocks} code blocks do not fit in {n} symbols")
        self.n, self.levels, self.blocks = n, levels, blocks
        self.symbols, self.bits = n // blocks, n // blocks * levels
        """The symbols and the coded bits of each block."""

    def of_one_block(self) -> "SlotShape":
        return SlotShape(self.symbols, self.levels)

    def merge(self, rows: Bits) -> Bits:
        """The slot's stream, from a row of bits for each block. Each block gets every level."""
        if self.blocks == 1:
            return rows.ravel()
        slot = np.zeros((self.levels, self.n), np.uint8)
        by_level = rows.reshape(self.blocks, self.levels, -1).swapaxes(0, 1)
        slot[:, : self.blocks * self.symbols] = by_level.reshape(self.levels, -1)
        return slot.ravel()

    def part(self, llrs: Llrs) -> Llrs:
        """The inverse of `merge`."""
        if self.blocks == 1:
            return llrs[None]
        used = llrs.reshape(self.levels, self.n)[:, : self.blocks * self.symbols]
        return used.reshape(self.levels, self.blocks, -1).swapaxes(0, 1).reshape(self.blocks, -1)
