"""Is the tuned link the best one, does it meet its constraints, and does its PHY abstraction agree with it?

Each mix of protocol, channel, deadline, report error, sub-bands and n is drawn from the seed. Its real link runs beside
the calibrated one on the same gains. Its rivals are links tuned at fixed rates or modulations, which run calibrated.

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
from ems_phy.modem.pam import ORDERS
from ems_phy.simulation.counts import Counts

PROTOCOLS = ("harq-inr", "brq", "ems-3", "harq-inr-p", "brq-ems", "ems", "harq-cc", "ems-4")
CHANNELS = ("rayleigh", "rician:5", "nakagami:2", "lognormal:5", "doppler:0.05", "doppler:0.01", "sample-drive")
RIVAL_RATES = (0.8, 0.92, 0.97, 1.03, 1.1, 1.25)
RIVAL_ORDERS = (0.5, 1, 2)  # this and the above are multiples of the tuned link's
LONG_RUN = 1_000_000
LIMITS = {"fixed rate": 0.02, "fixed modulation": 0.01, "delay": 0.03, "power": 0.01}
LIMITS |= {"twin throughput": 0.015, "twin delay": 0.03}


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
    mix |= {"subbands": 1 if mix["channel"] == "sample-drive" else pick(1, 1, 4, 16)}
    return mix | {"gain_error_db": pick(0.0, 0.0, 0.3, 1.0, 2.0)}


def run(link: Any, mix: dict[str, Any], slots: int, *, calibrated: bool) -> Counts:
    assert isinstance(link, Link)
    return ems_phy.measure(replace(link, calibrated=calibrated), mix["snr_db"], slots, channel=mix["channel"], seed=7)


def long_run(link: Any, mix: dict[str, Any]) -> Counts:
    """Sub-bands average, so that fewer slots do."""
    return run(link, mix, LONG_RUN // min(mix["subbands"], 4), calibrated=True)


def rival(mix: dict[str, Any], **fixed: Any) -> float:
    """The throughput with that choice fixed; 0 if it misses a constraint."""
    try:
        link = ems_phy.tune(**mix, **fixed)
    except ems_phy.InputError:  # no code has this rate, or it misses the outage target
        return 0.0
    counts = long_run(link, mix)
    delay = mix["delay"] * (1 if "rate" in fixed else 1 + LIMITS["delay"])  # a tuned rival has the tuned link's leeway
    meets = counts.delay().value <= delay and counts.outage().value <= (mix["outage"] or 1)
    return counts.throughput(mix["n"]).value * meets


def check(slots: int, mix: dict[str, Any]) -> Row:
    """The real link's delay and power are its abstraction's in a long run, times their ratio on the same gains."""
    warnings.simplefilter("ignore")
    link, n = ems_phy.tune(**mix), mix["n"]
    real, modelled = run(link, mix, slots, calibrated=False), run(link, mix, slots, calibrated=True)
    long = long_run(link, mix)
    assert link.pam
    tuned = long.throughput(n).value
    orders = [order for order in ORDERS if order / link.pam.order in RIVAL_ORDERS]
    figures = {
        "fixed rate": max(rival(mix, rate=factor * link.protocol.rate) for factor in RIVAL_RATES) / tuned,
        "fixed modulation": max(rival(mix, modulation=order) for order in orders) / tuned,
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
