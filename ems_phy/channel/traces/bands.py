"""Which columns of a log are read: one of SNRs, or one or a pair for each sub-band."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import dropwhile
from typing import NamedTuple

import numpy as np

from ems_phy.channel.traces.columns import NUMBER, SNR_NAME, listed, place_of, places_of, words_of
from ems_phy.channel.traces.units import is_magnitude
from ems_phy.support.arrays import Array
from ems_phy.support.errors import InputError, require

_PARTS = [("re", "im"), ("real", "imag"), ("real", "imaginary"), ("real", "im"), ("r", "i"), ("i", "q")]
_BAND = {"h", "csi", "cfr", "gain", "ch", "chan", "channel", "f", "freq", "bin", "tone", "rb", "prb"}
_BAND |= {"sub", "sc", "carrier", "subcarrier", "sb", "band", "subband"}
_NO_MEANING = {"#", "e", "v", "x", "var", "col", "column", "db", "dbm", "lin", "linear", "hz", "khz", "mhz", "ghz"}
_PHASE = {"ph", "pha", "phase", "ang", "angle", "arg"}
_UNNAMED = ([""], ["0"], ["", "0"])  # a single column; pandas calls it 0, after any index
_HOW_TO_CHOOSE = "choose the bands with --snr-column, as a list, a range such as 3-6, or the names' common stem"
_OR_BANDS = ", or read a column for each of S sub-bands with --subbands S"
_LEAST_RISES = 5  # six random values rise throughout once in 720 times
_EVEN_SHARE = 0.8  # of an index's steps, which may wrap around or skip


class Selection(NamedTuple):
    places: list[int]
    """Of the column for each band, counted from 0."""
    imaginary: list[int]
    """Of each band's imaginary part, if `places` hold the real parts."""


def _pattern(name: str) -> tuple[str, ...]:
    return tuple("#" if re.fullmatch(NUMBER, word) else word for word in words_of(name))


def _imaginary_parts(names: Sequence[str]) -> dict[int, int]:
    """From the place of each real part to that of its imaginary part.

    >>> _imaginary_parts(["t", "Re(H1)", "Im(H1)", "I", "Q", "I", "Q"])
    {1: 2, 3: 4, 5: 6}
    """
    words, unpaired, pairs = [() if SNR_NAME.search(name) else words_of(name) for name in names], defaultdict(list), {}
    for place, name in enumerate(words):
        unpaired[name].append(place)
    for real, imaginary in _PARTS:
        for place, name in enumerate(words):
            if real in name and (others := unpaired[tuple(imaginary if word == real else word for word in name)]):
                pairs[place] = others.pop(0)
    return pairs


def _series(names: Sequence[str]) -> list[list[int]]:
    """Each group of names that differ only in their numbers, and tell of SNRs or coefficients, as `cqi_1` does not."""
    groups, pairs = defaultdict(list), _imaginary_parts(names)
    for place, name in enumerate(names):
        words = set(_pattern(name))
        is_band = words <= _BAND | _NO_MEANING and words & _BAND
        if is_band or place in pairs or SNR_NAME.search(name) or is_magnitude(name):
            groups[_pattern(name)].append(place)
    return [places for places in groups.values() if len(places) > 1]


def _one_column(names: Sequence[str]) -> int:
    """The column with SNR in its name, or the only one if it has no name."""
    places = [place for place, name in enumerate(names) if SNR_NAME.search(name)]
    if len(places) == 1 or names in _UNNAMED:
        return places[0] if places else len(names) - 1
    found = [names[place] for place in places]
    require(not places, f"the columns {found} could all be the SNR; name one with --snr-column{_OR_BANDS}")
    lack = (
        f"no column among {list(names)} has SNR in its name"
        if any(names)
        else f"no header fits its {len(names)} columns"
    )
    raise InputError(f"{lack}; name or number one with --snr-column{_OR_BANDS}; each sample needs a row of its own")


