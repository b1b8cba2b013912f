"""The figures of docs/receiver.md.

    python experiments/own_phy.py [stock] [unsounded] [variances] [faults] [built-in]

The first three parts need Sionna, and take about an hour together on one core. The others take ten minutes.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import ems_phy
from ems_phy.link.learning.learner import Learner
from ems_phy.link.links import sends_bits
from ems_phy.simulation.draws import streams_of
from ems_phy.simulation.run import Run

sys.path.append(str(Path(__file__).resolve().parents[1] / "examples"))

N, SEED, SNR_DB = 3744, 1, 12


def ofdm(**options: Any) -> Any:
    from sionna_ofdm import SionnaOfdm

    return SionnaOfdm(**options)


@dataclass
class Scaled:
    """A PHY whose variances are all off by so many dB."""

    phy: Any
    error_db: float

    def carry(self, symbols: Any, rng: np.random.Generator) -> tuple[Any, Any]:
        equalised, variance = self.phy.carry(symbols, rng)
        return equalised, variance * 10 ** (self.error_db / 10)


def noise(rng: np.random.Generator, count: int) -> Any:
    return rng.standard_normal(2 * count).view(complex) / np.sqrt(2)


Fault = Callable[[Any, Any, float, np.random.Generator], tuple[Any, float]]
FAULTS: dict[str, Fault] = {
    "none": lambda x, w, v, rng: (x + w, v),
    "variance 8 dB low": lambda x, w, v, rng: (x + w, v / 10**0.8),
    "variance 8 dB high": lambda x, w, v, rng: (x + w, v * 10**0.8),
    "variance off by 1 dB at random": lambda x, w, v, rng: (x + w, v * 10 ** (0.1 * rng.standard_normal())),
    "one variance for all slots": lambda x, w, v, rng: (x + w, 0.125),
    "biased MMSE": lambda x, w, v, rng: ((x + w) / (1 + v), v / (1 + v)),
    "scale of 0.1": lambda x, w, v, rng: (0.1 * (x + w), 0.01 * v),
    "scale of 10": lambda x, w, v, rng: (10 * (x + w), 100 * v),
    "parts clipped at 1.3": lambda x, w, v, rng: (x.view(float).clip(-1.3, 1.3).view(complex) + w, v),
    "EVM of -15 dB": lambda x, w, v, rng: (x + w + 10**-0.75 * noise(rng, len(x)), v),
    "phase off by 4 degrees": lambda x, w, v, rng: ((x + w) * np.exp(0.07j * rng.standard_normal()), v),
    "10 dB bursts in 15% of slots": lambda x, w, v, rng: (x + w * 10 ** (0.5 * (rng.random() < 0.15)), v),
    "20 dB impulses in 1% of symbols": lambda x, w, v, rng: (x + w * 10 ** (rng.random(len(x)) < 0.01), v),
}
"""What each makes of the symbols x, their noise w and its true variance v."""


@dataclass
class Faulty:
    """Flat Rayleigh fading behind a receiver with one of the `FAULTS`."""

    name: str

    def carry(self, symbols: Any, rng: np.random.Generator) -> tuple[Any, Any]:
        variance = 10 ** (-SNR_DB / 10) / rng.exponential()
        return FAULTS[self.name](symbols, np.sqrt(variance) * noise(rng, len(symbols)), variance, rng)


def spelt(value: float, high: float, digits: int = 3) -> str:
    return f"{value:.{digits}f} ± {high - value:.{digits}f}"


def show(label: str, results: list[ems_phy.SimulateResult]) -> None:
    for r in results:
        measured = f"{spelt(r.throughput, r.throughput_ci[1])}, delay {spelt(r.delay, r.delay_ci[1], 2)}"
        print(f"{label}, {r.protocol}: {measured}, limit {r.limit:.3f}, {r.dropped_bits} bits dropped; {r.note}")


def measured(link: Any, phy: Any) -> str:
    counts = ems_phy.measure(link, None, 3000, channel=phy, seed=SEED)
    return f"{spelt(*counts.throughput(N)[::2])}, delay {counts.delay().value:.2f}"


def stock() -> None:
    options: dict[str, Any] = {"channel": ofdm(), "n": N, "seed": SEED}
    show("stock", ems_phy.simulate("brq,brq-ems,ems-3,harq-inr", slots=16_000, **options))
    show("stock", ems_phy.simulate("harq-nr", target_bler="0.1,best", slots=5000, **options))


def unsounded() -> None:
    print("sounded:", measured(ems_phy.tune("brq", channel=ofdm(), n=N), ofdm()))
    for law, snr_db in (("nakagami:4", 9), ("rayleigh", 9), ("rayleigh", 12)):
        print(f"{law} at {snr_db} dB:", measured(ems_phy.tune("brq", channel=law, snr_db=snr_db, n=N), ofdm()))


def variances() -> None:
    phys = {"2 dB low": Scaled(ofdm(), -2), "2 dB high": Scaled(ofdm(), 2)}
    for label, phy in (phys | {"lin_time_avg": ofdm(interpolation="lin_time_avg")}).items():
        show(label, ems_phy.simulate("brq,harq-inr", channel=phy, n=N, slots=4000, seed=SEED))


def faults() -> None:
    links = {name: ems_phy.tune(name, snr_db=SNR_DB, n=N) for name in ("brq", "ems-3", "harq-inr")}
    for fault in FAULTS:
        print(f"{fault}:", "; ".join(f"{name} {measured(link, Faulty(fault))}" for name, link in links.items()))


def built_in() -> None:
    """The same slots for a receiver that tests the claims, as on your own PHY, and for one that believes them."""
    for protocol in ("brq", "brq-ems", "ems-3", "harq-inr"):
        for n, snr_db, fading in (
            (4096, 10, ems_phy.Rayleigh()),
            (4096, 20, ems_phy.Doppler(0.02)),
            (256, 10, ems_phy.Rayleigh()),
        ):
            link, rates = ems_phy.tune(protocol, snr_db=snr_db, n=n, channel=fading), []
            assert sends_bits(link)
            for learning in (True, False):
                run = Run(link, fading, 10 ** (snr_db / 10), streams := streams_of(SEED, 0))
                run.state.learner = Learner(link) if learning else None
                counts = run.until(10_000, streams.signals)
                rates.append(counts.delivered_bits / counts.slots)
            print(f"{protocol}, n = {n}, {snr_db} dB, {fading}: {rates[0] / rates[1]:.4f} of the throughput without")


PARTS = {"stock": stock, "unsounded": unsounded, "variances": variances, "faults": faults, "built-in": built_in}

if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the notes are printed with the results
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
