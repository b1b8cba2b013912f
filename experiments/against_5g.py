"""The tables and figures of `docs/against-5g.md`, from the results of the study.

ems-phy run against-5g --out results/5g
python experiments/against_5g.py results/5g docs/images
"""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import ems_phy
from ems_phy.reporting.plots.layout import canvas, entitle, legend, logarithmic_y, save, styled
from ems_phy.reporting.plots.marks import Looks
from ems_phy.results.records import SimulateResult
from ems_phy.results.store import read_stores
from ems_phy.simulation.intervals import GROUPS, ratio_of_pairs
from ems_phy.support.arrays import Floats

Options = dict[str, Any]

USES_A_CONTROL_BIT = 3
"""As on QPSK at a code rate of 1/3."""
_UNSET: Options = dict.fromkeys(("interference", "latency", "load", "shaping", "retransmissions", "target_bler"))
_BASE = _UNSET | {"channel": "doppler:0.02", "antennas": 1, "subbands": 1, "feedback_bits": 5, "feedback_loss": 0}
_BASE |= {"code": "auto", "demapper": "auto", "adapt": False}

USUAL: Options = {"protocol": "harq-nr"}
BEST_TARGET = USUAL | {"target_bler": "best"}
SIZED = BEST_TARGET | {"adapt": True, "retransmissions": "sized"}
STRONGEST = SIZED | {"demapper": "iterative"}
HARQ: Options = {"protocol": "harq-inr", "adapt": True}
BRQ: Options = {"protocol": "brq-ems", "adapt": True}
ON_NRS_MODEM = BRQ | {"shaping": 0, "demapper": "exact"}
STEADY: Options = {"channel": "awgn", "interference": "0.3:15"}
CAUSES = {
    "The usual NR": USUAL,
    "MCS table 2 and the best target": BEST_TARGET,
    "Prediction": BEST_TARGET | {"adapt": True},
    "Sized retransmissions": SIZED,
    "Appending: `brq-ems` on NR's code and modem": ON_NRS_MODEM | {"code": "nr"},
    "The code: ours, on NR's modem": ON_NRS_MODEM,
    "Shaping": BRQ | {"demapper": "exact"},
    "Iterative demapping": BRQ,
}
CONDITIONS: dict[str, Options] = {
    "Base case": {},
    "Two antennas": {"antennas": 2},
    "Interference": {"interference": "0.3:15"},
    "Interference, steady 20 dB": STEADY,
    "Every impairment": {"subbands": 4, "feedback_loss": 0.01},
}
_IN_THE_LEGEND = {"harq-nr 10% target": "the usual NR", "harq-nr adapted sized best target": "the strongest NR"}


class Run(NamedTuple):
    settings: Options
    result: SimulateResult
    batches: Floats
    """The delivered bits and the slots of each. Runs on real codes with one channel meet the same gains in each."""

    def by_group(self, batches: int) -> Floats:
        """The throughput in each group of its first batches."""
        bits, slots = np.array([part.sum(axis=0) for part in np.array_split(self.batches[:batches], GROUPS)]).T
        return np.asarray(bits / slots)


class Study:
    def __init__(self, folder: Path) -> None:
        store, self.runs = read_stores([folder]), list[Run]()
        for point, result in zip(store.requests(), store.results(), strict=True):
            assert isinstance(result, SimulateResult)
            batches = [counts for _, counts in sorted(store.batches[point["key"]].items())]
            sums = np.array([(counts["delivered_bits"], counts["slots"]) for counts in batches], np.float64)
            self.runs.append(Run(point["settings"], result, sums))

    def all_with(self, options: Options, swept: str = "") -> list[Run]:
        """Those that differ from the base case in just these options, and in any value of the swept one."""
        wanted = {name: value for name, value in (_BASE | options).items() if name != swept}
        found = [run for run in self.runs if all(run.settings[name] == value for name, value in wanted.items())]
        return [run for run in found if not swept or run.settings[swept] is not None]

    def one(self, options: Options) -> Run:
        """On a steady channel the study runs our protocols at a fixed rate."""
        fixed = options.get("channel") == "awgn" and options["protocol"] != "harq-nr"
        [run] = self.all_with(options | {"adapt": False} if fixed else options)
        return run


def throughput(run: Run) -> str:
    return f"{run.result.throughput:.3f} ± {run.result.throughput_ci[1] - run.result.throughput:.3f}"


def latency(run: Run) -> str:
    return f"{run.result.latency:.1f}, {run.result.latency_p99}"


def gain(run: Run, over: Run, factor: float = 1.0) -> str:
    """On the batches that both have, paired."""
    shared = min(len(run.batches), len(over.batches))
    ratio, _, high = ratio_of_pairs(np.column_stack([factor * run.by_group(shared), over.by_group(shared)]))
    return f"{100 * (ratio - 1):+.1f} ± {100 * (high - ratio):.1f}%"


def left_by_control(run: Run) -> float:
    """The share of all uses that is left for data, if headers and reports take theirs."""
    result = run.result
    assert result.header_bits_per_slot and result.feedback_bits_per_slot
    return result.n / (result.n + USES_A_CONTROL_BIT * (result.header_bits_per_slot + result.feedback_bits_per_slot))


def print_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print("| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|")
    print("\n".join("| " + " | ".join(row) + " |" for row in rows), end="\n\n")


