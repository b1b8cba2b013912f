"""A real decoder behind a soft buffer of limited size."""

import numpy as np

from ems_phy.ldpc.decoder.arithmetic import WordLengths
from ems_phy.link.occupancy import BufferOccupancy
from ems_phy.modem.scrambled import Demapped
from ems_phy.streaming.codec import SlotDecoder
from ems_phy.support.arrays import Llrs


class LimitedBuffer:
    """Of one episode. A decoder sums its LLRs, so it forgets some by adding their negatives."""

    def __init__(
        self, decoder: SlotDecoder, occupancy: BufferOccupancy, words: WordLengths | None, replaces: bool
    ) -> None:
        """With `replaces`, each slot takes the place of the one before."""
        self._decoder, self._occupancy, self._words = decoder, occupancy, words
        self._slots: dict[int, Llrs] = {}
        self._replaces, self._gains, self._held = replaces, dict[int, float](), 0
        occupancy.empty()

    @property
    def stored(self) -> int:
        return self._held

    def full(self, mcs_level: int) -> bool:
        """After a decoding, which may have freed some slots."""
        self._release_unneeded()
        return self._occupancy.full(mcs_level)

    def _release_unneeded(self) -> None:
        for turn in [turn for turn in self._slots if not self._decoder.holds(turn)]:
            self._release(turn)

    def _release(self, turn: int) -> Llrs:
        self._occupancy.release(turn)
        return self._slots.pop(turn).ravel()

    def admit(self, turn: int, mcs_level: int, gain: float, llrs: Llrs) -> Demapped:
        """What is kept of a new slot, at the channel's word length. A block that comes again keeps one sum."""
        self._gains[turn] = gain
        self._release_unneeded()
        if self._replaces and self._slots:
            self._release(turn - 1)
        elif (earlier := self._decoder.resent) is not None and earlier in self._slots:
            self._decoder.amend(earlier, -self._slots[earlier].ravel())
            llrs, self._gains[turn] = llrs + self._release(earlier), gain + self._gains[earlier]
        if self._words:
            llrs = (self._words.quantise(llrs) / self._words.steps).astype(np.float32)
        self._slots[turn] = llrs.reshape(-1, self._occupancy.uses).copy()
        self._occupancy.admit(turn, mcs_level, self._gains[turn])
        while self._occupancy.overflows():
            row, level, count, _ = self._occupancy.evict()
            gone = level, slice(self._occupancy.kept[row, level], self._occupancy.kept[row, level] + count)
            if row != turn:
                change = np.zeros_like(self._slots[row])
                change[gone] = -self._slots[row][gone]
                self._decoder.amend(row, change.ravel())
            self._slots[row][gone] = 0
        self._held = int(self._occupancy.now.llrs)
        return Demapped(self._slots[turn].flatten())
