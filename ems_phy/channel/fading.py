"""Laws of the gain of a slot. Each has mean 1; the mean SNR multiplies it."""

import math
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ems_phy.support.arrays import Floats, as_floats, as_row
from ems_phy.support.errors import require
from ems_phy.support.scalars import as_int, check_type, make_reals


@runtime_checkable
class FadingLaw(Protocol):
    """The distribution of a power gain with mean 1, drawn anew for each slot."""

    def below(self, gain: Floats) -> Floats:
        """P(H < gain), for gains from 0 to infinity."""

    def quantile(self, probability: Floats) -> Floats:
        """The inverse of `below`."""

    def sample(self, rng: np.random.Generator, count: int) -> Floats: ...


def check_generator(rng: object) -> None:
    check_type(rng, np.random.Generator, "a generator, such as numpy.random.default_rng(1)")


def as_power_table(values: ArrayLike, name: str) -> Floats:
    """Power ratios in one row, or in a table of several rows and columns."""
    kind = getattr(getattr(values, "dtype", None), "kind", "")
    require(kind != "c", f"{name} must be real power ratios; complex coefficients h give abs(h)**2 times the mean")
    powers = as_floats(values, name)
    return powers if powers.ndim == 2 and min(powers.shape) > 1 else as_row(powers, name)


def as_powers(values: ArrayLike, name: str) -> Floats:
    """One row of power ratios."""
    return as_row(as_power_table(values, name), name)


def _checked_draws(rng: object, count: int) -> int:
    check_generator(rng)
    count = as_int(count, "count")
    require(count >= 0, "count cannot be negative")
    return count


@dataclass(frozen=True)
class Rayleigh:
    """An exponential power gain."""

    def below(self, gain: Floats) -> Floats:
        gain = as_floats(gain, "the gain")
        return -np.expm1(np.negative(gain))

    def quantile(self, probability: Floats) -> Floats:
        probability = as_floats(probability, "the probability")
        return -np.log1p(np.negative(probability))

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        count = _checked_draws(rng, count)
        return rng.standard_exponential(count)


@dataclass(frozen=True)
class Rician:
    """A steady path with `k_factor` times the power of the scattered ones (a ratio, not dB)."""

    k_factor: float

    def __post_init__(self) -> None:
        make_reals(self, "k_factor")
        require(0 <= self.k_factor <= 1000, f"the Rician K factor must be 0 to 1000, not {self.k_factor}")

    def below(self, gain: Floats) -> Floats:
        gain = as_floats(gain, "the gain")
        scaled = 2 * (1 + self.k_factor) * np.minimum(gain, 1e3)
        return np.asarray(special.chndtr(scaled, 2, 2 * self.k_factor))

    def quantile(self, probability: Floats) -> Floats:
        probability = as_floats(probability, "the probability")
        return np.asarray(special.chndtrix(probability, 2, 2 * self.k_factor) / (2 * (1 + self.k_factor)))

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        count = _checked_draws(rng, count)
        return rng.noncentral_chisquare(2, 2 * self.k_factor, count) / (2 * (1 + self.k_factor))


@dataclass(frozen=True)
class Nakagami:
    """A gamma-distributed power gain of shape `m`."""

    m: float

    def __post_init__(self) -> None:
        make_reals(self, "m")
        require(0.5 <= self.m <= 1000, f"the Nakagami m must be 0.5 to 1000, not {self.m}")

    def below(self, gain: Floats) -> Floats:
        gain = as_floats(gain, "the gain")
        return np.asarray(special.gammainc(self.m, self.m * np.minimum(gain, 1e6)))

    def quantile(self, probability: Floats) -> Floats:
        probability = as_floats(probability, "the probability")
        return np.asarray(special.gammaincinv(self.m, probability) / self.m)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        count = _checked_draws(rng, count)
        return rng.gamma(self.m, 1 / self.m, count)