def print_causes(study: Study) -> None:
    runs, strongest = {name: study.one(options) for name, options in CAUSES.items()}, study.one(STRONGEST)
    steps = ["", *map(gain, list(runs.values())[1:], runs.values())]
    rows = [[name, throughput(run), step, latency(run)] for (name, run), step in zip(runs.items(), steps, strict=True)]
    print_table(["Each row adds", "Throughput", "Over the row above", "Latency"], rows)
    others = {"The strongest NR": STRONGEST, "`harq-inr --adapt`": HARQ, "`ems-3`": {"protocol": "ems-3"}}
    others |= {"`brq-ems --adapt` on NR's modem": ON_NRS_MODEM, "`brq-ems --adapt`": BRQ}
    rows = []
    for name, run in zip(others, map(study.one, others.values()), strict=True):
        left, result = left_by_control(run), run.result
        bits = f"{result.header_bits_per_slot} + {result.feedback_bits_per_slot:.1f}"
        gains = [gain(run, strongest, factor) for factor in (1, left / left_by_control(strongest))]
        free, charged = ["", ""] if run is strongest else gains
        rows.append([name, throughput(run), free, latency(run), bits, f"{left * result.throughput:.3f}", charged])
    print_table(["", "Throughput", "Gain", "Latency", "Control bits", "With those charged", "Gain then"], rows)


def print_conditions(study: Study) -> None:
    rows = []
    for name, condition in CONDITIONS.items():
        usual, strongest, harq, brq = (study.one(scheme | condition) for scheme in (USUAL, STRONGEST, HARQ, BRQ))
        latencies = f"{strongest.result.latency:.1f} and {brq.result.latency:.1f}"
        rows.append([name, *map(throughput, (usual, strongest, harq, brq)), gain(brq, strongest), latencies])
    print_table(["", "Usual NR", "Strongest NR", "`harq-inr`", "`brq-ems`", "Its gain", "Mean latencies"], rows)


def print_equal_latencies(study: Study) -> None:
    quick, rows = BEST_TARGET | {"adapt": True, "demapper": "iterative", "latency": 1.45}, []
    pairs = [(quick, HARQ | {"latency": 1.45}), (quick, BRQ | {"latency": 1.45}), (STRONGEST, BRQ | {"latency": 4.4})]
    for nr, ours in ([study.one(options) for options in pair] for pair in pairs):
        rows.append([f"`{ours.result.protocol}`", throughput(ours), latency(ours), throughput(nr), latency(nr)])
        rows[-1].append(gain(ours, nr))
    print_table(["", "Throughput", "Latency", "NR's throughput", "NR's latency", "Gain"], rows)


def packet_latency(run: Run) -> list[str]:
    """The mean and the 99th percentile."""
    result = run.result
    if not (result.packet_latency and result.packet_latency_ci and result.packet_latency_p99_ci):
        return ["overloaded", ""]
    mean = "{:.1f} [{:.1f}, {:.1f}]".format(result.packet_latency, *result.packet_latency_ci)
    return [mean, "{} [{}, {}]".format(result.packet_latency_p99, *result.packet_latency_p99_ci)]


def under_load(study: Study, code: str) -> dict[str, dict[str, list[Run]]]:
    """By channel and by scheme. On the steady channel NR's calibration does not hold, so the codes there are real."""
    fading = {"the usual NR": USUAL, "the strongest NR": STRONGEST, "brq-ems": BRQ}
    steady = {"the strongest NR": STRONGEST | STEADY, "brq-ems": BRQ | STEADY | {"adapt": False}}
    return {
        "Base case": {name: study.all_with(options | {"code": code}, "load") for name, options in fading.items()},
        "Interference, steady 20 dB": {name: study.all_with(options, "load") for name, options in steady.items()},
    }


def print_loads(study: Study) -> None:
    rows = [
        [channel, f"{nr.result.load:g}", *packet_latency(nr), *packet_latency(brq)]
        for channel, schemes in under_load(study, "auto").items()
        for nr, brq in zip(schemes["the strongest NR"], schemes["brq-ems"], strict=True)
    ]
    print_table(["", "Load", "Strongest NR, mean", "99%", "`brq-ems`, mean", "99%"], rows)


@styled()
def draw_loads(study: Study, stem: Path) -> None:
    (figure, panels), looks = canvas(2, 2, (4.2, 2.9), sharex="col", sharey="row"), Looks()
    quantities = {"packet_latency": "Mean packet latency (slots)", "packet_latency_p99": "99th percentile (slots)"}
    for column, (channel, schemes) in enumerate(under_load(study, "calibrated").items()):
        for axes, (field, label) in zip(panels[column::2], quantities.items(), strict=True):
            for name, runs in schemes.items():
                shown = [run.result for run in runs if not run.result.overloaded]
                values, ends = (np.array([getattr(r, each) for r in shown]) for each in (field, f"{field}_ci"))
                style = looks.of(name, shown[0].protocol).points(capsize=2, elinewidth=0.7, label=name)
                axes.errorbar([result.load or 0 for result in shown], values, np.abs(ends.T - values), **style)
            logarithmic_y(axes)
            axes.set_ylabel("" if column else label)
        panels[column].set_title(f"{channel}; {shown[0].kind or 'real code'}s", fontsize=9)
        panels[column + 2].set_xlabel("Offered load (bit per real channel use)")
    entitle(figure, "", "1500-byte packets, 4 processes, 95% intervals. Loads that a link cannot carry are left out")
    legend(figure)
    save(figure, stem, ["png"])


def main(results: Path, images: Path) -> None:
    study = Study(results)
    for show in (print_causes, print_conditions, print_equal_latencies, print_loads):
        show(study)
    draw_loads(study, images / "against-5g-load")
    swept = [run.result for run in study.runs if run.result.code == "calibrated" and not run.result.load]
    ems_phy.plot(swept, labels=_IN_THE_LEGEND, out=images / "against-5g.png")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
