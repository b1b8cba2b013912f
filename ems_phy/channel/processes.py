"""Gains that are not independent from slot to slot."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.channel.fading import Empirical, FadingLaw, Rayleigh, Rician, as_power_table, check_law, even_quantiles
from ems_phy.support.arrays import Array, Floats
from ems_phy.support.errors import require
from ems_phy.support.jit import kernel
from ems_phy.support.scalars import as_int, make_reals

_CHUNK = 512
_PATHS, _PIECE, _AT_ONCE = 128, 64, 1024
_CYCLES_A_DRAW, _LEAST_DRAW = 16, 512


@runtime_checkable
class FadingProcess(Protocol):
    """A sequence of power gains with mean 1."""

    @property
    def marginal(self) -> FadingLaw:
        """The law of one slot's gain."""

    def gains(self, rng: np.random.Generator, start: int) -> Iterator[Floats]:
        """Endless pieces of the sequence, from slot `start` on."""


Fading: TypeAlias = FadingLaw | FadingProcess


def marginal(fading: Fading) -> FadingLaw:
    return fading if isinstance(fading, FadingLaw) else fading.marginal


@dataclass(frozen=True)
class Doppler:
    """Clarke's model: the amplitude's autocorrelation is J0(2 pi `doppler` lag).

    `doppler` is the largest Doppler shift times the time from one slot to the next. `k_factor` adds a
    steady path. The paths have Gaussian weights, so the marginal law is exact. One draw of them would keep a mean
    power of its own for ever, so each slowly gives way to the next.
    """

    doppler: float
    k_factor: float = 0.0

    def __post_init__(self) -> None:
        make_reals(self, "doppler", "k_factor")
        require(1e-4 <= self.doppler <= 10, f"doppler must be 0.0001 to 10 cycles a slot, not {self.doppler}")
        Rician(self.k_factor)

    @property
    def marginal(self) -> FadingLaw:
        return Rician(self.k_factor) if self.k_factor else Rayleigh()

    def gains(self, rng: np.random.Generator, start: int) -> Iterator[Floats]:
        length = _PIECE * math.ceil(max(_CYCLES_A_DRAW / self.doppler, _LEAST_DRAW) / _PIECE)
        fading_out = self._paths(rng)
        while True:
            fading_in = self._paths(rng)
            for first in range(0, length, _AT_ONCE):
                angle = np.pi / 2 * np.arange(first, min(first + _AT_ONCE, length)) / length
                real, imaginary = np.cos(angle) * fading_out(len(angle)) + np.sin(angle) * fading_in(len(angle))
                yield ((real + math.sqrt(self.k_factor)) ** 2 + imaginary**2) / (1 + self.k_factor)
            fading_out = fading_in

    def _paths(self, rng: np.random.Generator) -> Callable[[int], Floats]:
        """Draw the paths. The function gives their sum in so many next slots, as a real row and an imaginary one."""
        turns = np.exp(2j * np.pi * self.doppler * np.cos(np.pi * (np.arange(_PATHS) + rng.random(_PATHS)) / _PATHS))
        weights = (rng.standard_normal(_PATHS) + 1j * rng.standard_normal(_PATHS)) / math.sqrt(2 * _PATHS)

        def advance(slots: int) -> Floats:
            _add_paths(weights, turns, np.empty((2, _PIECE)), sums := np.zeros((2, slots // _PIECE, _PIECE)))
            return sums.reshape(2, slots)

        return advance


@kernel
def _add_paths(weights: Array, turns: Array, phases: Floats, sums: Floats) -> None:
    """Add each path to pieces of slots, and move its weight on past them. It turns by its own factor in each slot."""
    cosines, sines = phases[0], phases[1]
    for path in range(len(weights)):
        turned = 1 + 0j
        for slot in range(len(cosines)):
            cosines[slot], sines[slot] = turned.real, turned.imag
            turned *= turns[path]
        for piece in range(sums.shape[1]):
            real, imaginary, weight = sums[0, piece], sums[1, piece], weights[path]
            for slot in range(len(real)):
                real[slot] += weight.real * cosines[slot] - weight.imag * sines[slot]
                imaginary[slot] += weight.real * sines[slot] + weight.imag * cosines[slot]
            weights[path] = weight * turned


class Trace:
    """Measured SNRs (ratios, not dB), replayed round and round, each for `hold` slots.

    A table has a column for each sub-band. With `fading`, each SNR is the mean of slots that fade independently.
    `mean_snr` is their own mean.
    """

    def __init__(self, snrs: ArrayLike, hold: int = 1, fading: FadingLaw | None = None) -> None:
        values, hold = as_power_table(snrs, "snrs"), as_int(hold, "hold")
        if fading is not None:
            check_law(fading)
        self.marginal: FadingLaw = Empirical(values.ravel())
        require(hold >= 1, f"hold must be at least 1 slot, not {hold}")
        self.mean_snr, self.bands = float(values.mean()), values[0].size
        self.levels, self.hold, self.fading = values / self.mean_snr, hold, fading
        self.slots = len(values) * hold
        """The slots of one pass."""
        if fading:
            self.marginal = Empirical(np.outer(even_quantiles(self.marginal, 500), even_quantiles(fading, 400)).ravel())

    def gains(self, rng: np.random.Generator, start: int) -> Iterator[Floats]:
        """Endless pieces of the trace from slot `start` on. With sub-bands, each piece has a column for each."""
        for first in count(start, _CHUNK):
            levels = self.levels[(first + np.arange(_CHUNK)) // self.hold % len(self.levels)]
            yield levels * self.fading.sample(rng, levels.size).reshape(levels.shape) if self.fading else levels
