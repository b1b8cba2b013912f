"""Trial decodings of one block through real noise, for calibration."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ems_phy.design.trial_link import TrialSetup
from ems_phy.ldpc.block import BlockCode, message_bits, settled
from ems_phy.ldpc.graph import Graph
from ems_phy.link.calibration import LEAST_DISPERSION
from ems_phy.modem.information import Tabulated
from ems_phy.modem.rings import random_labels
from ems_phy.streaming.chain.block import BlockFormat
from ems_phy.streaming.chain.reveal import RevealPlan
from ems_phy.streaming.shapers import Unshaped
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.support.arrays import Array, Floats, Ints

USUAL_SCATTER = 1.1
"""The factor by which real codes scatter more than the channel's dispersion alone would make them."""
_FEW = 30


def spread(curve: Tabulated, information: ArrayLike, symbols: int) -> Floats:
    """The standard deviation of a block's information about these means, in bits per use."""
    gain = curve.gain_for(np.clip(information, 0, curve.values[-1] - 1e-3))
    return np.sqrt((curve.dispersion(gain) + LEAST_DISPERSION) / symbols)


@dataclass(frozen=True)
class Staircase:
    """Trial decodings about one threshold. `spread` is that of the channel there."""

    information: Floats
    decoded: Array
    spread: float

    def fit(self, scatter: float) -> tuple[float, float]:
        """The most likely information at which half of the blocks decode, and its log-likelihood."""
        deviation = scatter * self.spread
        middles = np.median(self.information) + deviation * np.linspace(-4, 3, 141)
        scores = (self.information - middles[:, None]) / deviation * np.where(self.decoded, 1, -1)
        likelihoods = special.log_ndtr(scores).sum(axis=1)
        return float(middles[likelihoods.argmax()]), float(likelihoods.max())


class Probe:
    """Decodes trial blocks. It sends the zero word behind a random scrambler, which a linear code takes for any."""

    def __init__(
        self, code: BlockCode, shape: SlotShape, base: Graph, setup: TrialSetup, rng: np.random.Generator
    ) -> None:
        self._code, self._shape, self._setup, self._rng = code, shape, setup, rng
        self._format = BlockFormat(code, shape, base, Unshaped(code), setup.crc)
        self._curve, self.top = setup.delivery.coded, setup.top
        self.symbols = shape.symbols
        self.near_misses: list[Ints] = []
        """The block columns of the wrong bits, for each failure that left only a few: the mark of an error floor."""

    def spread(self, information: float) -> float:
        return float(spread(self._curve, information, self.symbols))

    def decodes(self, information: float, plan: RevealPlan | None = None, count: int = 0) -> bool:
        """Whether one block decodes from a slot of this many bits per use, with `count` bits revealed."""
        scrambler = random_labels(self._setup.pam, self.symbols, self._rng)
        llrs, symbols = self._setup.trial_slot(np.zeros_like(scrambler), scrambler, information, self._rng)
        graph, llrs = self._format.decoder_input(llrs[None], plan, np.zeros((1, count), np.uint8))
        decoded = self._setup.decoder.decode(graph, llrs, self._format.taps([symbols] if symbols else []))
        if settled(self._code, decoded) and not message_bits(self._code, decoded.bits).any():
            return True
        errors = np.flatnonzero(decoded.bits)
        if 0 < len(errors) <= (3 * _FEW if decoded.solved[0] else _FEW):
            self.near_misses.append(errors // graph.lifting)
        return False

    def staircase(self, failures: float, trials: int, plan: RevealPlan | None = None, count: int = 0) -> Staircase:
        """Trials about the information at which a share `failures` of blocks fail: a bisection, then weighted steps."""
        low = max(len(self._code.positions) - count, 0) / self.symbols
        low = high = min(low, self.top)
        step = 4 * self.spread(low)
        while high < self.top and not self.decodes(high := min(high + step, self.top), plan, count):
            low, step = high, 2 * step
        while high - low > self.spread(high):
            middle = (low + high) / 2
            low, high = (low, middle) if self.decodes(middle, plan, count) else (middle, high)
        step = USUAL_SCATTER * self.spread(high)
        here, visited, decoded = min(high + step * (1 - 2 * failures), self.top), [], []
        for _ in range(trials):
            visited.append(here)
            decoded.append(self.decodes(here, plan, count))
            here = min(max(here + step * (-failures if decoded[-1] else 1 - failures), 0.0), self.top)
        return Staircase(np.array(visited), np.array(decoded), self.spread(float(np.median(visited))))
