"""An interferer that comes and goes. While it is on, it adds white Gaussian noise to every sub-band and antenna."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from ems_phy.channel.bands import CHUNK, Layer, banded_pieces, in_chunks, independent_slots
from ems_phy.channel.decibels import from_db
from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.processes import Fading, marginal
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import InputError, require

_MOST_INR_DB, _LONGEST_BURST = 100, 100_000
_BISECTIONS = 56


@dataclass(frozen=True)
class Interferer:
    """An interferer that is on in the share `activity` of the slots, `inr_db` above the noise.

    With `burst`, it is a Markov chain that stays on for that many slots on average. Else each slot is drawn anew.
    """

    activity: float
    inr_db: float
    burst: float | None = None

    def __post_init__(self) -> None:
        require(0 <= self.activity <= 1, f"interference: the activity is a share from 0 to 1, not {self.activity:g}")
        require(abs(self.inr_db) <= _MOST_INR_DB, f"interference: INR_DB must be within {_MOST_INR_DB} dB of 0")
        if self.burst is not None:
            require(self.activity < 1, "interference: one that is always on has no bursts, so leave out SLOTS")
            least = max(self.activity / (1 - self.activity), 1)  # since a pause has at least one slot
            require(
                least - 1e-9 <= self.burst <= _LONGEST_BURST,
                f"interference: at this activity a burst lasts {least:g} to {_LONGEST_BURST} slots, not {self.burst:g}",
            )

    @classmethod
    def from_text(cls, text: str) -> Self:
        try:
            numbers = list(map(float, text.split(":")))
        except ValueError:
            numbers = []
        if len(numbers) not in (2, 3):
            raise InputError(f"interference: write it as ACTIVITY:INR_DB[:SLOTS], such as 0.3:15, not {text!r}")
        return cls(*numbers)

    def __str__(self) -> str:
        return ":".join(f"{number:.10g}" for number in vars(self).values() if number is not None)

    @property
    def factor(self) -> float:
        """The SINR over the SNR, while it is on."""
        return 1 / (1 + from_db(self.inr_db))

    def factors(self, rng: np.random.Generator) -> Iterator[Floats]:
        """The SINR over the SNR, slot by slot, in endless pieces."""
        if self.burst is None:
            while True:
                yield np.where(rng.random(CHUNK) < self.activity, self.factor, 1.0)
        ending = {True: 1 / self.burst, False: min(self.activity / (1 - self.activity) / self.burst, 1.0)}
        on = bool(rng.random() < self.activity)
        while True:
            length = int(rng.geometric(ending[on]))
            for first in range(0, length, CHUNK):
                yield np.full(min(length - first, CHUNK), self.factor if on else 1.0)
            on = not on

    def in_exact_share(self, rng: np.random.Generator, slots: int) -> Floats:
        """The SINR over the SNR of independent slots, with the interferer on in exactly its share of them."""
        return rng.permutation(np.where(np.arange(slots) < round(self.activity * slots), self.factor, 1.0))


@dataclass(frozen=True, eq=False)
class Interfered(Layer):
    """The fading's gains as SINRs."""

    interferer: Interferer

    @property
    def marginal(self) -> FadingLaw:
        return InterferedLaw(marginal(self.fading), Interferer(self.interferer.activity, self.interferer.inr_db))

    def banded_gains(self, rng: np.random.Generator, bands: int, start: int) -> Iterator[Floats]:
        factors = in_chunks(self.interferer.factors(rng.spawn(1)[0]))
        gains = in_chunks(banded_pieces(self.fading, rng, start, bands))
        return (chunk * own[:, None] for chunk, own in zip(gains, factors, strict=True))

    def independent_slots(self, rng: np.random.Generator, slots: int, bands: int) -> Floats:
        return independent_slots(self.fading, rng, slots, bands) * self.interferer.in_exact_share(rng, slots)[:, None]


@dataclass(frozen=True, eq=False)
class InterferedLaw(Interfered):
    """The law of the SINR, where both the fading and the interferer are drawn anew for each slot."""

    fading: FadingLaw

    def below(self, gain: Floats) -> Floats:
        activity, hit = self.interferer.activity, self.fading.below(np.divide(gain, self.interferer.factor))
        return (1 - activity) * self.fading.below(gain) + activity * hit

    def quantile(self, probability: Floats) -> Floats:
        """The quantile, by bisection between those with the interferer always on and always off."""
        low, width = self.fading.quantile(probability) * self.interferer.factor, -math.log(self.interferer.factor)
        for _ in range(_BISECTIONS):
            middle = low * math.exp(width := width / 2)
            low = np.where(self.below(middle) <= probability, middle, low)
        return low

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        hit = rng.random(count) < self.interferer.activity
        return self.fading.sample(rng, count) * np.where(hit, self.interferer.factor, 1.0)


def interfered(fading: Fading, interferer: Interferer) -> Fading:
    if isinstance(fading, FadingLaw) and interferer.burst is None:
        return InterferedLaw(fading, interferer)
    return Interfered(fading, interferer)