def _named_bands(series: list[list[int]], names: Sequence[str], bands: int) -> list[int]:
    """Among several series, one of the right length comes first, and then one of SNRs."""
    series = [places for places in series if len(places) == bands] or series
    places, *others = [places for places in series if SNR_NAME.search(names[places[0]])] or series
    require(
        not others, f"{' and '.join(listed(one, names) for one in series)} could each be the bands; {_HOW_TO_CHOOSE}"
    )
    numbers = [re.findall(NUMBER, name) for name in {names[place] for place in places}]
    is_grid = len(numbers) > 1 and all(len(set(counter)) < len(numbers) for counter in zip(*numbers, strict=False))
    require(not is_grid, f"{listed(places, names)} count two things, such as antennas and bands; {_HOW_TO_CHOOSE}")
    return places + [partner for place, partner in _imaginary_parts(names).items() if place in places]


def _counts(values: Array) -> bool:
    """Whether the values go up in even steps, as an index does."""
    steps = np.diff(values[np.isfinite(values)].real)
    return (
        len(steps) > 1 and np.median(steps) > 0 and np.isclose(steps, np.median(steps), 1e-3, 0).mean() >= _EVEN_SHARE
    )


def _unnamed_bands(names: Sequence[str], first: Array) -> list[int]:
    """The columns without a telling name, but for the times, indices and labels in front and an empty one behind."""
    places = [place for place, name in enumerate(names) if _NO_MEANING.issuperset(_pattern(name))]
    is_named = len(places) < 2 or any(map(SNR_NAME.search, names))
    require(not is_named, f"no numbered series of SNRs or coefficients is among {list(names)}; {_HOW_TO_CHOOSE}")

    def leads(place: int) -> bool:
        steps = np.diff(first[:, place].real)
        rises = (steps >= 0).all() and np.count_nonzero(steps) >= _LEAST_RISES
        return bool(np.isnan(first[:, place]).all() or rises or _counts(first[:, place]))

    kept = list(dropwhile(leads, places[:-1] if np.isnan(first[:, places[-1]]).all() else places))
    require(len(kept) > 1, f"its columns but one rise like a time, or hold no number; {_HOW_TO_CHOOSE}")
    for place in kept:
        require(not _counts(first[:, place]), f"column {place + 1} counts like an index; {_HOW_TO_CHOOSE}")
    return kept


def selection_of(names: Sequence[str], first: Array, column: str | None, bands: int) -> Selection:
    """The columns that `column` lists, or else that the names or the `first` rows' values show. One may stand alone."""
    if column is not None:
        places = places_of(column, names) if bands > 1 or "," in column else [place_of(column, names)]
    elif bands > 1 and (series := _series(names)):
        places = _named_bands(series, names, bands)
    elif bands == 1 or names in _UNNAMED or len(list(filter(SNR_NAME.search, names))) == 1:
        places = [_one_column(names)]
    else:
        places = _unnamed_bands(names, first)
    pairs = _imaginary_parts(names)
    real = [place for place in places if pairs.get(place) in places]
    imaginary = [pairs[place] for place in real]
    odd = () if {*pairs, *pairs.values()}.isdisjoint(places) else set(places) - {*real, *imaginary}
    remedy = "list both in --snr-column"
    require(not odd, f"a coefficient h needs a real and an imaginary part, which {listed(odd, names)} lacks; {remedy}")
    phases = {place for place in places if _PHASE & set(words_of(names[place])) and not SNR_NAME.search(names[place])}
    kept = real or [place for place in places if place not in phases]
    beside_magnitudes = kept and is_magnitude(names[kept[0]])
    require(beside_magnitudes or not phases, f"{listed(phases, names)} are phases, which give no SNR")
    remedy = f"give --subbands {len(kept)}, or {_HOW_TO_CHOOSE}" if len(kept) > 1 else _HOW_TO_CHOOSE
    remedy += "; real and imaginary parts need a header such as re_1,im_1" * (len(kept) == 2 * bands)
    fault = f"it has {len(kept)} band columns ({listed(kept, names)}), not {bands}; {remedy}"
    require(len(kept) == bands or len(places) == 1, fault)
    return Selection(kept, imaginary)
