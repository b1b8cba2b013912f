"""What the names in a header say about sub-bands: which columns form a numbered series, and what they hold."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

from ems_phy.channel.traces.cells import is_number
from ems_phy.channel.traces.columns import SNR_NAME

Words: TypeAlias = tuple[str, ...]

NUMBER = re.compile(r"[-+]?[0-9]+(?:\.[0-9]+)?")
"""As it stands in a name, such as sc_-28 or snr_2.4GHz."""
_WORD = re.compile(rf"{NUMBER.pattern}|[^\W\d_]+")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])(?!(?<=d)B|(?<=k)Hz)")
_PARTS = [("re", "im"), ("real", "imag"), ("real", "imaginary"), ("real", "im"), ("r", "i"), ("i", "q")]
_MAGNITUDE = {"mag", "magnitude", "amp", "ampl", "amplitude", "abs"}
_PHASE = {"ph", "pha", "phase", "ang", "angle", "arg"}
_BAND = {"h", "csi", "cfr", "gain", "ch", "chan", "channel", "f", "freq", "bin", "tone", "rb", "prb"}
_BAND |= {"sub", "sc", "carrier", "subcarrier", "sb", "band", "subband"}
_NO_MEANING = {"#", "v", "x", "var", "col", "column", "db", "dbm", "lin", "linear", "hz", "khz", "mhz", "ghz"}


def _words(name: str) -> Words:
    return tuple(_WORD.findall(_CAMEL_CASE.sub(" ", name).lower()))


def _pattern(name: str) -> Words:
    return tuple("#" if NUMBER.fullmatch(word) else word for word in _words(name))


def series_in(names: Sequence[str]) -> list[list[int]]:
    """The places of each group of names that differ only in their numbers.

    >>> series_in(["time", "snr_db", "snr_db_1", "cqi1", "snr_db_2", "cqi2"])
    [[2, 4], [3, 5]]
    """
    groups = defaultdict(list)
    for place, name in enumerate(names):
        groups[_pattern(name)].append(place)
    return [places for pattern, places in groups.items() if pattern and len(places) > 1]


def is_grid(names: Sequence[str]) -> bool:
    """Whether a series counts two things, as rx1_sc1, rx1_sc2, rx2_sc1 and rx2_sc2 do."""
    numbers = [NUMBER.findall(name) for name in set(names)]
    return len(numbers) > 1 and all(len(set(counter)) < len(numbers) for counter in zip(*numbers, strict=False))


def imaginary_parts(names: Sequence[str]) -> dict[int, int]:
    """From the place of each real part to that of its imaginary part.

    >>> imaginary_parts(["t", "Re(H1)", "Im(H1)", "I", "Q", "I", "Q"])
    {1: 2, 3: 4, 5: 6}
    """
    words = [() if SNR_NAME.search(name) else _words(name) for name in names]
    unpaired = defaultdict(list)
    for place, name in enumerate(words):
        unpaired[name].append(place)
    pairs = {}
    for real, imaginary in _PARTS:
        for place, name in enumerate(words):
            if real in name and (others := unpaired[tuple(imaginary if word == real else word for word in name)]):
                pairs[place] = others.pop(0)
    return pairs


def is_magnitude(name: str) -> bool:
    return not SNR_NAME.search(name) and not _MAGNITUDE.isdisjoint(_words(name))


def is_phase(name: str) -> bool:
    return not SNR_NAME.search(name) and not _PHASE.isdisjoint(_words(name))


def is_default(name: str) -> bool:
    """Whether it is a number, a frequency, or a name such as V1 that a program gives to any column."""
    return is_number(name) or _NO_MEANING.issuperset(_pattern(name))


def is_band(name: str) -> bool:
    """Whether it tells of a sub-band and of no other quantity, as H1 and sc_-28 do, and cqi_sb1 does not."""
    return not is_default(name) and (_BAND | _NO_MEANING).issuperset(_pattern(name))
