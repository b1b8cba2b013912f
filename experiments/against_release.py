"""Speed of this checkout as ratios to an earlier release in the same run, with AVX-512 and with AVX2.

Usage: python experiments/against_release.py [decoder] [ber] [links] [first-run] [workers] [growth]

It needs the git history. The matrices are read from $EMS_PHY_SHARED/matrices, and left out without it.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

RELEASE = "03692a4"
HERE = Path(__file__).resolve().parent.parent
THEN = HERE / ".venv" / f"release-{RELEASE}"
AVX2 = {"NUMBA_CPU_NAME": "znver3", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2,+popcnt,+lzcnt,+f16c,+cmov"}
TARGETS: dict[str, dict[str, str]] = {"this CPU": {}, "AVX2": AVX2}
LINKS = list(product(("brq", "brq-ems", "ems-3"), (10, 20)))
MATRICES = ("WIMAX_288_576.alist", "MACKAY_504_1008.alist")


def environment(tree: Path, more: dict[str, str]) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(tree)} | more


def speeds_of(tasks: list[str], target: dict[str, str], rounds: int) -> dict[str, NDArray[np.float64]]:
    """Then and now, by round. All take turns, since a shared machine's speed drifts; a ratio is the rounds' median."""
    command = [sys.executable, str(HERE / "experiments/speed_tasks.py")]
    with ExitStack() as stack:
        pipes = (
            subprocess.Popen(command, stdin=-1, stdout=-1, text=True, env=environment(tree, target))
            for tree in (THEN, HERE)
        )
        workers = list(map(stack.enter_context, pipes))

        def speed(worker: subprocess.Popen[str], task: str) -> float:
            assert worker.stdin and worker.stdout
            print(task, file=worker.stdin, flush=True)
            return float(worker.stdout.readline())

        calls = [[[speed(worker, task) for worker in workers] for task in tasks] for _ in range(rounds)]
    return dict(zip(tasks, np.transpose(calls, (1, 2, 0)), strict=True))


def decoder() -> Iterator[str]:
    codes = ["nr", *MATRICES * ("EMS_PHY_SHARED" in os.environ)]
    for name, target in TARGETS.items():
        for rule in ("int8 min-sum", "int16 min-sum", "int16 min-star"):
            speeds = speeds_of([f"decode {code} {rule}" for code in codes], target, 100)
            for task, (then, now) in speeds.items():
                on_nr = np.median(now / speeds[f"decode nr {rule}"][0])
                yield f"{task}, {name}: {compared(then, now, 'Mbit/s')}, {on_nr:.2f} times its NR figure"


def compared(then: NDArray[np.float64], now: NDArray[np.float64], unit: str) -> str:
    return f"{np.median(now):.0f} {unit}, {np.median(now / then):.2f} times {RELEASE}"


def ratios(tasks: list[str], unit: str, rounds: int) -> Iterator[str]:
    for name, target in TARGETS.items():
        for task, (then, now) in speeds_of(tasks, target, rounds).items():
            yield f"{task}, {name}: {compared(then, now, unit)}"


def ber() -> Iterator[str]:
    return ratios(["ber"], "Mbit/s", 20)


def links() -> Iterator[str]:
    return ratios([f"link {protocol} {snr_db}" for protocol, snr_db in LINKS], "slots/s", 20)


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
    def cold(tree: Path) -> float:
        with tempfile.TemporaryDirectory() as empty:
            return cost("simulate --slots 250 --workers 1", tree, {"NUMBA_CACHE_DIR": empty, "EMS_PHY_CACHE": empty})[1]

    then, now = cold(THEN), cold(HERE)
    yield f"a first simulate, compiling included: {now:.0f} s of CPU, {now / then:.2f} of {RELEASE}'s"


def workers() -> Iterator[str]:
    cost("simulate --protocol brq --slots 500 --workers 1")
    one, two = (cost(f"simulate --protocol brq --slots 100000 --workers {count}")[0] for count in (1, 2))
    yield f"two workers on 100,000 slots: {one / two:.2f} times one"


def growth() -> Iterator[str]:
    run = "simulate --protocol brq --workers 1 --slots"
    pairs = {
        "slots": (f"{run} 3000", f"{run} 30000"),
        "slot length": (f"{run} 1000", f"{run} 1000 --n 40960"),
        "points": (f"{run} 500 --snr-db 10,11", f"{run} 500 --snr-db 10:29:1"),
    }
    for name, (small, large) in pairs.items():
        for words in (small, large)[: 1 if name == "slots" else 2]:
            cost(words)  # which tunes it
        before, after = cost(small), cost(large)
        yield f"ten times the {name}: {after[1] / before[1]:.1f} times the time, {after[2] / before[2]:.2f} the memory"


if __name__ == "__main__":
    parts = {part.__name__.replace("_", "-"): part for part in (decoder, ber, links, first_run, workers, growth)}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    if not (THEN / "ems_phy").exists():
        THEN.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=HERE, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x"], cwd=THEN, input=archive, check=True)
    for name in sys.argv[1:] or parts:
        for line in parts[name]():
            print(line, flush=True)
