"""Timed tasks that run on any release, since they use the public interface alone. `against_release.py` drives them.

Each line of standard input names a task. The answer is its speed in one call.
"""

import os
import sys
import time
from collections.abc import Callable
from functools import cache
from itertools import count
from pathlib import Path

import numpy as np

import ems_phy

Task = Callable[[], float]
"""Gives the work that it did."""
RNG = np.random.default_rng(0)


def decoding(code: str, arithmetic: str, rule: str) -> Task:
    """Mbit, from float LLRs to bits at 10 full iterations."""
    if code == "nr":
        k, (graph, llrs) = 8448, ems_phy.NrCode(8448, 16896).recover(RNG.standard_normal((8, 16896))).needed()
    else:
        own = ems_phy.load_code(Path(os.environ["EMS_PHY_SHARED"]) / "matrices" / code)
        k, graph, llrs = len(own.positions), own.graph, RNG.standard_normal((1024, own.graph.bits), np.float32)  # type: ignore[union-attr]
    decoder = ems_phy.Decoder(rule, iterations=10, arithmetic=arithmetic, early_stop=False)
    frames = np.ascontiguousarray(llrs, np.float32)
    return lambda: sum(len(decoder.decode(graph, frames).bits) for _ in range(5)) * k / 1e6


def error_rate() -> Task:
    """Mbit, from source to count."""
    return lambda: (
        ems_phy.ber("nr:1024:2048", ebn0_db=3, iterations=20, max_frames=20_000, workers=1)[0].frames * 1024 / 1e6
    )


def link(protocol: str, snr_db: str) -> Task:
    """Slots. Each call meets new gains, as a long run does."""
    tuned, seeds = ems_phy.tune(protocol, snr_db=float(snr_db)), count()
    return lambda: ems_phy.measure(tuned, float(snr_db), 500, seed=next(seeds)).slots


@cache
def task(line: str) -> Task:
    """Run once, so that all is compiled and tuned."""
    name, *words = line.split()
    kinds: dict[str, Callable[..., Task]] = {"decode": decoding, "ber": error_rate, "link": link}
    (made := kinds[name](*words))()
    return made


if __name__ == "__main__":
    for line in sys.stdin:
        work, start = task(line), time.perf_counter()
        print(work() / (time.perf_counter() - start), flush=True)
