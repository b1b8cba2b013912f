"""Speed of this checkout as ratios to an earlier release in the same run. A CPU with AVX-512 also runs AVX2.

Usage: python experiments/against_release.py [PART ...], of those that are listed at the end of this file.

It needs the git history. The matrices are read from $EMS_PHY_SHARED/matrices, and left out without it.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from llvmlite import binding
from numpy.typing import NDArray
from scipy import stats

RELEASE = "1731d5b"
HERE = Path(__file__).resolve().parent.parent
THEN = HERE / ".venv" / f"release-{RELEASE}"
AVX2 = {"NUMBA_CPU_NAME": "znver3", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2,+popcnt,+lzcnt,+f16c,+cmov"}
HAS_AVX_512 = binding.get_host_cpu_features().get("avx512bw", False)
TARGETS: dict[str, dict[str, str]] = {"AVX-512": {}, "AVX2": AVX2} if HAS_AVX_512 else {"this CPU": {}}
MATRICES = ("WIMAX_288_576.alist", "MACKAY_504_1008.alist")
LINKS = [f"{protocol} snr_db={snr_db}" for protocol in ("brq", "brq-ems", "ems-3") for snr_db in (10, 20)]
SLOW_TO_TUNE = {
    "sub-bands": ["brq snr_db=10 subbands=8", "brq-ems snr_db=20 subbands=16", "ems-3 snr_db=20 subbands=8"],
    "a fixed modulation": [
        "brq snr_db=10 modulation=16",
        "brq-ems snr_db=20 modulation=64",
        "ems-3 snr_db=10 modulation=16",
    ],
    "adapt": [f"{protocol} snr_db=10 adapt=True channel='doppler:0.02'" for protocol in ("brq", "harq-inr")],
    "a deadline": [
        "ems snr_db=20 deadline=3 outage=0.001",
        "harq-inr snr_db=10 deadline=4 outage=0.001",
        "brq-ems snr_db=20 deadline=8 outage=0.001",
    ],
    "another n": ["brq snr_db=10 n=256", "brq snr_db=10 n=16384", "ems-3 snr_db=10 n=16384"],
}

Figures = dict[str, NDArray[np.float64]]
"""Each by round."""
Worker = Callable[[str], dict[str, float]]
"""Answers one of the tasks of `speed_tasks.py`."""


def environment(tree: Path, more: dict[str, str]) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(tree)} | more


@contextmanager
def worker_in(tree: Path, target: dict[str, str]) -> Iterator[Worker]:
    command, pipe = [sys.executable, str(HERE / "experiments/speed_tasks.py")], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment(tree, target)) as process:

        def answer(task: str) -> dict[str, float]:
            assert process.stdin and process.stdout
            print(task, file=process.stdin, flush=True)
            return dict(json.loads(process.stdout.readline()))

        yield answer


def in_turns(calls: list[tuple[Worker, str]], rounds: int) -> list[Figures]:
    """They take turns, since a shared machine's speed drifts. A ratio is the median of the rounds' ratios."""
    by_call = zip(*([worker(task) for worker, task in calls] for _ in range(rounds)), strict=True)
    return [{name: np.array([answer[name] for answer in answers]) for name in answers[0]} for answers in by_call]


def compared(then: NDArray[np.float64], now: NDArray[np.float64], unit: str) -> str:
    return f"{np.median(now):.0f} {unit}, {np.median(now / then):.2f} times {RELEASE}"


def speeds(tasks: list[str], unit: str, rounds: int) -> Iterator[str]:
    for name, target in TARGETS.items():
        with worker_in(THEN, target) as old, worker_in(HERE, target) as new:
            for task in tasks:
                then, now = in_turns([(old, task), (new, task)], rounds)
                yield f"{task}, {name}: {compared(then['speed'], now['speed'], unit)}"


def decoder() -> Iterator[str]:
    codes, rules = (
        ["nr", *MATRICES * ("EMS_PHY_SHARED" in os.environ)],
        ("int8 min-sum", "int16 min-sum", "int16 min-star"),
    )
    return speeds([f"decode {code} {rule}" for code in codes for rule in rules], "Mbit/s", 41)


def ber() -> Iterator[str]:
    return speeds(["ber"], "Mbit/s", 11)


def links() -> Iterator[str]:
    return speeds([f"link {link}" for link in LINKS], "slots/s", 15)


def ends() -> Iterator[str]:
    for name, target in TARGETS.items():
        with worker_in(THEN, target) as old, worker_in(HERE, target) as new:
            for link in LINKS:
                then, now = in_turns([(old, f"ends {link}"), (new, f"ends {link}")], 5)
                for end in ("transmitter", "receiver"):
                    payload = np.median(now[end] * now["payload bits"]) / 1e6
                    yield f"{link}, {name}, {end}: {payload:.1f} Mbit/s, {compared(then[end], now[end], 'slots/s')}"
                yield f"{link}, {name}, 99% of the receiver's slots: within {1e3 * np.median(now['p99']):.2f} ms"


def change(then: NDArray[np.float64], now: NDArray[np.float64]) -> str:
    """With its 95% confidence interval."""
    margin = stats.t.ppf(0.975, len(now) - 1) * stats.sem(now - then)
    return f"{now.mean():.4f}, {now.mean() / then.mean() - 1:+.2%} ± {margin / then.mean():.2%}"


def carried(old: Worker, new: Worker, link: str, rounds: int) -> str:
    then, now = in_turns([(old, f"throughput {link}"), (new, f"throughput {link}")], rounds)
    return "; ".join(f"{name} {change(then[name], now[name])}" for name in now)


def throughput() -> Iterator[str]:
    with worker_in(THEN, {}) as old, worker_in(HERE, {}) as new:
        yield from (f"{link}: {carried(old, new, link, 8)}" for link in LINKS)


def tuning() -> Iterator[str]:
    """From an empty cache, without the time to compile. What the tuned links carry does not depend on the CPU."""
    for name, target in TARGETS.items():
        with worker_in(THEN, target) as old, worker_in(HERE, target) as new:
            in_turns([(worker, f"tune {LINKS[0]}") for worker in (old, new)], 1)  # which loads what any point needs
            for kind, slow in SLOW_TO_TUNE.items():
                seconds = np.array([[1 / worker(f"tune {link}")["speed"] for worker in (old, new)] for link in slow])
                for link, (then, now) in zip(slow, seconds, strict=True):
                    more = "" if target else f"; {carried(old, new, link, 4)}"
                    yield f"{link}, {name}: {now:.1f} s, {then / now:.1f} times as fast{more}"
                then, now = seconds.sum(axis=0)
                yield f"all with {kind}, {name}: {then / now:.1f} times as fast as {RELEASE}"


def cost(words: str, tree: Path = HERE, more: dict[str, str] | None = None) -> tuple[float, float, float]:
    """Seconds on the clock and of CPU, and the peak memory in MB, of one command."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "ems_phy", *words.split()]
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, cwd=tree, env=environment(tree, more or {}), stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0, words
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def first_run() -> Iterator[str]:
    def cold(words: str, tree: Path, target: dict[str, str]) -> tuple[float, ...]:
        with tempfile.TemporaryDirectory() as empty:
            return cost(words.format(empty), tree, target | {"NUMBA_CACHE_DIR": empty, "EMS_PHY_CACHE": empty})

    then, now = np.transpose([[cold("run demo --out {}/demo", tree, {})[0] for tree in (THEN, HERE)] for _ in range(3)])
    yield f"the demo, compiling and tuning included: {np.median(now):.0f} s, {np.median(then / now):.2f} times as fast"
    for name, target in TARGETS.items():
        words = "simulate --slots 250 --workers 1"
        then, now = np.transpose([[cold(words, tree, target)[1] for tree in (THEN, HERE)] for _ in range(3)])
        yield f"a first simulate, compiling included, {name}: {compared(then, now, 's of CPU')}"


