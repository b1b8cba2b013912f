"""The normal approximation and the bounds on any code, beside a curve of frame error rates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ems_phy.channel.decibels import from_db
from ems_phy.modem.information import pam_information
from ems_phy.modem.pam import Pam
from ems_phy.reporting.plots.layout import add_key
from ems_phy.reporting.plots.marks import FAINT, Look
from ems_phy.results.records import BerResult
from ems_phy.support.arrays import Floats
from ems_phy.theory.block_bounds import BlockBounds
from ems_phy.theory.converse import normal_error_rate

_REACH_DB, _POINTS, _HIGHEST = (-15.0, 5.0), 2000, 0.9
_OF_THE_NORMAL_SPAN = np.linspace(0.0, 1.4, 22)
_BOUNDS: dict[str, Any] = {
    "meta-converse: no code does better": (0, (12, 3)),
    "random-coding union bound: some code does as well": (0, (1, 1.5)),
}


def _block(result: BerResult) -> tuple[int, int, Pam]:
    """The message bits, the symbols and the constellation of a result's frames."""
    symbols = round(2 * result.k / from_db(result.snr_db - result.ebn0_db))
    return result.k, symbols, Pam(result.modulation, result.shaping or 0.0, result.boltzmann)


def share_bounds(results: Sequence[BerResult]) -> bool:
    return len({(_block(result), result.channel) for result in results}) == 1


def normal_curve(line: Sequence[BerResult], axis: str, floor: float) -> tuple[Floats, Floats] | None:
    """The normal approximation, down to `floor`. On AWGN it is far steeper than a code's, so has its own span."""
    first = line[0]
    if first.channel == "awgn" and first.normal_fer is not None:
        shift_db, (k, symbols, pam) = np.linspace(*_REACH_DB, _POINTS), _block(first)
        places, gains = getattr(first, axis) + shift_db, 10 ** ((first.snr_db + shift_db) / 10)
        rates = normal_error_rate(k, symbols, gains, pam_information(pam).symbolwise)
    else:
        places, rates = np.array([(getattr(result, axis), result.normal_fer or 0.0) for result in line]).T
    within = (rates >= floor) & (rates <= _HIGHEST)
    return (places[within], rates[within]) if within.sum() > 1 else None


def bound_curves(line: Sequence[BerResult], axis: str, span: Floats) -> tuple[Floats, Floats]:
    """The places, and a row for each bound. They lie near the normal approximation's `span`, or at the results."""
    (k, symbols, pam), offset_db = _block(line[0]), line[0].snr_db - getattr(line[0], axis)
    found = {getattr(result, axis): (result.converse_fer, result.rcu_fer) for result in line}
    for place in (span[0] + (span[-1] - span[0]) * _OF_THE_NORMAL_SPAN).tolist() if len(span) else ():
        found[place] = BlockBounds(k, symbols, from_db(place + offset_db), pam).both()
    return np.array(sorted(found)), np.array([found[place] for place in sorted(found)]).T


def _down_to(floor: float, places: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """The part of a falling curve that lies above `floor`, with the point where it meets that."""
    above = rates >= floor
    if not above.any() or not rates[~above].any():
        return places[above], rates[above]
    meeting = np.interp(-np.log(floor), -np.log(rates[rates > 0]), places[rates > 0])
    return np.append(places[above], meeting), np.append(rates[above], floor)


def draw_references(axes: Axes, line: Sequence[BerResult], axis: str, floor: float, look: Look) -> None:
    if normal := normal_curve(line, axis, floor):
        axes.plot(*normal, **look.line(ls="-", **FAINT))
        add_key(axes, "faint lines: normal approximation", **FAINT)
    if all(result.rcu_fer is not None for result in line):
        places, bounds = bound_curves(line, axis, normal[0] if normal else np.zeros(0))
        for rates, (label, dash) in zip(bounds, _BOUNDS.items(), strict=True):
            axes.plot(*_down_to(floor, places, rates), **look.line(ls=dash, lw=0.9))
            add_key(axes, label, ls=dash, lw=0.9)
