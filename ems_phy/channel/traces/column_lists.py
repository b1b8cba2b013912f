"""Several columns in one text: a list of names, numbers, ranges and stems, such as `2-4,snr_7` or `csi`."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import groupby

from ems_phy.channel.traces.band_names import NUMBER
from ems_phy.channel.traces.cells import clean
from ems_phy.channel.traces.columns import place_of, snr_columns
from ems_phy.support.errors import InputError, require

_THROUGH = re.compile(r"\.\.|[-:\u2013]")
_LAST_NUMBER = re.compile(rf"{NUMBER.pattern}(?=\D*$)")
_MOST_SHOWN = 6


def places_of(text: str, names: Sequence[str]) -> list[int]:
    """The places of the columns that `text` lists, in the file's order.

    >>> names = ["time", "sc_-1", "sc_1", "sc_2", "rssi"]
    >>> places_of("5,2-3", names), places_of("sc", names), places_of("sc_-1..1", names)
    ([1, 2, 4], [1, 2, 3], [1, 2])
    """
    items = [text] if snr_columns(names, text) else [clean(item) for item in text.split(",") if clean(item)]
    places = [place for item in items for place in _item(item, names)]
    require(places, "--snr-column names no column")
    require(len(set(places)) == len(places), f"{text!r} names a column twice")
    return sorted(places)


def _item(text: str, names: Sequence[str]) -> list[int]:
    found = [] if text.isdecimal() else snr_columns(names, text) or _range(text, names) or _with_stem(text, names)
    return found or [place_of(text, names)]


def _range(text: str, names: Sequence[str]) -> list[int]:
    """A name may hold a dash too, so each is tried as the one between the ends."""
    for mark in _THROUGH.finditer(text):
        first, last = text[: mark.start()].strip(), text[mark.end() :].strip()
        if first.isdecimal() and last.isdecimal():
            return list(range(place_of(first, names), place_of(last, names) + 1))
        if NUMBER.fullmatch(last):  # snr_1..4 ends at snr_4, and not at the fourth column
            last = _LAST_NUMBER.sub(last, first)
        with suppress(InputError):
            if first and last:
                return list(range(place_of(first, names), place_of(last, names) + 1))
    return []


def _with_stem(stem: str, names: Sequence[str]) -> list[int]:
    """The names that fit `*`, or else those that go on after the stem: with a number, if any do."""
    start = re.escape(stem).replace(r"\*", ".*") + (r"(?![0-9])" if stem[-1].isdigit() else "")
    for ending in ["$"] if "*" in stem else [r"[\W_]*[0-9]", r"(?![a-z]).*[0-9]", r"(?![a-z])|(?<=_)"]:
        pattern = re.compile(f"{start}(?:{ending})", re.IGNORECASE)
        if places := [place for place, name in enumerate(names) if pattern.match(name)]:
            return places
    return []


def text_of(places: Iterable[int], names: Sequence[str]) -> str:
    """What to give `--snr-column` for these places.

    >>> text_of([1, 2, 3, 5], [""] * 6)
    '2-4,6'
    """
    by_name = any(map(str.isdecimal, names))  # such a name would hide the column with that number
    ends = [[names[end] if by_name and names[end] else str(end + 1) for end in run] for run in _runs(places)]
    return ",".join(map("-".join, ends))


def described(places: Iterable[int], names: Sequence[str]) -> str:
    """For a message.

    >>> described([0, 1, 2, 4], ["a", "b", "c", "d", ""])
    "'a' to 'c', 5"
    """
    runs = [" to ".join(repr(names[end] or end + 1) for end in run) for run in _runs(places)]
    return ", ".join(runs if len(runs) <= _MOST_SHOWN else [*runs[:2], "...", runs[-1]])


def _runs(places: Iterable[int]) -> list[list[int]]:
    """The two ends of each run of neighbours, or the one place that stands alone."""
    runs = ([place for _, place in run] for _, run in groupby(enumerate(sorted(places)), lambda at: at[1] - at[0]))
    return [sorted({run[0], run[-1]}) for run in runs]
