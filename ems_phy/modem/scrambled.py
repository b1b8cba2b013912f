"""From a slot's coded bits to its symbols and back, behind a scrambler that makes any codeword look fair."""

from typing import NamedTuple

import numpy as np

from ems_phy.modem.delivery import Demapper
from ems_phy.modem.demapper import NO_FLOOR, Gain, demap
from ems_phy.modem.iterative import Symbols, symbols_of
from ems_phy.modem.pam import Pam, map_bits
from ems_phy.support.arrays import Bits, Floats, Llrs
from ems_phy.support.jit import jit

SEED = 0x5EED
OFFSETS, HOP = 4099, 613  # each slot starts at its own place in one long sequence
_KEPT_SLOTS = 16


class Demapped(NamedTuple):
    """A slot's LLRs, descrambled. An iterative demapper also keeps its symbols."""

    llrs: Llrs
    symbols: Symbols | None = None


def demapped(
    signal: Floats, gain: Gain, pam: Pam, demapper: Demapper, scrambler: Bits, floor: float = NO_FLOOR
) -> Demapped:
    if demapper == "iterative" and pam.order > 2:
        symbols = symbols_of(signal, gain, pam, scrambler, floor)
        return Demapped(symbols.llrs, symbols)
    return Demapped(demap(signal, gain, pam.points, pam.priors, demapper == "max-log", scrambler, floor))


class Modem:
    """Scrambles, maps and demaps slots of `bits` coded bits. Shaped levels are not scrambled."""

    def __init__(self, pam: Pam, bits: int, demapper: Demapper = "exact") -> None:
        self._pam, self._bits, self._demapper = pam, bits, demapper
        self._sequence = gold_sequence(SEED, bits + OFFSETS)
        self._shaped, self._first_slots = bits // pam.bits * pam.shaped_levels, dict[int, Bits]()

    def scrambler(self, slot: int) -> Bits:
        """What is added to a slot's coded bits."""
        if (sequence := self._first_slots.get(slot)) is None:
            sequence = self._sequence[slot * HOP % OFFSETS :][: self._bits].copy()
            sequence[: self._shaped] = 0
            if slot < _KEPT_SLOTS:
                self._first_slots[slot] = sequence
        return sequence

    def modulate(self, bits: Bits, slot: int) -> Floats:
        return map_bits(bits, self._pam.points, self._pam.bits, self.scrambler(slot))

    def demodulate(self, signal: Floats, gain: Gain, slot: int, floor: float = NO_FLOOR) -> Demapped:
        return demapped(signal, gain, self._pam, self._demapper, self.scrambler(slot), floor)


class ChaseCombiner:
    """Demaps an episode of Chase combining: its slots are scrambled alike, and added by maximum ratio."""

    def __init__(self, modem: Modem) -> None:
        self._modem = modem
        self._gain: Gain = 0.0
        self._weighted: Floats | float = 0.0

    def demodulate(self, signal: Floats, gain: Gain, slot: int, floor: float = NO_FLOOR) -> Demapped:
        self._weighted = self._weighted + np.sqrt(gain) * signal
        self._gain = self._gain + gain
        combined = np.divide(self._weighted, np.where(self._gain, np.sqrt(self._gain), 1))
        return self._modem.demodulate(combined, self._gain, 0, floor)


@jit
def gold_sequence(seed: int, length: int) -> Bits:
    """The pseudo-random sequence c(n) of TS 38.211, 5.2.1, with c_init = `seed`."""
    first, second = 1, seed & 0x7FFFFFFF
    out = np.empty(1600 + length, np.uint8)
    for i in range(len(out)):
        out[i] = (first ^ second) & 1
        first = first >> 1 | ((first ^ first >> 3) & 1) << 30
        second = second >> 1 | ((second ^ second >> 1 ^ second >> 2 ^ second >> 3) & 1) << 30
    return out[1600:]
