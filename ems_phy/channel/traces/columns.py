"""Columns as the options name them: by name or number, and for sub-bands by lists such as `2-4,snr_7` or `csi`."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import groupby

from ems_phy.support.errors import InputError, require, unknown

SNR_NAME = re.compile(r"si?nr|snir", re.IGNORECASE)
NUMBER = r"[-+]?[0-9]+(?:\.[0-9]+)?"
"""The pattern of a number in a name, such as sc_-28 or snr_2.4GHz."""
_MOST_SHOWN = 4


def words_of(name: str) -> tuple[str, ...]:
    """The words and numbers of a column's name, in lower case.

    >>> words_of("ssSinr_2 (dB)")
    ('ss', 'sinr', '2', 'db')
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])(?!(?<=d)B|(?<=k)Hz|(?<=m)W)", " ", name)
    return tuple(re.findall(rf"{NUMBER}|[^\W\d_]+", spaced.lower()))


def place_of(column: str, names: Sequence[str]) -> int:
    """The place, from 0, of the column with that name, or else with that number from 1."""
    places = [place for place, name in enumerate(names) if name.lower().split() == column.lower().split()]
    require(len(places) <= 1, f"{len(places)} columns are called {column!r}; give the number of one, counted from 1")
    if places:
        return places[0]
    if not column.strip().isdecimal():
        raise unknown(
            "column",
            column,
            names if any(names) else ["their numbers, since no header has as many names as the rows have cells"],
        )
    require(1 <= float(column) <= len(names), f"its columns are numbered 1 to {len(names)}, and there is no {column}")
    return int(column) - 1


def places_of(text: str, names: Sequence[str]) -> list[int]:
    """The places of a list of names, numbers, ranges and stems, in the order of the file.

    >>> places_of("1,sc_-1..1,csi", ["t", "sc_-1", "sc_1", "cqi", "csi_1", "csi_2"])
    [0, 1, 2, 4, 5]
    """
    items = [text] if text.lower() in map(str.lower, names) else filter(None, map(str.strip, text.split(",")))
    places = [place for item in items for place in _item(item, names)]
    require(places, "--snr-column names no column")
    require(len(set(places)) == len(places), f"{text!r} names a column twice")
    return sorted(places)


def _item(text: str, names: Sequence[str]) -> list[int]:
    if text.isdecimal():
        return [place_of(text, names)]
    same = [place for place, name in enumerate(names) if name.lower() == text.lower()]
    return same or _range(text, names) or _with_stem(text, names) or [place_of(text, names)]


def _range(text: str, names: Sequence[str]) -> list[int]:
    """A name may hold a dash too, so each is tried as the one between the ends."""
    for mark in re.finditer(r"\.\.|[-:]", text):
        first, last = text[: mark.start()].strip(), text[mark.end() :].strip()
        if first.isdecimal() and last.isdecimal():
            return list(range(place_of(first, names), place_of(last, names) + 1))
        if re.fullmatch(NUMBER, last):  # snr_1..4 ends at snr_4, and not at the fourth column
            last = re.sub(rf"{NUMBER}(?=[^0-9]*$)", last, first)
        with suppress(InputError):
            if first and last:
                return list(range(place_of(first, names), place_of(last, names) + 1))
    return []


def _with_stem(stem: str, names: Sequence[str]) -> list[int]:
    """The names that fit `*`, or else those that go on after the stem: with a number, if any do."""
    start = re.escape(stem).replace(r"\*", ".*") + r"(?![0-9])" * stem[-1].isdigit()
    for ending in ["$"] if "*" in stem else [r"[\W_]*[0-9]", r"(?![a-z]).*[0-9]", r"(?![a-z])|(?<=_)"]:
        if places := [place for place, name in enumerate(names) if re.match(f"(?i){start}(?:{ending})", name)]:
            return places
    return []


def listed(places: Iterable[int], names: Sequence[str], briefly: bool = True) -> str:
    """These columns as `--snr-column` takes them. A long list is cut short unless the user has to type it.

    >>> listed([0, 1, 2, 4], ["a", "b", "c", "d", ""])
    'a-c,5'
    """
    runs = ([place for _, place in run] for _, run in groupby(enumerate(sorted(places)), lambda at: at[1] - at[0]))
    by_name = briefly or any(map(str.isdecimal, names))  # such a name would hide the column with that number
    ends = ["-".join((by_name and names[end]) or str(end + 1) for end in sorted({run[0], run[-1]})) for run in runs]
    return ",".join([*ends[:2], "...", ends[-1]] if briefly and len(ends) > _MOST_SHOWN else ends)
