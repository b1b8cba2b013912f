"""A model of BRQ with real codes, which picks the modulation, the rate and the margin."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ems_phy.channel.fading import even_quantiles
from ems_phy.design.chain.probe import spread
from ems_phy.ldpc.crc import CRC16
from ems_phy.ldpc.nr.code import LARGEST_BLOCK
from ems_phy.modem.information import pam_information
from ems_phy.modem.pam import Pam
from ems_phy.support.arrays import Floats
from ems_phy.tuning.block_codes import designed_blocks, own_blocks, own_code
from ems_phy.tuning.target import LEAST_K, Target

HIGHEST_CODE_RATE = 0.9
_FAILURE_CHOICES = (0.05, 0.03, 0.02, 0.012, 0.007, 0.004, 0.002, 0.001)


@dataclass(frozen=True)
class Choice:
    throughput: float
    delay: float
    pam: Pam
    threshold: float
    """The information, in bits per use, at which half of the blocks decode alone."""
    gap: float
    """From the code's rate up to `threshold`."""
    failures: float
    """The share of backtracks allowed to fail."""


def blocks_for(target: Target, rate: float) -> int:
    if code := own_code(target):
        return own_blocks(code, rate, target.n)
    return math.ceil(rate * target.n / LARGEST_BLOCK[1]) if target.code == "nr" else designed_blocks(rate * target.n)


def _delay(success: Floats | float, failures: float) -> Floats:
    """Each failed slot may get stuck, and each top-up starts a chain of its own."""
    return np.asarray(1 / np.maximum(success - failures * (1 - success), 1e-9))


class ChainModel:
    """Throughput and delay on one modulation, with losses that grow with the dispersion V, as measured ones do."""

    def __init__(self, target: Target, pam: Pam) -> None:
        self._target, self._pam, self._curve = target, pam, pam_information(pam).bitwise
        self.information = self._curve(target.snr * even_quantiles(target.law, 1000))

    def _dispersion(self, information: Floats) -> Floats:
        return self._curve.dispersion(self._curve.gain_for(np.minimum(information, self._pam.bits - 1e-3)))

    def success(self, information: Floats, thresholds: Floats, blocks: int) -> Floats:
        """By threshold and by slot: the chance that all blocks of the slot decode alone."""
        spreads = spread(self._curve, thresholds, self._target.n // blocks)
        return np.asarray(special.ndtr((information - thresholds[:, None]) / spreads[:, None]) ** blocks)

    def choose(self, gap: float | None = None) -> Choice:
        """The best threshold and margin. `gap` is the code's measured one, once there is a code."""
        target, bits = self._target, self._pam.bits
        rates = np.linspace(LEAST_K / target.n, min(HIGHEST_CODE_RATE * bits, self.information[-1] + 0.1), 400)
        if target.rate:
            rates = np.array([target.rate + CRC16.length / target.n])
        elif code := own_code(target):
            rates = (
                np.arange(1, max(int(0.97 * bits * target.n / len(code.positions)), 1) + 1)
                * len(code.positions)
                / target.n
            )
            rates = rates[:: len(rates) // 400 + 1]
        blocks = blocks_for(target, float(min(rates[-1], np.quantile(self.information, 1 - 1 / target.delay))) or 1e-3)
        guess = (0.04 + 1.5 / np.sqrt(rates * target.n / blocks)) * self._dispersion(rates)
        gaps = guess if gap is None else np.full(len(rates), gap)
        success, dispersion = self.success(self.information, rates + gaps, blocks), self._dispersion(self.information)
        options = []
        for failures in _FAILURE_CHOICES:
            if failures * (target.delay - 1) > 0.04 and failures != _FAILURE_CHOICES[-1]:
                continue  # the delay would hang on a rate that trials cannot measure well enough
            margin = -special.ndtri(failures / blocks) * 1.1 * np.sqrt(dispersion * blocks / target.n)
            saved = np.clip(self.information - 0.07 * dispersion - margin, 0, 0.99 * rates[:, None])
            throughputs = (success * rates[:, None] + (1 - success) * (saved - failures * 0.03 * rates[:, None])).mean(
                axis=1
            )
            delays = _delay(success.mean(axis=1), failures)
            best = int(np.where(delays <= target.aim, throughputs, -delays).argmax())
            options.append(
                Choice(throughputs[best], delays[best], self._pam, rates[best] + gaps[best], gaps[best], failures)
            )
        return max(options, key=lambda option: _merit(option, target))


def _merit(choice: Choice, target: Target) -> float:
    return choice.throughput if choice.delay <= target.aim or target.rate else -choice.delay


def first_choice(target: Target) -> Choice:
    pams = [pam for pam in target.pams() if not target.rate or target.rate <= HIGHEST_CODE_RATE * pam.bits]
    if code := own_code(target):  # it has no rates beyond its own
        pams = [pam for pam in pams if pam.bits * target.n >= code.sent] or pams
    options = [ChainModel(target, pam).choose() for pam in pams or list(target.pams())[-1:]]
    return max(options, key=lambda option: _merit(option, target))
