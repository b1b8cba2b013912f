"""The figures of the paper, with measurements laid over them."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ems_phy.campaign.limit_job import ALL_PROTOCOLS
from ems_phy.commands.channels import law_of
from ems_phy.commands.limits import limits
from ems_phy.commands.stored import load_results
from ems_phy.modem.information import capacity
from ems_phy.options.commands import FiguresOptions
from ems_phy.options.declaration import Given, command, first_of
from ems_phy.reporting.names import label_of
from ems_phy.reporting.plots.layout import canvas, entitle, legend, save, styled
from ems_phy.reporting.plots.marks import Looks, draw_series
from ems_phy.reporting.series import Panel, in_common, series_of
from ems_phy.reporting.units import Units
from ems_phy.results.records import LimitResult, SimulateResult
from ems_phy.simulation.draws import NORMALS, Draws
from ems_phy.simulation.observer import Slot
from ems_phy.simulation.run import run_link
from ems_phy.support.errors import Notice
from ems_phy.tuning.ideal import ideal_link
from ems_phy.tuning.target import Target

_SHOWN_GAINS = (1.2, 3.0, 0.7, 16.0)


@styled()
def _curves(found: list[LimitResult], measured: list[SimulateResult], axis: str, title: str, units: Units) -> Figure:
    (figure, [axes]), looks, found = canvas(size=(6.4, 4.6)), Looks(), list(map(units.scaled, found))
    curves = {protocol: [r for r in found if r.protocol == protocol] for protocol in reversed(ALL_PROTOCOLS)}
    x = [getattr(result, axis) for result in curves["brq"]]
    axes.plot(x, [result.ergodic for result in curves["brq"]], "k--", lw=1, label="ergodic capacity")
    for index, (protocol, curve) in enumerate(curves.items()):
        style = looks.of(f"{protocol}, limit", protocol).points(0.85, markevery=(index / 50, 0.14))
        axes.plot(x, [result.throughput for result in curve], label=f"{protocol}, limit", **style)
    measured, held = list(map(units.scaled, measured)), "max_delay" if axis == "delay" else axis
    for label, line in series_of(Panel(held, measured)).items() if measured else ():
        draw_series(axes, line, axis, "throughput", label, looks.of(label, line[0].protocol), with_limits=False)
    axes.set(xlabel=label_of(axis, units), ylabel=label_of("throughput", units))
    entitle(figure, title, "Limits with Gaussian input" + (f". Measured: {in_common(measured)}" if measured else ""))
    legend(figure)
    return figure


@styled()
def _unresolved(units: Units) -> Figure:
    """HARQ-INR and BRQ, each at its best rate for 10 dB and delay 2.5, on the same four gains."""
    figure, panels = canvas(2, size=(4.4, 3.8), sharey=True)
    for axes, name in zip(panels, ("harq-inr", "brq"), strict=True):
        seen: list[Slot] = []
        link = ideal_link(Target(protocol=name, channel=law_of("rayleigh"), snr_db=10.0, delay=2.5, n=1))
        gains = np.resize(_SHOWN_GAINS, (link.deadline + 1, 1))
        run_link(link, Draws(gains, np.zeros((len(gains), NORMALS))), 1, observe=seen.append)
        x, information = np.arange(1, len(seen) + 1), units.factor * capacity([slot.gain for slot in seen])
        after, new = units.factor * np.array([(slot.unresolved, slot.new_bits) for slot in seen]).T
        carried = after + information - new
        axes.bar(x - 0.2, carried, 0.38, color="#F4C7A5", label="unresolved from before")
        axes.bar(x - 0.2, new, 0.38, carried, color="#D55E00", hatch="..", label="appended")
        axes.bar(x + 0.2, information, 0.38, after, color="#333333", label="received, C(h)")
        axes.bar(x[-1] + 0.2, after[-1], 0.38, color="white", edgecolor="#555555", hatch="///", label="wasted")
        axes.axhline(0, color="k", lw=0.8)
        axes.use_sticky_edges = False
        axes.set(title=name, xlabel="Slot", xticks=x)
    panels[0].set_ylabel(f"Information (bit per {units.use})")
    entitle(
        figure, "", "Ideal codes with Gaussian input, at their best rates for Rayleigh fading at 10 dB and delay 2.5"
    )
    legend(figure)
    return figure


@command(FiguresOptions)
def figures(given: Given) -> list[Path]:
    """Write each figure as PNG and PDF. Points in the `measured` folders appear where they fit."""
    options = first_of(FiguresOptions, given)
    name, folder = law_of(options.channel).name, Path(options.out)
    stored, units, placed = load_results(*given.get("measured", ())), Units(options.complex), set[int]()
    theory = partial(limits, channel=options.channel, workers=options.workers, progress=options.progress)
    on_channel = [r for r in stored if isinstance(r, SimulateResult) and r.channel == name]
    points = [r for r in on_channel if r.antennas == 1 and not (r.interference or r.load)]
    delays = [1.05, 1.1, 1.17, 1.25, 1.37, *np.arange(1.5, 6.01, 0.125).tolist()]
    by_delay = theory(snr_db=[10, 30], delay=delays)
    by_snr = theory(snr_db="0:30:2", delay=[2.5, 4.5])
    drawn = {"unresolved-information": _unresolved(units)}
    for snr_db in (10, 30):
        found, over = [r for r in by_delay if r.snr_db == snr_db], [r for r in points if r.snr_db == snr_db]
        drawn[f"throughput-by-delay-{snr_db}db"] = _curves(
            found, over, "delay", f"Mean SNR {snr_db} dB, {name} fading", units
        )
        placed |= set(map(id, over))
    for delay in (2.5, 4.5):
        found, over = [r for r in by_snr if r.delay == delay], [r for r in points if r.max_delay == delay]
        drawn[f"throughput-by-snr-delay-{delay}"] = _curves(
            found, over, "snr_db", f"Mean delay at most {delay} slots, {name} fading", units
        )
        placed |= set(map(id, over))
    if left_out := len(stored) - len(placed):
        fitting = f"{name} fading at 10 or 30 dB, or at a delay of 2.5 or 4.5"
        fitting += ", with one antenna and no interference or load"
        warnings.warn(
            f"{left_out} measured points are in no figure, which take simulate on {fitting}", Notice, stacklevel=3
        )
    return [path for stem, figure in drawn.items() for path in save(figure, folder / stem)]
