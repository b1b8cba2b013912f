"""Refusing values that may mark no reading, until `--missing` or `--keep` says what they are."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ems_phy.channel.traces.units import MOST_MARKERS, USUAL_DB, Unit
from ems_phy.support.arrays import Array, Floats, Ints
from ems_phy.support.errors import flag, require

_MOST_DB = 90
_POWER_REACH_DB = 40  # either side of the middle
_GAP_DB = 15
_NEIGHBOURS, _HEAP, _LEAST_SHARE = 3, 3, 0.02
_FAVOURITES = [0, -1, *(10**digits - 1 for digits in range(2, 10)), *(2**bits - 1 for bits in (7, 8, 15, 16, 31, 32))]


def are_among(values: Array, markers: Sequence[float]) -> NDArray[np.bool_]:
    """Which values equal a marker, as far as single precision goes."""
    found = np.zeros(values.shape, np.bool_)
    for marker in markers:
        found |= np.isclose(values, marker, rtol=1e-7, atol=0)
    return found


def _suspects(levels: Floats, counts: Ints, db: Floats, relative: bool) -> NDArray[np.bool_]:
    """Which of a column's distinct values stand alone outside the usual range, or are heaped where loggers heap them.

    Deep fades thin out without a gap. A steady channel heaps its readings, so a heap within the range counts only
    on a favourite number of loggers, or if it fills most rows and lies well under readings that vary.
    """
    middle = db[(len(db) - 1) // 2]
    low, high = (middle - _POWER_REACH_DB, middle + _POWER_REACH_DB) if relative else USUAL_DB
    unusual, group = (db < low) | (db > high), np.append(0, np.cumsum(np.diff(db) > _GAP_DB))
    alone = (np.bincount(group, ~unusual)[group] == 0) & (np.bincount(group)[group] <= MOST_MARKERS)
    is_round = (levels % 1 == 0) & ((db > high) | (db < low - _GAP_DB))
    is_no_fade = ((levels != 0) | (db == 0)) & (is_round | (counts > 1) | (db < low - _MOST_DB))
    around = np.delete(sliding_window_view(np.pad(counts, _NEIGHBOURS), 2 * _NEIGHBOURS + 1), _NEIGHBOURS, axis=1)
    heaped = counts >= np.maximum(_HEAP * around.max(axis=1).clip(1), _LEAST_SHARE * counts.sum())
    is_a_floor = (group == 0) & (2 * counts > counts.sum()) & (len(db) > 2 and db[1] - db[0] >= 10)
    is_a_floor[1:] = False
    is_a_heap = heaped & (unusual | is_a_floor | np.isin(levels, _FAVOURITES))
    return np.asarray((alone & is_no_fade) | is_a_heap | (db > _MOST_DB + relative * middle))


def check_markers(levels: Floats, counts: Ints, unit: Unit, label: str, keep: Sequence[float]) -> None:
    db = unit.decibels(levels)
    is_negative = (levels < 0) & (unit.name != "db")
    suspects = np.flatnonzero(
        is_negative | (_suspects(levels, counts, db, bool(unit.relative)) & ~are_among(levels, keep))
    )
    if len(suspects) > MOST_MARKERS:
        require(not is_negative.any(), f"{label} holds negative values, so it is not {unit.name}")
        remedy = "give their unit, as in --snr-unit 0.1db for tenths of a dB"
        require(db[suspects[-MOST_MARKERS - 1]] <= _MOST_DB, f"{label} holds many values over {_MOST_DB} dB; {remedy}")
    text = ",".join(repr(level).removesuffix(".0") for level in levels[suspects].tolist())
    or_keep = "" if is_negative.any() else f", and if they are readings {flag('keep', text)}"
    require(
        not text,
        f"{counts[suspects].sum()} of the {counts.sum()} values of {label} are {text}, which looks like a marker "
        f"for no reading; to leave them out give {flag('missing', text)}{or_keep}",
    )
