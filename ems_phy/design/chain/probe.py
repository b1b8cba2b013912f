"""Trial decodings of one block through real noise, for calibration."""

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.channel.noise import add_noise
from ems_phy.ldpc.block import BlockCode, message_bits, settled
from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.modem.information import Tabulated, pam_information
from ems_phy.modem.pam import Pam
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.chain.block import BlockFormat
from ems_phy.streaming.chain.reveal import RevealPlan
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.randomness import random_bits

_FEW = 30


def spread(curve: Tabulated, information: ArrayLike, symbols: int) -> Floats:
    """The standard deviation of the information that a block needs, in bits per use.

    Real codes scatter about a tenth more than the channel's dispersion alone would make them.
    """
    gain = curve.gain_for(np.minimum(information, curve.values[-1] - 1e-3))
    return 1.1 * np.sqrt((curve.dispersion(gain) + 1e-3) / symbols)


class Probe:
    """Sends the zero word behind a random scrambler, which a linear code cannot tell from any other."""

    def __init__(
        self,
        code: BlockCode,
        shape: SlotShape,
        pam: Pam,
        decoder: GraphDecoder,
        max_log: bool,
        rng: np.random.Generator,
    ) -> None:
        self._code, self._shape, self._pam, self._decoder, self._rng = code, shape, pam, decoder, rng
        self._max_log, self._format = max_log, BlockFormat(code, shape)
        self._curve = pam_information(pam).bitwise
        self.near_misses: list[Ints] = []
        """The block columns of the wrong bits, for each failure that left only a few: the mark of an error floor."""
        self._top = pam.bits - 1e-4

    def _spread(self, information: float) -> float:
        return float(spread(self._curve, information, self._shape.symbols))

    def decodes(self, information: float, plan: RevealPlan | None = None, count: int = 0) -> bool:
        """Whether one block decodes from a slot of this many bits per use, with `count` bits revealed."""
        gain = float(self._curve.gain_for(min(information, self._top)))
        scrambler = random_bits(self._rng, self._shape.bits)
        llrs = self._pam.demodulate(
            add_noise(self._pam.modulate(scrambler), gain, self._rng), gain, max_log=self._max_log
        )
        llrs *= 1 - 2 * scrambler.view(np.int8)
        graph, llrs = self._format.decoder_input(llrs[None], plan, np.zeros((1, count), np.uint8))
        decoded = self._decoder.decode(graph, llrs)
        if settled(self._code, decoded) and not message_bits(self._code, decoded.bits).any():
            return True
        errors = np.flatnonzero(decoded.bits)
        if 0 < len(errors) <= (3 * _FEW if decoded.solved[0] else _FEW):
            self.near_misses.append(errors // graph.lifting)
        return False

    def threshold(self, failures: float, trials: int, plan: RevealPlan | None = None, count: int = 0) -> float:
        """The information at which a share `failures` of blocks fail: bisection, then a weighted staircase."""
        low = max(len(self._code.positions) - count, 0) / self._shape.symbols
        low = high = min(low, self._top)
        step = 4 * self._spread(low)
        while high < self._top and not self.decodes(high := min(high + step, self._top), plan, count):
            low, step = high, 2 * step
        while high - low > self._spread(high):
            middle = (low + high) / 2
            low, high = (low, middle) if self.decodes(middle, plan, count) else (middle, high)
        step = self._spread(high)
        here, visited = high + step * (1 - 2 * failures), []
        for _ in range(trials):
            here += step * (-failures if self.decodes(here, plan, count) else 1 - failures)
            here = min(max(here, 0.0), self._top)
            visited.append(here)
        return float(np.mean(visited[trials // 8 :]))
