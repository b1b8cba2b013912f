"""What a log's column measures, and in which unit."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ems_phy.channel.traces.cells import STEP
from ems_phy.channel.traces.columns import SNR_NAME, words_of
from ems_phy.support.arrays import Floats, Ints
from ems_phy.support.errors import require

_MAGNITUDE = {"mag", "magnitude", "amp", "ampl", "amplitude", "amplitudes", "abs", "envelope", "modulus"}
_SQUARED = re.compile(r"(\^|\*\*) ?2|\u00b2|abs2|sq|pow", re.IGNORECASE)
_DB = re.compile(r"(?<![a-z])db(?![a-wyz])|(?<=nr)db|db(m|w|fs)(?![a-z])")
_LINEAR = re.compile(r"linear|(?<![a-z])(lin|mw)(?![a-z])")
_POWER_UNIT = re.compile(r"db(m|w|fs)(?![a-z])|(?<![a-z])mw(?![a-z])")
_POWER_NAME = re.compile(r"rssi|rsrp|rscp|(?<![a-z])(rss|rxlev)(?![a-z])|power|pwr|\||(lev|sig).*db[mwf]")
_SCALED = re.compile(
    r"tenth|hundredth|half|quarter|deci(?!bel|mal)|centi|scaled|(?<![a-z])([cdm]db|cb|q[0-9]+)(?![a-z0-9])|db10"
    r"|((?<![a-z0-9])x|(?<=db|nr)x|times_?|[*/\u00d7]) ?(10+|[248]|16|256|0[.,]1)(?![0-9])|\b10+ ?[x*\u00d7](?! ?log)"
    r"|_10+x|0[p_][0-9]+_?db|(?<![0-9])(0[.,]|1/)[0-9]"
)
"""What hints that a column's whole numbers count steps other than 1 dB."""
USUAL_DB = (-25, 60)
"""The range of SNRs that radios report."""
MOST_MARKERS = 3
"""More distinct values than this that lie outside that range are no markers."""
_LOWEST_SNR_DB = -40  # of the middle value; powers in dBm lie lower


class Unit(NamedTuple):
    name: str
    """db, linear, or amplitude for |h|."""
    step: float = 1.0
    """The dB that a value of 1 stands for."""
    relative: str = ""
    """What the column holds, if that is only proportional to the SNR."""

    def __str__(self) -> str:
        words = {"db": "dB" if self.step == 1 else f"steps of {self.step:g} dB", "amplitude": "|h| and squared"}
        return words.get(self.name, self.name)

    def ratios(self, values: Floats) -> Floats:
        return 10 ** (self.step * values / 10) if self.name == "db" else values ** (1 + (self.name == "amplitude"))

    def decibels(self, values: Floats) -> Floats:
        per_decade = 20 if self.name == "amplitude" else 10
        return self.step * values if self.name == "db" else per_decade * np.log10(values.clip(np.finfo(float).tiny))


def is_magnitude(name: str) -> bool:
    says_so = "|" in name or not _MAGNITUDE.isdisjoint(words_of(name))
    return says_so and not SNR_NAME.search(name) and not _SQUARED.search(name)


def _stated(name: str) -> str:
    return "db" if _DB.search(name.lower()) else "linear" if _LINEAR.search(name.lower()) else ""


def _common(names: Sequence[str]) -> str:
    """One of the bands' names that speaks for all. Names that contradict each other are refused."""
    stated = {(_stated(name), bool(_POWER_UNIT.search(name.lower()))): name for name in names if _stated(name)}
    kinds = list(stated.values() if len(stated) > 1 else {is_magnitude(name): name for name in names}.values())
    require(len(kinds) == 1, f"the columns {kinds} differ in unit or quantity; give all bands in one unit")
    return next(iter(stated.values()), names[0])


def _step(name: str, option: str, levels: Floats) -> float:
    """The dB that a value of 1 stands for. A name may give it, but over fractions that is only their resolution."""
    if option not in ("", "db") or np.any(levels % 1):
        return float(option.removesuffix("db") or 1)
    if stated := re.search(STEP, name):
        return float(Fraction(stated[1].replace(",", ".")))
    remedy = "give its step, as in --snr-unit 0.1db for tenths of a dB, or 1db"
    require(not _SCALED.search(name), f"the name {name!r} suggests a scaled unit; {remedy}")
    require(
        np.count_nonzero(levels > USUAL_DB[1]) <= MOST_MARKERS, f"it has many values over {USUAL_DB[1]} dB; {remedy}"
    )
    return 1.0


def unit_for(levels: Floats, counts: Ints, names: Sequence[str], label: str, option: str) -> Unit:
    """The unit of columns with these names: from `--snr-unit`, from the names, or dB if values are negative.

    `levels` are their distinct values, rising, and `counts` how often each stands.
    """
    common = _common(names)
    name, stated = common.lower(), _stated(common)
    is_a_loss = re.search("loss|attenuation", name) and not SNR_NAME.search(name)
    require(not is_a_loss, f"{label} holds a loss; negate its dB, call it power_db, and give --snr-db")
    negative = counts[(levels < 0) & (levels != -1)]  # that, or any one that is repeated, may mark no reading
    are_signed = negative.sum() == 1 or len(negative) > 1
    kind = "db" if option.endswith("db") else option or stated or ("db" if are_signed else "")
    choices = "--snr-unit db, linear, amplitude for |h|, or a step such as 0.1db for tenths of a dB"
    require(kind, f"say whether {label} is in dB or linear, with {choices}")
    agrees = not stated or (stated == "db") == (kind == "db")
    require(agrees, f"{label} says that it is {stated}, not {kind}")
    step = _step(name, option, levels) if kind == "db" else 1.0
    if is_magnitude(common) or kind == "amplitude":
        return Unit("db" if kind == "db" else "amplitude", step, "magnitudes of coefficients")
    lies_low = kind == "db" and len(levels) > 2 and step * levels[len(levels) // 2] < _LOWEST_SNR_DB
    if lies_low or (_POWER_NAME.search(name) and not SNR_NAME.search(name)) or "mw" in words_of(name):
        return Unit(kind, step, "received powers")
    by_its_unit = "received powers by its unit (if a modem labels its SNRs so, give --snr-unit db)"
    return Unit(kind, step, by_its_unit if _POWER_UNIT.search(name) and not option else "")
