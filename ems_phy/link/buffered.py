"""A real decoder behind a soft buffer of limited size."""

import numpy as np

from ems_phy.ldpc.decoder.arithmetic import WordLengths
from ems_phy.link.holdings import Holdings
from ems_phy.modem.scrambled import Demapped
from ems_phy.streaming.codec import SlotDecoder
from ems_phy.support.arrays import Llrs


class SoftStore:
    """Of one episode. A decoder sums its LLRs, so it forgets some by adding their negatives."""

    def __init__(self, decoder: SlotDecoder, holdings: Holdings, words: WordLengths | None) -> None:
        self._decoder, self._holdings, self._words = decoder, holdings, words
        self._slots: dict[int, Llrs] = {}
        holdings.empty()

    @property
    def stored(self) -> int:
        return int(self._holdings.now.llrs)

    def admit(self, turn: int, rung: int, gain: float, llrs: Llrs, replaces: bool) -> Demapped:
        """What is kept of a new slot, at the channel's word length. It `replaces` the earlier ones, or joins them."""
        for earlier in [held for held in self._slots if replaces or not self._decoder.holds(held)]:
            self._holdings.release(earlier)
            del self._slots[earlier]
        if self._words:
            llrs = (self._words.quantise(llrs) / self._words.steps).astype(np.float32)
        self._slots[turn] = llrs.reshape(-1, self._holdings.uses).copy()
        self._holdings.admit(turn, rung, gain)
        while self._holdings.overflows():
            row, level, count, _ = self._holdings.evict()
            gone = level, slice(self._holdings.kept[row, level], self._holdings.kept[row, level] + count)
            if row != turn:
                change = np.zeros_like(self._slots[row])
                change[gone] = -self._slots[row][gone]
                self._decoder.amend(row, change.ravel())
            self._slots[row][gone] = 0
        return Demapped(self._slots[turn].flatten())
