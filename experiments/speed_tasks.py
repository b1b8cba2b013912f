"""Timed tasks that run on any release, since they use the public interface alone. `against_release.py` drives them.

Each line of standard input names a task, and the answer is a line of JSON with the figures of one call. A link is named
by its protocol and options, as in `link brq snr_db=10 subbands=8`.
"""

import ast
import json
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from numba.core import event

import ems_phy

Figures = dict[str, float]
Task = Callable[[], Figures]
RNG = np.random.default_rng(0)
SLOTS = 500
PACKET_BYTES = 1500


def timed(work: Callable[[], float]) -> Task:
    """`work` gives how much it did. Its speed leaves out the time that went to compiling."""

    def call() -> Figures:
        compiling, start = list[float](), time.perf_counter()
        with event.install_timer("numba:compiler_lock", compiling.append):
            done = work()
        return {"speed": done / (time.perf_counter() - start - sum(compiling))}

    return call


def decode(code: str, arithmetic: str, rule: str) -> Task:
    """Mbit, from float LLRs to bits at 10 full iterations."""
    if code == "nr":
        k, (graph, llrs) = 8448, ems_phy.NrCode(8448, 16896).recover(RNG.standard_normal((8, 16896))).needed()
    else:
        own = ems_phy.load_code(Path(os.environ["EMS_PHY_SHARED"]) / "matrices" / code)
        k, graph, llrs = len(own.positions), own.graph, RNG.standard_normal((1024, own.graph.bits), np.float32)  # type: ignore[union-attr]
    decoder = ems_phy.Decoder(rule, iterations=10, arithmetic=arithmetic, early_stop=False)
    frames = np.ascontiguousarray(llrs, np.float32)
    return timed(lambda: sum(len(decoder.decode(graph, frames).bits) for _ in range(5)) * k / 1e6)


def ber() -> Task:
    """Mbit, from source to count."""
    options: dict[str, Any] = {"ebn0_db": 3, "iterations": 20, "max_frames": 20_000, "workers": 1}
    return timed(lambda: ems_phy.ber("nr:1024:2048", **options)[0].frames * 1024 / 1e6)


def options_of(words: tuple[str, ...]) -> dict[str, Any]:
    return {name: ast.literal_eval(value) for name, value in (word.split("=") for word in words)}


@cache
def tuned(protocol: str, *words: str) -> Any:
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, EMS_PHY_CACHE=empty):
        return ems_phy.tune(protocol, **options_of(words))


def tune(protocol: str, *words: str) -> Task:
    """Points, from an empty cache. Only the first call counts."""
    return timed(lambda: bool(tuned(protocol, *words)))


def run(protocol: str, words: tuple[str, ...], slots: int, seed: int) -> Any:
    options = options_of(words)
    channel = options.get("channel", "rayleigh")
    return ems_phy.measure(tuned(protocol, *words), options["snr_db"], slots, channel=channel, seed=seed)


def link(protocol: str, *words: str) -> Task:
    """Slots. Each call meets new gains, as a long run does."""
    seeds = count(1)
    run(protocol, words, SLOTS, 0)
    return timed(lambda: run(protocol, words, SLOTS, next(seeds)).slots)


def throughput(protocol: str, *words: str) -> Task:
    """With real bits, and the delay at which it is reached. Each call meets new gains, the same in every release."""
    seeds = count()

    def call() -> Figures:
        counts = run(protocol, words, 4 * SLOTS, next(seeds))
        return {"throughput": counts.throughput(tuned(protocol, *words).n).value, "delay": counts.delay().value}

    return call


def ends(protocol: str, *words: str) -> Task:
    """Each end's own time, for packets that wait and for symbols that are given. The channel's time is left out."""
    snr, chosen = 10 ** (options_of(words)["snr_db"] / 10), tuned(protocol, *words)
    transmitter, receiver, clock = ems_phy.Transmitter(chosen), ems_phy.Receiver(chosen), time.perf_counter
    packet = RNG.bytes(PACKET_BYTES)

    def call() -> Figures:
        sending, receiving, packets = 0.0, [], 0
        for variance in (1 / RNG.exponential(snr, 2 * SLOTS)).tolist():
            start = clock()
            while transmitter.pending < 64 * PACKET_BYTES:
                transmitter.write(packet)
            header, symbols = transmitter.send()
            sending += clock() - start
            noisy = symbols + np.sqrt(variance / 2) * RNG.standard_normal(2 * len(symbols)).view(np.complex128)
            start = clock()
            report = receiver.receive(header, noisy, variance)
            packets += receiver.read().count(packet)
            receiving.append(clock() - start)
            start = clock()
            transmitter.hear(report)
            sending += clock() - start
        return {
            "transmitter": len(receiving) / sending,
            "receiver": len(receiving) / sum(receiving),
            "payload bits": 8 * PACKET_BYTES * packets / len(receiving),
            "p99": float(np.quantile(receiving, 0.99)),
        }

    call()
    return call


@cache
def task(line: str) -> Task:
    name, *words = line.split()
    kinds: list[Callable[..., Task]] = [decode, ber, tune, link, throughput, ends]
    return next(kind for kind in kinds if kind.__name__ == name)(*words)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        print(json.dumps(task(line)()), flush=True)
