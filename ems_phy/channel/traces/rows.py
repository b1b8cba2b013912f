"""Which rows of a log are used: those that `--where` names, of a single carrier or device."""

import math
import re
from collections.abc import Collection, Sequence

import pandas as pd

from ems_phy.channel.traces.cells import value_of
from ems_phy.channel.traces.columns import words_of
from ems_phy.support.arrays import Array
from ems_phy.support.errors import InputError, flag

_CLOCKS = {"t", "ts", "time", "timestamp", "date", "datetime", "epoch", "utc", "sec", "secs", "seconds", "zeit"}
_COUNTERS = {"slot", "tti", "frame", "subframe", "sfn", "seq", "sample", "packet"}
_STREAM = re.compile(r"(ue|(c.?)?rnti|imsi|user|cc|(sub)?carrier|antenna).?(id|idx|index|no)?", re.IGNORECASE)
_MEASURED = re.compile(r"si?nr|rsr[pq]|rss|cqi|mcs|bler|rate|power|ack|crc|fail", re.IGNORECASE)
_LEAST_REPEATS, _MOST_ALIKE = 0.05, 0.02  # pairs of rows that share a time: for each row, and that nothing tells apart
_STREAMS_A_ROW = 4  # a time holds at least a quarter of the streams, now and then
_DEVIATIONS = 1.8
_LEAST_TURNS, _OWN_LEVEL = 10, 0.4  # rows for each stream, and the share of the SNRs' spread that lies between streams


def _meaning(cell: str) -> object:
    value = value_of(cell)
    return cell.strip().lower() if value is None or value != value or "e" in cell.lower() else value


def chosen_rows(rows: pd.DataFrame, where: dict[int, list[str]]) -> pd.DataFrame:
    """The rows in which each of those columns holds a wanted value: as text in any case, as a number, or as `*`."""
    for place, wanted in where.items():
        if "*" not in wanted:
            cells, meanings = rows[place].fillna(""), set(map(_meaning, wanted))
            rows = rows[cells.isin([cell for cell in cells.unique() if _meaning(cell) in meanings])]
    return rows


def _sharing_times(rows: pd.DataFrame, free: dict[int, str]) -> list[int]:
    """The columns that tell apart the rows of one time.

    In such a column, those rows agree less often than any two rows do. In a measured quantity they agree at least as
    often. So none is advised as a filter, which would bias the fading.
    """

    def pairs_alike(*places: int) -> int:
        sizes = rows.groupby(list(places), dropna=False).size()
        return int((sizes * (sizes - 1)).sum() // 2)

    def tells_apart(place: int) -> bool:
        chance = pairs_alike(place) / math.comb(len(rows), 2)
        shortfall = chance * repeats - pairs_alike(*times, place)
        return shortfall > _DEVIATIONS * math.sqrt(repeats * chance * (1 - chance))

    clocks, counters = ([at for at in free if kind & set(words_of(free[at]))] for kind in (_CLOCKS, _COUNTERS))
    if not (times := clocks or counters) or (repeats := pairs_alike(*times)) <= _LEAST_REPEATS * len(rows):
        return []
    most = _STREAMS_A_ROW * rows.groupby(times, dropna=False).size().max()
    labels = [at for at in free if at not in times and not _MEASURED.search(free[at]) and rows[at].nunique() <= most]
    keys = list(filter(tells_apart, labels))
    return keys if pairs_alike(*times, *keys) <= _MOST_ALIKE * repeats else []


def _taking_turns(labels: pd.Series, snrs: Array) -> bool:
    """Whether a column's values keep changing, and each has SNRs of its own level."""
    ranks = pd.Series(snrs.real, labels.index).rank()
    changes = (labels != labels.shift()).sum() >= _LEAST_TURNS * labels.nunique()
    return bool(changes and ranks.groupby(labels).transform("mean").var() > _OWN_LEVEL * ranks.var())


def check_one_stream(rows: pd.DataFrame, snrs: Array, names: Sequence[str], settled: Collection[int]) -> None:
    """Refuse the mixed rows of several carriers or devices, and name a column that tells them apart."""
    free = {place: name for place, name in enumerate(names) if place not in settled}
    named = [at for at in free if _STREAM.fullmatch(free[at])]
    keys = _sharing_times(rows, free) or [at for at in named if _taking_turns(rows[at], snrs)]
    if keys := sorted(keys, key=lambda at: rows[at].nunique()):
        name, value = names[keys[0]] or keys[0] + 1, str(rows[keys[0]].dropna().iloc[0]).removesuffix(".0")
        raise InputError(
            f"its rows seem to be those of several carriers or devices, which column {name} tells apart; choose "
            f"one with {flag('where', f'{name}={value}')}, or use all rows in turn with {flag('where', f'{name}=*')}"
        )
