"""How results are marked on a panel: the look of each series, its intervals and its limits, or the rows of a list."""

import zlib
from collections import Counter
from collections.abc import Sequence
from itertools import chain, count
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.path import Path

from ems_phy.reporting.names import LOGARITHMIC, target_of, value_of
from ems_phy.reporting.plots.layout import add_key
from ems_phy.reporting.series import place_of
from ems_phy.results.records import LimitResult
from ems_phy.support.arrays import Floats

_PROTOCOLS = {
    "arq": ("#777777", "x"),
    "harq-cc": ("#E69F00", "+"),
    "harq-inr": ("#0072B2", "s"),
    "harq-inr-p": ("#56B4E9", "D"),
    "harq-nr": ("#000000", "P"),
    "harq-vl": ("#332288", "<"),
    "ems-3": ("#009E73", "^"),
    "ems-4": ("#CC79A7", "v"),
    "ems": ("#44AA99", "d"),
    "ems-layers": ("#AA4499", ">"),
    "brq": ("#D55E00", "o"),
    "brq-ems": ("#7A2E00", "*"),
}
FAINT: dict[str, Any] = {"lw": 0.7, "alpha": 0.55}
_MARKERS = "osD^vP<>X*phd"
_DASHES = ((), (5, 2), (1, 1.5), (6, 2, 1, 2), (10, 2), (4, 1.5, 1, 1.5, 1, 1.5), (2.5, 2.5), (8, 2, 3, 2))
_SIZE, _RING_ROOM = 4.6, 4.2  # in points
_ENLARGED = {"*": 1.75, "d": 1.4, "P": 1.35, "X": 1.35}  # so that each shows around a disc or a square at its place

_DEEPEST_BAR = 30  # on a logarithmic axis, an interval that reaches 0 is drawn this factor down
_ARROW = Path([(0, 0), (0, -1), (-0.22, -0.65), (0, -1), (0.22, -0.65)])  # hangs from the value
_BOUND: dict[str, Any] = {"ls": "", "marker": _ARROW, "ms": 18, "mfc": "none"}
_ROOM_FOR_ARROWS = 0.08
_RANDOM_CODES: dict[str, Any] = {"ls": (0, (1, 2)), "ms": 3, "mfc": "white", "mew": 0.8, "zorder": 1.9}
_TICK: dict[str, Any] = {"ls": "", "marker": "|", "ms": 10, "alpha": FAINT["alpha"]}
_LONE_LIMIT: dict[str, Any] = FAINT | {"ls": "", "marker": "o", "ms": 3, "mfc": "none"}
_TARGET: dict[str, Any] = {"color": "k", "ls": (0, (6, 2, 1, 2)), "lw": 0.9, "zorder": 1.7}
_OF_THE_TARGET = "target"
_VISIBLY_UNDER = 0.985
_OF_IDEAL_CODES = {"throughput": "endless_limit", "packet_latency": "ideal_packet_latency"}
Fill = Literal["solid", "white", "ring"]


class Look(NamedTuple):
    """How a series is drawn. No two have the same marker and fill, so that colour is never needed."""

    colour: str
    marker: str
    fill: Fill
    dash: tuple[float, ...]

    def line(self, **more: Any) -> dict[str, Any]:
        return {"color": self.colour, "ls": (0, self.dash) if self.dash else "-", "lw": 1.1} | more

    def points(self, scale: float = 1.0, **more: Any) -> dict[str, Any]:
        size = scale * _SIZE * _ENLARGED.get(self.marker, 1.0)
        if self.fill == "ring":
            return self.line(marker=self.marker, ms=size + _RING_ROOM, mfc="none", mew=0.7, lw=0.7, zorder=2) | more
        face = self.colour if self.fill == "solid" else "white"
        return self.line(marker=self.marker, ms=size, mfc=face, mew=0.7 if self.marker == "*" else 1, zorder=3) | more


def _nth_colour(index: int) -> str:
    colours: list[str] = rcParams["axes.prop_cycle"].by_key()["color"]
    return colours[index % len(colours)]


def colour(protocol: str) -> str:
    return _PROTOCOLS[protocol][0] if protocol in _PROTOCOLS else _nth_colour(zlib.crc32(protocol.encode()))


class Looks:
    """The looks of one figure. A protocol's series share its colour, and the first has its marker if that is free."""

    def __init__(self, drawn_on: Sequence[Axes] = ()) -> None:
        """Start with the looks that the axes `drawn_on` do not have yet."""
        self._by_label: dict[str, Look] = {}
        self._of_protocol = Counter[str | None]()
        self._taken = {_shape(line) for axes in drawn_on for line in axes.lines if line.get_alpha() is None}

    def of(self, label: str, protocol: str | None = None, behind: bool = False) -> Look:
        """The look of a series. One that is `behind` others gets rings, so that a shared point stays in sight."""
        if label not in self._by_label:
            self._by_label[label] = self._new(protocol, ("ring",) if behind else ("solid", "white"))
        return self._by_label[label]

    def _new(self, protocol: str | None, fills: tuple[Fill, ...]) -> Look:
        index = self._of_protocol[protocol]
        self._of_protocol[protocol] += 1
        usual = _PROTOCOLS[protocol][1] if protocol in _PROTOCOLS else ""
        own = [(usual, fill) for fill in fills if usual and (fill == "solid" or usual in _MARKERS)]
        spare = [(marker, fill) for fill in fills for marker in _MARKERS]
        shapes = [*own, *(reversed(spare) if protocol else spare)]
        shade = colour(protocol) if protocol else _nth_colour(index)
        numerals = ((f"${number}$", fills[0]) for number in count(1))
        marker, fill = next(shape for shape in chain(shapes, numerals) if shape not in self._taken)
        self._taken.add((marker, fill))
        return Look(shade, marker, fill, _DASHES[index % len(_DASHES)])


