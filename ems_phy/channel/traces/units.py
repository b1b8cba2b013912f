"""What a log's column measures, and in which unit."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from ems_phy.channel.traces.columns import SNR_NAME
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import require

_MOST_DB = 400
_RATIO_DB = re.compile(r"(?<![a-z])db(?![a-z])|(?<=nr)db")
_POWER_DB = re.compile(r"db(m|w|fs)(?![a-z])")
_POWER_LINEAR = re.compile(r"(?<![a-z])mw(?![a-z])")
_POWER_NAME = re.compile(r"rssi|rsrp|rscp|(?<![a-z])(rss|rxlev)(?![a-z])")
_REAL_PART = re.compile(r"(?<![a-z])(re|real)(?![a-z])", re.IGNORECASE)
_IMAGINARY_PART = re.compile(r"(?<![a-z])(im|imag|imaginary)(?![a-z])", re.IGNORECASE)


def is_power(name: str) -> bool:
    """Whether a column's name, with its units, tells of received powers. Without the noise those are no SNRs."""
    name = name.lower()
    by_name = _POWER_NAME.search(name) and not SNR_NAME.search(name)
    return bool(by_name or _POWER_DB.search(name) or _POWER_LINEAR.search(name))


def says_what_it_holds(name: str) -> bool:
    return is_power(name) or _stated_unit(name.lower()) is not None


def common_name(names: Sequence[str]) -> str:
    """One of the bands' names that speaks for all, since they share a unit. Refuses names that contradict."""
    meanings = {(is_power(name), _stated_unit(name.lower())): name for name in names if says_what_it_holds(name)}
    found = [name.strip() for name in meanings.values()]
    require(len(found) <= 1, f"the columns {found} differ in unit or quantity; give all bands in one unit")
    return next(iter(meanings.values()), names[0])


def with_unit(name: str, units: Collection[str], label: str) -> str:
    """A column's name, followed by the unit that its cells carry."""
    require(len(units) <= 1, f"the cells of {label} are in {' and in '.join(sorted(units))}; give all in one unit")
    return " ".join([name, *units])


def refuse_a_part(name: str, names: Sequence[str]) -> None:
    """Half of a complex coefficient has negative values, and so would pass for dB."""
    parts = (_REAL_PART, _IMAGINARY_PART)
    paired = all(any(map(part.search, names)) for part in parts)
    require(
        not paired or SNR_NAME.search(name) or not any(part.search(name) for part in parts),
        f"column {name!r} is one part of complex coefficients h; save |h|^2, and give --snr-unit linear and --snr-db",
    )


def is_in_db(known: Floats, name: str, label: str, unit: str | None) -> bool:
    """From the option, the column's name or a negative value. Refuses values that the unit cannot have."""
    require(len(known), f"{label} holds no number")
    lowest, highest = known.min(), known.max()
    for value in (lowest, highest):
        require(np.isfinite(value), f"{label} holds an infinite value; to leave such rows out, give --missing={value}")
    stated = _stated_unit(name.lower())
    unit = (unit or stated or ("db" if lowest < 0 else "")).lower()
    require(unit in ("db", "linear"), f"say whether {label} is in dB or linear, with --snr-unit db or linear")
    require(stated in (None, unit), f"{label} says that it is {stated}, not {unit}")
    if unit == "linear":
        require(lowest >= 0, f"{label} holds {lowest:g}, and a linear SNR is never negative")
    else:
        require(highest <= _MOST_DB, f"{label} holds {highest:g} dB; if that marks no reading, use --missing")
    return unit == "db"


def _stated_unit(name: str) -> str | None:
    if _RATIO_DB.search(name) or _POWER_DB.search(name):
        return "db"
    return "linear" if "linear" in name or _POWER_LINEAR.search(name) else None
