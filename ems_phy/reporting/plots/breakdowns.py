"""What lies behind each point's throughput: its losses, and the spread of its delays."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ems_phy.reporting.losses import losses
from ems_phy.reporting.names import point_name, varying
from ems_phy.reporting.plots.layout import canvas, entitle, legend, styled, wrapped
from ems_phy.reporting.plots.marks import Looks
from ems_phy.reporting.series import conditions_of, in_common
from ems_phy.results.records import SimulateResult
from ems_phy.support.arrays import Floats

_FILLS = {
    "sampling": None,
    "unknown": ("#FFFFFF", ""),
    "code": ("#8073AC", ""),
    "code and buffer": ("#8073AC", "--"),
    "code and receiver": ("#8073AC", "OO"),
    "finite length": ("#B2ABD2", "////"),
    "modulation": ("#FDD0A2", "...."),
    "load": ("#D9F0D3", "OO"),
    "latency": ("#FEE08B", "**"),
    "radio": ("#F1B6DA", "xxxx"),
    "adaptation": ("#C7EAE5", "++"),
    "fixed rate": ("#F4A582", "||||"),
    "reports": ("#A6DBA0", "\\\\\\\\"),
    "deadline": ("#92C5DE", "oo"),
    "delay": ("#E0E0E0", ""),
}
_MOST_BARS, _MOST_CURVES = 120, 9
T = TypeVar("T")


def _names(results: Sequence[SimulateResult]) -> list[str]:
    names = ["scheme", *varying(results, conditions_of(results))]
    return [point_name(result, names) for result in results]


def _spread(items: list[T], most: int) -> list[T]:
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, min(most, len(items)))]


def _some(results: Sequence[SimulateResult], most: int) -> tuple[list[SimulateResult], str]:
    """At most that many results, spread alike over each protocol's conditions; and what they share, in words."""
    alike = defaultdict(list)
    for result in results:
        alike[point_name(result, conditions_of(results))].append(result)
    groups = list(alike.values())
    chosen = groups if len(results) <= most else _spread(groups, max(most // max(map(len, groups)), 1))
    kept = {id(result) for group in chosen for result in group}
    shown = _spread([result for result in results if id(result) in kept], most)
    return shown, in_common(shown) + f"; {len(shown)} of the {len(results)} points" * (len(shown) < len(results))


def _gains(lost: list[dict[str, float]]) -> str:
    gaining = [cause for cause, fill in _FILLS.items() if fill and any(entry.get(cause, 0) < 0 for entry in lost)]
    return f"; gains of the {' and the '.join(gaining)} are set off against the losses to their right" * bool(gaining)


@styled()
def loss_plot(results: Sequence[SimulateResult], title: str) -> Figure:
    """A bar for each result: the ergodic capacity, cut into the measured throughput and what each cause takes."""
    shown, conditions = _some(results, _MOST_BARS)
    labels = [wrapped(name, 4.5) for name in _names(shown)]
    figure, [axes] = canvas(size=(9, 0.9 + len(shown) * (0.12 + 0.13 * max(label.count("\n") + 1 for label in labels))))
    lost, rows = list(map(losses, shown)), range(len(shown))
    percent = np.array([100 / result.ergodic for result in shown])
    left = np.array([result.throughput for result in shown])
    axes.barh(rows, left * percent, color="#333333", label="measured throughput")
    tops = np.maximum([result.ergodic for result in shown], left)
    owed = np.zeros(len(shown))  # a cause that gains is set off against the next ones
    for cause, fill in _FILLS.items():
        owed += [entry.get(cause, 0.0) for entry in lost]
        width = np.clip(owed, 0, tops - left)
        if fill and width.any():
            label = "not broken down" if cause == "unknown" else f"lost to the {cause}"
            look: dict[str, Any] = {"color": fill[0], "hatch": fill[1], "label": label}
            axes.barh(rows, width * percent, left=left * percent, ec="#555555", lw=0.3, **look)
        left, owed = left + width, owed - width
    axes.set_yticks(rows, labels, parse_math=False, fontsize=8)
    axes.set(xlabel="Share of the ergodic capacity (%)", ylim=(len(shown) - 0.4, -0.6), xlim=(0, max(tops * percent)))
    entitle(figure, title, conditions + _gains(lost))
    legend(figure)
    return figure


def _tail(shares: list[tuple[int, float]]) -> Floats:
    """The share with 1, 2, 3, ... turns or more. It is flat across the numbers that did not occur."""
    by_turns = dict(shares)
    falling = range(max(by_turns, default=0), 0, -1)
    return np.cumsum([by_turns.get(turns, 0.0) for turns in falling])[::-1]


@styled()
def delay_plot(results: Sequence[SimulateResult], title: str) -> Figure:
    (shown, conditions), looks = _some(results, _MOST_CURVES), Looks()
    figure, panels = canvas(2, size=(4.6, 3.8), sharey=True)
    for label, result in zip(_names(shown), shown, strict=True):
        look = looks.of(label, result.protocol)
        for axes, shares, stride in zip(
            panels, (result.episode_delays, result.bit_delays), (1, result.processes), strict=True
        ):
            tail = _tail(shares)
            style = look.points(0.75, lw=0.8, markevery=max(len(tail) // 15, 1))
            axes.plot(1 + stride * np.arange(len(tail)), tail, label=label, **style)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    panels[0].set(xlabel="Transmissions in an episode, d", ylabel="Measured share with d or more", yscale="log")
    panels[1].set(xlabel="From a bit's first sending to its delivery, d (slots)")
    entitle(figure, title, conditions)
    legend(figure)
    return figure