def workers() -> Iterator[str]:
    cost("simulate --protocol brq --slots 500 --workers 1")
    one, two = (cost(f"simulate --protocol brq --slots 100000 --workers {count}")[0] for count in (1, 2))
    yield f"two workers on 100,000 slots: {one / two:.2f} times one"


def growth() -> Iterator[str]:
    run = "simulate --protocol brq --workers 1 --slots"
    pairs = {
        "slots": (f"{run} 3000", f"{run} 30000"),
        "slot length": (f"{run} 1000", f"{run} 1000 --n 40960"),
        "packets": (f"{run} 3000 --load 0.8 --packet-bytes 400", f"{run} 3000 --load 0.8 --packet-bytes 40"),
        "points": (f"{run} 500 --snr-db 10,11", f"{run} 500 --snr-db 10:29:1"),
    }
    for name, (small, large) in pairs.items():
        for words in (small, large)[: 1 if name == "slots" else 2]:
            cost(words)  # which tunes it
        before, after = cost(small), cost(large)
        yield f"ten times the {name}: {after[1] / before[1]:.1f} times the time, {after[2] / before[2]:.2f} the memory"


if __name__ == "__main__":
    every = (decoder, ber, links, ends, throughput, tuning, first_run, workers, growth)
    parts = {part.__name__.replace("_", "-"): part for part in every}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(f"Usage: python experiments/against_release.py {' '.join(f'[{name}]' for name in parts)}")
    if not (THEN / "ems_phy").exists():
        THEN.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=HERE, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x"], cwd=THEN, input=archive, check=True)
    for name in sys.argv[1:] or parts:
        for line in parts[name]():
            print(line, flush=True)
