"""The square QAM of TS 38.211, 5.1, behind the scrambler of 7.3.1.1.

Each axis is an evenly spaced PAM. A signal holds the real and the imaginary part of each complex symbol in turn, each
of unit power, so it is the standard's times the root of 2.
"""

from collections.abc import Sequence

import numpy as np

from ems_phy.modem.delivery import Demapper
from ems_phy.modem.demapper import NO_FLOOR, Gain
from ems_phy.modem.pam import Pam
from ems_phy.modem.scrambled import Demapped, Modem, gold_sequence
from ems_phy.support.arrays import Bits, Floats, Ints

MOST_LEVELS = 5  # of an axis of 1024-QAM
RNTI, CELL = 1, 1
C_INIT = (RNTI << 15) + CELL
"""The scrambler's c_init for a slot's first codeword."""


def _places(symbols: Sequence[int], n: int) -> Ints:
    """Where each of a slot's real symbols stands in the signal: a block's first half is real, the other imaginary.

    With a stream that fills one level after another, that is the bit interleaver of TS 38.212, 5.4.2.2.
    """
    starts = np.cumsum([0, *symbols])
    own = [start + np.r_[0:count:2, 1:count:2] for start, count in zip(starts, symbols, strict=False)]
    return np.concatenate([*own, np.arange(starts[-1], n)])


class QamModem(Modem):
    """NR's modem for slots of `n` real uses, shared by code blocks of that many real `symbols` each."""

    def __init__(self, pam: Pam, n: int, symbols: Sequence[int], demapper: Demapper = "exact") -> None:
        super().__init__(pam, n * pam.bits, demapper)
        self._places = _places(symbols, n)
        self._sources = np.argsort(self._places)
        levels = np.arange(pam.bits)[:, None]
        in_standard_order = self._places // 2 * (2 * pam.bits) + 2 * levels + self._places % 2
        # The standard's labels are those of `Pam` with every bit but the sign inverted.
        self._scrambler = (gold_sequence(C_INIT, (n + 1) * pam.bits)[in_standard_order] ^ (levels > 0)).ravel()

    def scrambler(self, slot: int) -> Bits:
        return self._scrambler

    def modulate(self, bits: Bits, slot: int) -> Floats:
        return super().modulate(bits, slot).take(self._sources)

    def demodulate(self, signal: Floats, gain: Gain, slot: int, floor: float = NO_FLOOR) -> Demapped:
        gain = gain.take(self._places) if isinstance(gain, np.ndarray) else gain
        return super().demodulate(signal.take(self._places), gain, slot, floor)
