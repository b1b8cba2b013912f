"""Plots of results. Lines are limits; markers with error bars are measurements."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ems_phy.reporting.losses import losses
from ems_phy.reporting.names import point_name, value_of, varying
from ems_phy.reporting.plots.series import AXES, DASHES, LOGARITHMIC, SERIES, curves
from ems_phy.reporting.plots.shares import share_plot
from ems_phy.reporting.plots.style import DELAY, THROUGHPUT, canvas, colour, entitle, legend, marker
from ems_phy.results.records import BerResult, LimitResult, Result, SimulateResult

_SHADES = {
    "sampling": None,
    "unknown": "#FFFFFF",
    "code": "#6A51A3",
    "finite length": "#9E9AC8",
    "modulation": "#FDD0A2",
    "radio": "#C51B7D",
    "adaptation": "#BDBDBD",
    "fixed rate": "#E6550D",
    "reports": "#41AB5D",
    "deadline": "#6BAED6",
    "delay": "#D9D9D9",
}
_MOST_BARS = 30


def measurements(
    axes: Axes, x: Sequence[float], results: Sequence[SimulateResult], label: str, filled: bool = True
) -> None:
    y, protocol = np.array([result.throughput for result in results]), results[0].protocol
    errors = np.abs(np.array([result.throughput_ci for result in results]).T - y)
    axes.errorbar(
        x,
        y,
        errors,
        fmt=marker(protocol),
        color=colour(protocol),
        mfc=None if filled else "none",
        ms=5,
        capsize=2,
        label=label,
    )


def throughput_plot(results: Sequence[SimulateResult]) -> Figure:
    axes_of_all = [name for name in AXES if all(value_of(result, name) is not None for result in results)]
    axis = max(axes_of_all, key=lambda name: len({value_of(result, name) for result in results}))
    second = {
        "deadline": "outage",
        "max_outage": "outage",
        "fixed_rate": "delay",
        "gain_error_db": "delay",
        "gain_step_db": "delay",
    }.get(axis)
    figure, panels = canvas(2 if second else 1)
    axes, dashes = panels[0], defaultdict[str, Iterator[str]](lambda: cycle(DASHES))
    for label, curve in curves(results, axis, ["protocol", *SERIES]):
        x, protocol = [getattr(result, axis) for result in curve], curve[0].protocol
        dash = next(dashes[protocol])
        axes.plot(
            x,
            [np.nan if result.matched_limit is None else result.matched_limit for result in curve],
            dash,
            color=colour(protocol),
            lw=1,
            marker="_" if len(set(x)) == 1 else None,
            ms=24,
        )
        measurements(
            axes, x, curve, label if label.endswith(kind := curve[0].kind) else f"{label}, {kind}", filled=dash == "-"
        )
        if second:
            y, bounds = (np.array([getattr(result, name) for result in curve]) for name in (second, f"{second}_ci"))
            panels[1].errorbar(
                np.array(x)[y > 0],
                y[y > 0],
                np.abs(bounds.T - y)[:, y > 0],
                fmt=marker(protocol) + dash,
                color=colour(protocol),
                lw=0.6,
                capsize=2,
            )
            panels[1].plot(
                np.array(x)[y == 0], bounds[y == 0, 1], ls="", marker=r"$\downarrow$", ms=10, color=colour(protocol)
            )
    axes.plot([], [], "k-", lw=1, label="lines: limits under the same conditions")
    axes.set(xlabel=AXES[axis], ylabel=THROUGHPUT, xscale="log" if axis in LOGARITHMIC else "linear")
    if second == "outage":
        panels[1].set(xlabel=AXES[axis], ylabel="Outage rate (arrows: upper bounds)", yscale="log")
    elif second:
        panels[1].set(xlabel=AXES[axis], ylabel=DELAY)
    legend(axes)
    return figure


def loss_plot(results: Sequence[SimulateResult]) -> Figure:
    """Each bar is the ergodic capacity, cut into the measured throughput and what each cause takes."""
    shown = results[:_MOST_BARS]
    figure, [axes] = canvas(size=(8, 1.7 + 0.32 * len(shown)))
    lost, rows = list(map(losses, shown)), range(len(shown))
    percent = np.array([100 / result.ergodic for result in shown])
    left = np.array([result.throughput for result in shown])
    axes.barh(rows, left * percent, color="#333333", label="measured throughput")
    tops = np.maximum([result.ergodic for result in shown], left)
    owed = np.zeros(len(shown))  # a cause that gains is set off against the next ones
    for cause, shade in _SHADES.items():
        owed += [entry.get(cause, 0.0) for entry in lost]
        width = np.clip(owed, 0, tops - left)
        if shade and any(cause in entry for entry in lost):
            label = "not broken down" if cause == "unknown" else f"lost to the {cause}"
            axes.barh(rows, width * percent, left=left * percent, color=shade, label=label)
        left, owed = left + width, owed - width
    names = ["protocol", "snr_db", *varying(shown, SERIES[1:-1]), "kind"]
    axes.set_yticks(range(len(shown)), [point_name(result, names) for result in shown], parse_math=False, fontsize=8)
    axes.set(xlabel="Share of the ergodic capacity (%)", ylim=(len(shown) - 0.4, -0.6), xlim=(0, 100))
    figure.legend(loc="outside lower center", ncols=3, fontsize=8)
    return figure


def delay_plot(results: Sequence[SimulateResult]) -> Figure:
    figure, panels = canvas(2, size=(5.2, 4), sharey=True)
    names = ["protocol", *varying(results, SERIES[:-1]), "kind"]
    dashes = defaultdict[str, Iterator[str]](lambda: cycle(DASHES))
    for result in results[:12]:
        dash = next(dashes[result.protocol])
        for axes, shares in zip(panels, (result.episode_delays, result.bit_delays), strict=True):
            slots, share = np.array(shares).reshape(-1, 2).T
            tail = np.cumsum(share[::-1])[::-1]
            axes.plot(
                slots,
                tail,
                dash,
                marker=marker(result.protocol),
                color=colour(result.protocol),
                ms=3,
                lw=0.8,
                label=point_name(result, names),
            )
    panels[0].set(
        xlabel="Length of an episode, d (slots)", ylabel="Measured share with delay of d or more", yscale="log"
    )
    panels[1].set(xlabel="From a bit's first sending to its delivery, d (slots)")
    legend(panels[0])
    return figure


def limit_plot(results: Sequence[LimitResult]) -> Figure:
    axis = "deadline" if all(result.deadline for result in results) else "delay"
    names = ["protocol", "snr_db", axis, "channel", "input", "n"]
    if len({result.snr_db for result in results}) >= len({getattr(result, axis) for result in results}):
        axis = "snr_db"
    figure, [axes] = canvas()
    dashes = defaultdict[str, Iterator[str]](lambda: cycle(DASHES))
    for label, curve in curves(results, axis, names):
        x, y = np.array([(getattr(result, axis), result.throughput) for result in curve]).T
        approximate = " (approximation)" * (curve[0].method != "exact")
        axes.plot(
            x,
            y,
            next(dashes[curve[0].protocol]),
            color=colour(curve[0].protocol),
            label=label + approximate,
            marker="_" if len(x) == 1 else None,
            ms=24,
        )
    axes.set(xlabel=AXES.get(axis, AXES["max_delay"]), ylabel=THROUGHPUT)
    legend(axes)
    return figure


def ber_plot(results: Sequence[BerResult]) -> Figure:
    figure, panels = canvas(2, size=(5.2, 4.4))
    for index, (label, curve) in enumerate(
        curves(results, "ebn0_db", ["code", "k", "sent", "pam", "channel", "decoder", "demapper"])
    ):
        x, bound, shade = (
            np.array([r.ebn0_db for r in curve]),
            np.array([r.upper_bound for r in curve]),
            f"C{index % 10}",
        )
        for axes, name in zip(panels, ("fer", "ber"), strict=True):
            y, limits = (np.array([getattr(result, field) for result in curve]) for field in (name, f"{name}_ci"))
            errors = np.abs(np.maximum(limits.T, y / 30) - y)
            axes.errorbar(
                x[~bound], y[~bound], errors[:, ~bound], fmt="o:", color=shade, ms=4, capsize=2, label=f"{label} "
            )
            axes.plot(x[bound], limits[bound, 1], ls="", marker=r"$\downarrow$", ms=10, color=shade)
        panels[0].plot(x, [result.normal_fer or np.nan for result in curve], "-", color=shade, lw=1)
    panels[0].plot([], [], "k-", lw=1, label="normal approximation")
    if any(result.upper_bound for result in results):
        panels[0].plot([], [], "k", ls="", marker=r"$\downarrow$", ms=10, label="no errors: 95% upper bound")
    floor = min(result.fer or result.fer_ci[1] for result in results) / 100
    panels[0].set(xlabel="Eb/N0 (dB)", ylabel="Frame error rate", yscale="log", ylim=(floor, 1.3))
    panels[1].set(xlabel="Eb/N0 (dB)", ylabel="Bit error rate", yscale="log")
    legend(panels[0])
    return figure


def plots_of(results: Sequence[Result]) -> Iterator[tuple[str, Figure]]:
    """Every plot that these results have, with its file name."""
    simulated = [result for result in results if isinstance(result, SimulateResult)]
    figures: dict[str, Figure] = {}
    if simulated:
        figures |= {
            "throughput": throughput_plot(simulated),
            "losses": loss_plot(simulated),
            "delays": delay_plot(simulated),
        }
        if shares := share_plot(simulated):
            figures["shares"] = shares
    if limits := [result for result in results if isinstance(result, LimitResult)]:
        figures["limits"] = limit_plot(limits)
    if rates := [result for result in results if isinstance(result, BerResult)]:
        figures["error-rates"] = ber_plot(rates)
    for name, figure in figures.items():
        entitle(figure, " / ".join(dict.fromkeys(result.title for result in results if result.title)))
        yield name, figure