@dataclass(frozen=True)
class LogNormal:
    """A gain whose value in dB is normal, with standard deviation `sigma_db`."""

    sigma_db: float

    def __post_init__(self) -> None:
        make_reals(self, "sigma_db")
        require(0 < self.sigma_db <= 20, f"sigma_db must be above 0 and at most 20, not {self.sigma_db}")

    @property
    def _sigma(self) -> float:
        return self.sigma_db * math.log(10) / 10

    def below(self, gain: Floats) -> Floats:
        gain = as_floats(gain, "the gain")
        return np.asarray(special.ndtr(np.log(np.maximum(gain, 1e-300)) / self._sigma + self._sigma / 2))

    def quantile(self, probability: Floats) -> Floats:
        probability = as_floats(probability, "the probability")
        return np.asarray(np.exp(self._sigma * (special.ndtri(probability) - self._sigma / 2)))

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        count = _checked_draws(rng, count)
        return rng.lognormal(-(self._sigma**2) / 2, self._sigma, count)


class Distribution:
    """A frozen continuous distribution of `scipy.stats`, scaled to mean 1."""

    def __init__(self, distribution: Any) -> None:
        frozen = not callable(distribution) and all(hasattr(distribution, name) for name in ("support", "ppf", "rvs"))
        require(frozen, "expected a frozen SciPy distribution, such as scipy.stats.gamma(2)")
        require(np.size(distribution.support()[0]) == 1, "the distribution's parameters must be numbers, not arrays")
        low = float(distribution.support()[0])
        require(low >= 0, f"the distribution has negative support (from {low:g}), but a gain is never negative")
        self.distribution, self._mean = distribution, float(distribution.mean())
        require(0 < self._mean < math.inf, "the distribution needs a finite, positive mean")

    def below(self, gain: Floats) -> Floats:
        gain = as_floats(gain, "the gain")
        with np.errstate(over="ignore"):
            return np.asarray(self.distribution.cdf(np.multiply(gain, self._mean)))

    def quantile(self, probability: Floats) -> Floats:
        probability = as_floats(probability, "the probability")
        return np.asarray(self.distribution.ppf(probability) / self._mean)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        count = _checked_draws(rng, count)
        return np.asarray(self.distribution.rvs(count, random_state=rng) / self._mean)


class Empirical:
    """Each of the given power gains with equal probability, scaled to mean 1."""

    def __init__(self, gains: ArrayLike) -> None:
        values = np.sort(as_powers(gains, "the gains"))
        require(len(values) and np.isfinite(values).all(), "an empirical law needs finite gains")
        require(values[0] >= 0, "the gains have negative support; give power ratios, not dB")
        require(values[-1] > 0, "the gains are all zero")
        self.gains: Floats = values / values.mean()

    def below(self, gain: Floats) -> Floats:
        gain = as_floats(gain, "the gain")
        # A gain that comes back from a rate must not land a rounding error above its own atom.
        return np.asarray(np.searchsorted(self.gains, np.multiply(gain, 1 - 1e-12)) / len(self.gains))

    def quantile(self, probability: Floats) -> Floats:
        probability = as_floats(probability, "the probability")
        return np.asarray(self.gains.take(np.multiply(probability, len(self.gains)).astype(np.int64), mode="clip"))

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        count = _checked_draws(rng, count)
        return self.gains[rng.integers(len(self.gains), size=count)]


class Awgn(Empirical):
    """No fading."""

    def __init__(self) -> None:
        super().__init__([1.0])


def check_law(law: object) -> None:
    require(
        isinstance(law, FadingLaw) and not isinstance(law, type),
        f"expected a fading law, such as Rayleigh(), not {law!r}",
    )


def check_gains(law: FadingLaw) -> None:
    """Refuse a law whose draws are no power gains of mean 1, since that would shift every SNR."""
    gains = as_powers(law.sample(np.random.default_rng(0), 1 << 16), "the channel's gains")
    require(
        np.isfinite(gains).all() and gains.min() >= 0, "the channel's gains have negative support or are not finite"
    )
    excess, error = gains.mean() - 1, 0.02 + 6 * gains.std() / math.sqrt(len(gains))
    heavy_tail = gains.max() > 0.005 * gains.sum()  # a sample then falls short of the mean
    require(excess < error and (heavy_tail or excess > -error), f"the gains have the mean {gains.mean():.3g}, not 1")


def even_quantiles(law: FadingLaw, count: int) -> Floats:
    """`count` gains that split the law into equally likely parts; their mean stands for an expectation."""
    return law.quantile((np.arange(count) + 0.5) / count)