def _shape(line: Line2D) -> tuple[str, str]:
    return str(line.get_marker()), {"none": "ring", "white": "white"}.get(str(line.get_markerfacecolor()), "solid")


def _intervals(results: Sequence[Any], name: str) -> Floats:
    """The low ends of the results' intervals, and the high ones."""
    if name == "share":
        return np.array([100 * np.array(result.throughput_ci) / result.matched_limit for result in results]).T
    return np.array([getattr(r, f"{name}_ci", None) or [value_of(r, name)] * 2 for r in results], np.float64).T


def _limits(results: Sequence[Any], y: str) -> Floats | None:
    found = np.array([value_of(result, _OF_IDEAL_CODES.get(y, "")) or np.nan for result in results])
    return None if np.isnan(found).all() else found


def _how_limited(results: Sequence[Any], y: str, word: str) -> str:
    """The key's words for the limits. A tuned link's latency bounds nothing, so only a throughput's is `word`."""
    on_phy = ", on what the PHY delivered in sounding" * any(value_of(r, "delivered_information") for r in results)
    unbuffered = ", with no limit on the buffer" * any(value_of(r, "buffer") for r in results)
    return f"{word if y == 'throughput' else 'ideal codes'} at endless slot length{on_phy}{unbuffered}"


def _draw_limits(axes: Axes, results: Sequence[Any], x: str, y: str, look: Look) -> None:
    """Draw a series' limits. Random codes are drawn against n, and wherever they lie visibly under those."""
    if (limits := _limits(results, y)) is None:
        return
    places = [place_of(result, x) for result in results]
    axes.plot(places, limits, **look.points(ms=3, mfc="none", mew=0.6, zorder=1.8, **FAINT))
    marks, key = ("lines", FAINT) if len(results) > 1 else ("marks", _LONE_LIMIT)
    add_key(axes, f"faint {marks}: {_how_limited(results, y, 'limits')}", **key)
    bounds = np.array([value_of(result, "random_coding_bound") or np.nan for result in results])
    if y == "throughput" and (bounds <= (1.0 if x == "n" else _VISIBLY_UNDER) * limits).any():
        axes.plot(places, bounds, **look.points(**_RANDOM_CODES))
        add_key(axes, "dotted lines: random codes at this slot length", ls=_RANDOM_CODES["ls"], lw=1.1)


def draw_series(
    axes: Axes, results: Sequence[Any], x: str, y: str, label: str, look: Look, with_limits: bool = True
) -> None:
    places, values = (np.array([place_of(result, name) for result in results], np.float64) for name in (x, y))
    low, high = _intervals(results, y)
    if isinstance(results[0], LimitResult):
        label += " (estimate)" * (results[0].method != "exact" and not results[0].n)
        axes.plot(places, values, label=label, **look.points(0.85, markevery=max(len(places) // 7, 1)))
        _draw_limits(axes, results, x, y, look)
        return
    seen = values > 0 if y in LOGARITHMIC else np.ones(len(values), np.bool_)
    low = np.maximum(low, values / _DEEPEST_BAR) if y in LOGARITHMIC else low
    errors = np.abs(np.array([low, high]) - values)[:, seen]
    axes.errorbar(places[seen], values[seen], errors, capsize=2, elinewidth=0.7, label=label, **look.points())
    if not seen.all():
        axes.set_ymargin(_ROOM_FOR_ARROWS)
        axes.plot(places[~seen], high[~seen], color=look.colour, **_BOUND)
        axes.plot(places[~seen], high[~seen], **look.points(0.85, ls=""))
        add_key(axes, "none seen: 95% upper bound" + ", that of the frames" * (y == "ber"), **_BOUND)
    if with_limits:
        _draw_limits(axes, results, x, y, look)


def draw_targets(axes: Axes, all_series: Sequence[Sequence[Any]], x: str, y: str) -> None:
    """A level line for a series with one target, and else a line through its targets."""
    lines = {tuple((place_of(r, x), aim) for r in series if (aim := target_of(r, y))) for series in all_series} - {()}
    level = {line for line in lines if len({target for _, target in line}) == 1}
    for target in sorted({line[0][1] for line in level}):
        axes.axhline(target, **_TARGET)
    for line in sorted(lines - level):
        axes.plot(*zip(*line, strict=True), **_TARGET)
    if lines:
        add_key(axes, _OF_THE_TARGET, **_TARGET)


def draw_row(axes: Axes, row: int, result: Any, y: str) -> None:
    """Draw one result in a list, which has the quantity along its horizontal axis."""
    value, (low, high) = value_of(result, y), _intervals([result], y)
    style = Looks().of("", getattr(result, "protocol", None)).points(ls="")
    axes.errorbar([value], [row], xerr=np.abs([low - value, high - value]), capsize=2, elinewidth=0.7, **style)
    if (limit := _limits([result], y)) is not None:
        axes.plot(limit, [row], color="k", **_TICK)
        add_key(axes, f"tick: {_how_limited([result], y, 'limit')}", **_TICK)
    if target := target_of(result, y):
        axes.plot([target, target], [row - 0.5, row + 0.5], **_TARGET)
        add_key(axes, _OF_THE_TARGET, **_TARGET)
