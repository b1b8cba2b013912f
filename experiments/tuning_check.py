"""Is the tuned link the best one, does it meet its constraints, and does its PHY abstraction agree with it?

Each mix of protocol, channel, deadline, report error and n is drawn from the seed. Its real link runs beside the
calibrated one on the same gains, and its rivals are links tuned at fixed rates, which run calibrated.

Usage: python experiments/tuning_check.py [SEED [MIXES [SLOTS]]]
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import ems_phy
from ems_phy.link.links import Link
from ems_phy.simulation.counts import Counts

PROTOCOLS = ("harq-inr", "brq", "ems-3", "harq-inr-p", "brq-ems", "ems", "harq-cc", "ems-4")
CHANNELS = ("rayleigh", "rician:5", "nakagami:2", "lognormal:5", "doppler:0.05", "doppler:0.01", "sample-drive")
RIVAL_RATES = (0.8, 0.92, 0.97, 1.03, 1.1, 1.25)
LONG_RUN = 1_000_000
LIMITS = {"rival": 0.02, "delay": 0.03, "power": 0.01, "twin throughput": 0.015, "twin delay": 0.03}


@dataclass(frozen=True)
class Row:
    """Each figure is an excess, as a share: of the best rival's throughput over the tuned link's, and so on."""

    mix: dict[str, Any]
    throughput: float
    figures: dict[str, float]

    @property
    def misses(self) -> list[str]:
        size = {name: abs(value) if name.startswith("twin") else value for name, value in self.figures.items()}
        return [name for name, most in LIMITS.items() if size[name] > most]


def draw_mix(protocol: str, rng: np.random.Generator) -> dict[str, Any]:
    def pick(*options: Any) -> Any:
        return options[int(rng.integers(len(options)))]

    mix = {"protocol": protocol, "channel": pick(*CHANNELS), "snr_db": float(rng.integers(3, 24))}
    mix |= {"n": pick(512, 1024, 2048, 4096, 4096, 4096), "delay": pick(1.5, 2.0, 2.5, 3.5)}
    mix |= {"deadline": pick(2, 3, 5) if protocol == "ems" else pick(None, None, 2, 4, 8)}
    mix |= {"outage": pick(None, 0.1, 0.02) if mix["deadline"] and mix["channel"] in CHANNELS[:4] else None}
    return mix | {"gain_error_db": pick(0.0, 0.0, 0.3, 1.0, 2.0)}


def run(link: Any, mix: dict[str, Any], slots: int, *, calibrated: bool) -> Counts:
    assert isinstance(link, Link)
    return ems_phy.measure(replace(link, calibrated=calibrated), mix["snr_db"], slots, channel=mix["channel"], seed=7)


def best_rival(mix: dict[str, Any], tuned_rate: float) -> float:
    """The best throughput of a fixed rate that meets the constraints."""
    best = 0.0
    for factor in RIVAL_RATES:
        try:
            link = ems_phy.tune(**mix, rate=factor * tuned_rate)
        except ems_phy.InputError:  # no code has this rate, or it misses the outage target
            continue
        counts = run(link, mix, LONG_RUN, calibrated=True)
        if counts.delay().value <= mix["delay"] and counts.outage().value <= (mix["outage"] or 1):
            best = max(best, counts.throughput(mix["n"]).value)
        elif factor > 1:
            break
    return best


def check(slots: int, mix: dict[str, Any]) -> Row:
    """The real link's delay and power are its abstraction's in a long run, times their ratio on the same gains."""
    warnings.simplefilter("ignore")
    link, n = ems_phy.tune(**mix), mix["n"]
    real, modelled = run(link, mix, slots, calibrated=False), run(link, mix, slots, calibrated=True)
    long = run(link, mix, LONG_RUN, calibrated=True)
    figures = {
        "rival": best_rival(mix, link.protocol.rate) / long.throughput(n).value,
        "delay": long.delay().value * real.delay().value / modelled.delay().value / mix["delay"],
        "power": long.energy / long.slots * (real.energy / real.slots) / (modelled.energy / modelled.slots),
        "twin throughput": modelled.throughput(n).value / real.throughput(n).value,
        "twin delay": modelled.delay().value / real.delay().value,
    }
    return Row(mix, real.throughput(n).value, {name: ratio - 1 for name, ratio in figures.items()})


def main(seed: int = 0, count: int = 24, slots: int = 20_000) -> int:
    rng = np.random.default_rng(seed)
    mixes = [draw_mix(PROTOCOLS[index % len(PROTOCOLS)], rng) for index in range(count)]
    print(" | ".join([*mixes[0], "throughput", *LIMITS, "missed"]))
    missed = 0
    with ProcessPoolExecutor() as pool:
        for row in pool.map(partial(check, slots), mixes):
            cells = [*map(str, row.mix.values()), f"{row.throughput:.3f}", *(f"{x:+.1%}" for x in row.figures.values())]
            print(" | ".join([*cells, ", ".join(row.misses)]), flush=True)
            missed += bool(row.misses)
    print(f"{count - missed} of {count} mixes meet every limit")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
