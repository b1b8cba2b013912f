"""The figures of the paper, with measurements laid over them."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ems_phy.campaign.limit_job import ALL_PROTOCOLS
from ems_phy.commands.inputs.channels import law_of
from ems_phy.commands.limits import limits
from ems_phy.commands.stored import load_results
from ems_phy.link.draws import NORMALS, Draws
from ems_phy.link.run import run_link
from ems_phy.link.watch import Slot
from ems_phy.modem.information import capacity
from ems_phy.reporting.plots.results import measurements
from ems_phy.reporting.plots.style import DELAY, SNR, THROUGHPUT, canvas, colour, legend, save
from ems_phy.results.records import LimitResult, SimulateResult
from ems_phy.tuning.ideal import ideal_link
from ems_phy.tuning.target import Target

_SHOWN_GAINS = (1.2, 3.0, 0.7, 16.0)


def _curves(found: list[LimitResult], measured: list[SimulateResult], axis: str, title: str) -> Figure:
    figure, [axes] = canvas(size=(6, 5))
    curves = {
        protocol: [result for result in found if result.protocol == protocol] for protocol in reversed(ALL_PROTOCOLS)
    }
    x = [getattr(result, axis) for result in curves["brq"]]
    axes.plot(x, [result.ergodic for result in curves["brq"]], "k--", lw=1, label="ergodic capacity")
    for protocol, curve in curves.items():
        axes.plot(x, [result.throughput for result in curve], color=colour(protocol), lw=1.3, label=protocol)
    groups = defaultdict(list)
    for result in measured:
        groups[result.protocol, result.kind].append(result)
    for (protocol, kind), group in groups.items():
        label = f"{protocol}, {kind or 'measured'}"
        measurements(axes, [getattr(result, axis) for result in group], group, label, filled=not kind)
    axes.set(xlabel=DELAY if axis == "delay" else SNR, ylabel=THROUGHPUT, title=title)
    figure.legend(loc="outside lower center", ncols=4, fontsize=8)
    return figure


def _unresolved() -> Figure:
    """HARQ-INR and BRQ, each at its best rate for 10 dB and delay 2.5, on the same four gains."""
    figure, panels = canvas(2, size=(4.4, 3.8), sharey=True)
    for axes, name in zip(panels, ("harq-inr", "brq"), strict=True):
        seen: list[Slot] = []
        link = ideal_link(Target(name, law_of("rayleigh"), snr_db=10.0, delay=2.5, n=1))
        gains = np.resize(_SHOWN_GAINS, (link.deadline + 1, 1))
        run_link(link, Draws(gains, np.zeros((len(gains), NORMALS))), 1, observe=seen.append)
        x, information = np.arange(1, len(seen) + 1), capacity([slot.gain for slot in seen])
        after, new = np.array([(slot.unresolved, slot.new_bits) for slot in seen]).T
        carried = after + information - new
        axes.bar(x - 0.2, carried, 0.38, color=colour(name), alpha=0.4, label="unresolved from before")
        axes.bar(x - 0.2, new, 0.38, carried, color=colour(name), label="appended")
        axes.bar(x + 0.2, information, 0.38, after, color="#555555", label="received, C(h)")
        axes.bar(x[-1] + 0.2, after[-1], 0.38, color="white", edgecolor="#555555", hatch="///", label="wasted")
        axes.axhline(0, color="k", lw=0.8)
        axes.set(title=name, xlabel="Slot", xticks=x, ylim=(-1.4, 3.6))
        legend(axes, ncols=2, loc="upper center")
    panels[0].set_ylabel("Information (bit per real channel use)")
    return figure


def figures(
    out: str | Path,
    *,
    measured: Sequence[str | Path] = (),
    channel: str = "rayleigh",
    workers: int | None = None,
    progress: bool = False,
) -> list[Path]:
    """Write each figure as PNG and PDF. Points in the `measured` folders appear where they fit."""
    name, folder = law_of(channel).name, Path(out)
    folders = [measured] if isinstance(measured, str | Path) else measured
    points = [r for r in load_results(*folders) if isinstance(r, SimulateResult) and r.channel == name]
    delays = [1.05, 1.1, 1.17, 1.25, 1.37, *np.arange(1.5, 6.01, 0.125).tolist()]
    by_delay = limits(snr_db=[10, 30], delay=delays, channel=channel, workers=workers, progress=progress)
    by_snr = limits(snr_db="0:30:2", delay=[2.5, 4.5], channel=channel, workers=workers, progress=progress)
    drawn = {"unresolved-information": _unresolved()}
    for snr_db in (10, 30):
        found, over = [r for r in by_delay if r.snr_db == snr_db], [r for r in points if r.snr_db == snr_db]
        drawn[f"throughput-by-delay-{snr_db}db"] = _curves(found, over, "delay", f"Mean SNR {snr_db} dB, {name} fading")
    for delay in (2.5, 4.5):
        found, over = [r for r in by_snr if r.delay == delay], [r for r in points if r.max_delay == delay]
        drawn[f"throughput-by-snr-delay-{delay}"] = _curves(
            found, over, "snr_db", f"Mean delay at most {delay} slots, {name} fading"
        )
    return [path for stem, figure in drawn.items() for path in save(figure, folder / stem)]
