"""Slot gains from Sionna's 3GPP tapped-delay-line models (TR 38.901)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ems_phy.channel.fading import Empirical, FadingLaw
from ems_phy.support.arrays import Array, Floats
from ems_phy.support.errors import require
from ems_phy.support.locks import GLOBAL_GENERATORS
from ems_phy.support.scalars import check_type, make_reals
from ems_phy.support.sionna import import_sionna, on_pytorch, sionna_version

_CARRIER_HZ, _SLOTS_A_SECOND, _LIGHT = 3.5e9, 1000.0, 299_792_458.0


@dataclass(frozen=True)
class Tdl:
    """Model A to E, with `doppler` cycles of the largest Doppler shift from one slot to the next.

    A slot's gain is the mean power over its band. `spread` is the delay spread times the bandwidth;
    at 0 the band is one subcarrier. The channel is taken to be flat over that band, or over each of its sub-bands.
    """

    model: str
    doppler: float
    spread: float = 0.0
    version: str = field(default_factory=sionna_version, init=False)
    """Sionna's version. Each gives other gains for one seed."""

    def __post_init__(self) -> None:
        check_type(self.model, str, "the letter of a TDL model")
        make_reals(self, "doppler", "spread")
        require(self.model in tuple("ABCDE"), f"the TDL model is A, B, C, D or E, not {self.model!r}")
        require(1e-4 <= self.doppler <= 10, f"doppler must be 0.0001 to 10 cycles a slot, not {self.doppler}")
        require(0 <= self.spread <= 100, f"spread must be 0 to 100, not {self.spread}")

    def draw(self, seed: int, runs: int, slots: int, bands: int = 1) -> Floats:
        """The mean power of the frequency response over each sub-band, in a row for each slot of each run."""
        here = sionna_version()
        fault = f"a worker has Sionna {here}, and this program {self.version}; install the same everywhere"
        require(here == self.version, fault)
        speed = self.doppler * _SLOTS_A_SECOND * _LIGHT / _CARRIER_HZ
        draw = _draw_on_pytorch if on_pytorch() else _draw_on_tensorflow
        taps, delays = draw(self.model, speed, seed, runs, slots)
        paths, lags = taps[:, 0, 0, 0, 0], delays[0, 0, 0].astype(np.float64)
        turns, paths = self.spread * (lags[:, None] - lags), paths.swapaxes(1, 2).reshape(-1, len(lags))
        centres = (np.arange(bands) + 0.5) / bands - 0.5
        couplings = (np.sinc(turns / bands) * np.exp(-2j * np.pi * centre * turns) for centre in centres)
        return np.column_stack([((paths @ one) * paths.conj()).sum(axis=1).real.clip(0) for one in couplings])

    @cached_property
    def marginal(self) -> FadingLaw:
        return Empirical(self.draw(0, 20_000, 1))

    def banded_gains(self, rng: np.random.Generator, bands: int) -> Iterator[Floats]:
        """Endless pieces of gains. A model cannot be continued, so each piece of 8192 slots is drawn anew."""
        while True:
            yield self.draw(int(rng.integers(1 << 62)), 1, 8192, bands)

    def gains(self, rng: np.random.Generator, start: int) -> Iterator[Floats]:
        return map(np.ravel, self.banded_gains(rng, 1))


def _draw_on_tensorflow(name: str, speed: float, seed: int, runs: int, slots: int) -> tuple[Array, Array]:
    """Taps and delays from Sionna 1, whose global generator is borrowed by one thread at a time and put back."""
    config = import_sionna("sionna.phy").config
    model = import_sionna("sionna.phy.channel.tr38901").TDL(name, 1.0, _CARRIER_HZ, min_speed=speed, max_speed=speed)
    with GLOBAL_GENERATORS:
        saved = config.tf_rng.state.numpy()
        config.tf_rng.reset_from_seed(seed)
        try:
            taps, delays = model(runs, slots, _SLOTS_A_SECOND)
        finally:
            config.tf_rng.reset(saved)
    return taps.numpy(), delays.numpy()


def _draw_on_pytorch(name: str, speed: float, seed: int, runs: int, slots: int) -> tuple[Array, Array]:
    """Taps and delays from Sionna 2, on a generator of their own. On the CPU, every host draws the same."""
    generator = import_sionna("torch").Generator().manual_seed(seed)
    seeded = type("SeededTdl", (import_sionna("sionna.phy.channel.tr38901").TDL,), {"torch_rng": generator})
    model = seeded(name, 1.0, _CARRIER_HZ, min_speed=speed, max_speed=speed, device="cpu")
    taps, delays = model(runs, slots, _SLOTS_A_SECOND)
    return taps.numpy(), delays.numpy()
