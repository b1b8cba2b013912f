"""A run slot by slot: the bits that wait to be decoded, beside what the channel could carry."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ems_phy.channel.decibels import from_db
from ems_phy.modem.information import capacity
from ems_phy.reporting.names import point_name, varying
from ems_phy.reporting.plots.layout import SMALL, canvas, entitle, legend, styled, wrapped
from ems_phy.reporting.series import conditions_of, in_common
from ems_phy.reporting.units import Units
from ems_phy.results.records import SimulateResult, TracedSlot

_MOST_PANELS, _MOST_SLOTS = 6, 16
_A_SLOT, _MARGIN, _LEAST_WIDTH, _A_PANEL = 0.62, 0.8, 6.4, 1.5  # inches
_HEADROOM = 1.07
_BAR, _BOX = 0.5, 0.86  # widths, in slots
_NEW: dict[str, Any] = {"color": "#B84A00", "label": "new bits"}
_CARRIED: dict[str, Any] = {"color": "#F6CFB0", "label": "still unresolved from earlier slots"}
_CAPACITY: dict[str, Any] = {"fc": "none", "ec": "k", "lw": 1.0, "zorder": 3, "label": "capacity of the slot"}
_WASTED: dict[str, Any] = {"fc": "white", "ec": "#666666", "lw": 0, "hatch": "////", "label": "capacity left unused"}


def _carried(slots: Sequence[TracedSlot]) -> list[float]:
    """The unresolved information that each slot takes over from the last one of its episode."""
    left, carried = dict[int, float](), []
    for slot in slots:
        carried.append(max(left.get(slot.episode, 0.0), 0.0))
        left[slot.episode] = slot.unresolved
    return carried


def _draw(axes: Axes, result: SimulateResult, units: Units) -> None:
    slots = result.trace[:_MOST_SLOTS]
    places, carried = np.arange(len(slots)), units.factor * np.array(_carried(slots))
    new = units.factor * np.array([slot.new_bits for slot in slots]) / result.n
    room = units.factor * capacity([from_db(slot.gain_db) * slot.power for slot in slots])
    decoded = np.array([slot.feedback.startswith("ACK") for slot in slots])
    axes.bar(places, new, _BAR, carried, **_NEW)
    axes.bar(places, carried, _BAR, **_CARRIED)
    axes.bar(places, room, _BOX, **_CAPACITY)
    axes.bar(places, np.where(decoded, np.maximum(room - carried - new, 0), 0), _BOX, carried + new, **_WASTED)
    for place in places[decoded] if result.processes == 1 else ():
        axes.axvline(place + 0.5, color="#999999", lw=0.7, ls=":")
    reports = [wrapped(slot.feedback.replace(" dB", "\u00a0dB"), _A_SLOT) for slot in slots]
    axes.set_xticks(places, reports, fontsize=SMALL)
    axes.set_xlim(-0.55, len(slots) - 0.45)
    axes.grid(False, axis="x")


@styled()
def slot_plot(results: Sequence[SimulateResult], units: Units) -> Figure:
    """A panel for each result that has its first slots. Under each slot stands the report that it got."""
    shown, slots = results[:_MOST_PANELS], max(len(result.trace) for result in results)
    width = max(_MARGIN + _A_SLOT * min(slots, _MOST_SLOTS), _LEAST_WIDTH)
    figure, panels = canvas(1, len(shown), (width, _A_PANEL + 0.5 / len(shown)), sharey=True)
    names = ["scheme", *varying(shown, conditions_of(shown))]
    for axes, result in zip(panels, shown, strict=True):
        _draw(axes, result, units)
        sent = sum(slot.new_bits for slot in result.trace[:_MOST_SLOTS])
        axes.set_title(wrapped(point_name(result, names), width / 2), loc="left", size=9, parse_math=False)
        axes.set_title(f"{sent:,.0f} new bits in these slots", loc="right", size=9)
    panels[0].set_ylim(0, _HEADROOM * max(axes.dataLim.ymax for axes in panels))
    panels[-1].set_xlabel("Slots, each with the report that the receiver sent back", size=9)
    panels[len(shown) // 2].set_ylabel(f"Bits per {units.use}", size=9)
    caveats = [f"the first {len(shown)} of {len(results)} points"] * (len(shown) < len(results))
    caveats += ["each capacity is that of the sub-bands' mean gain"] * any(result.subbands > 1 for result in shown)
    entitle(figure, "", "; ".join([in_common(shown), *caveats]))
    legend(figure)
    return figure
