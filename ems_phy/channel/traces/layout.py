"""Finding a log's separator, header and first sample.

A typical sample is taken from well below the top. The header is the line of words above the samples that a separator
splits into as many cells as that one. Titles and settings fit no separator so, or stand further up.
A sniffer of dialects would look at all lines alike, so that titles and decimal commas mislead it.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

import numpy as np

from ems_phy.channel.traces.cells import DECIBELS, STEP, is_reading, unit_of, value_of
from ems_phy.support.errors import require
from ems_phy.support.text import ERROR_CELL

NO_SAMPLE = rf"[ \t]*+(?:(?!{ERROR_CELL})(?:#|%|//|```).*|[ |:+]*+(?:---|===|:-|-+:)[-=|:+ ]*+$)"
"""The pattern of a comment, or of a rule across the table."""
_SEPARATORS = "\t;|, "  # a single column takes the first, and a space stands for any blanks and bars
_NO_SAMPLE = re.compile(NO_SAMPLE)
_SPACE_BEFORE_A_UNIT = re.compile(rf" (?<=[0-9] )(?={DECIBELS}\b)", re.IGNORECASE)
_UNIT = re.compile(rf"[(\[]?({DECIBELS}|linear|mw|{STEP})[)\]]?", re.IGNORECASE)
_PAIR = re.compile(r" *(-?[0-9]+),[0-9]+ *")
_COMPARED = 40  # lines, among which one is typical
_LEAST_LABELS = 3  # fewer rise by chance
_MOST_WORDS = 4  # in a comment that names a single column


@dataclass(frozen=True)
class Layout:
    separator: str
    names: list[str]
    """Of each column; empty where there is no header."""
    units: list[str]
    """What any rows of units say under each name."""
    start: int
    """The number of lines above the first sample."""
    typical: list[str]
    """The cells of a typical sample."""


def respaced(text: str) -> str:
    """Columns that blanks separate, without a console's bars between them, and with each unit joined to its number."""
    return _SPACE_BEFORE_A_UNIT.sub("", text).replace("|", " ")


def cells_of(line: str, separator: str) -> list[str]:
    line = " ".join(respaced(line).split()) if separator == " " else line
    quoted = csv.reader([line], delimiter=separator, skipinitialspace=True)  # which limits the length of a cell
    return [cell.strip() for cell in (next(quoted) if '"' in line else line.split(separator))]


def is_sample(line: str) -> bool:
    """Whether a line holds anything but separators, a comment or a rule."""
    return bool(line.strip(_SEPARATORS + '"')) and not _NO_SAMPLE.match(line)


def _readings(cells: Sequence[str]) -> int:
    return sum(map(is_reading, cells))


def separator_of(line: str) -> str:
    """The first separator that finds a reading in a line, or "". `1,5` is two cells, but in `1,5 2,5` each is one."""
    found = "".join(separator for separator in _SEPARATORS if _readings(cells_of(line, separator)))
    are_decimals = found[:1] == "," and all(is_reading(word) for word in cells_of(line, " ") if "," in word)
    return "," if _PAIR.fullmatch(line) else " " if are_decimals else found[:1]


def _typical(lines: Sequence[str]) -> str:
    """A line of the commonest shape among the later ones that hold a reading."""
    samples = [line for line in lines if is_sample(line) and separator_of(line)]
    require(samples, "no number stands in a cell of its own; expected a table with a row for each sample")
    later = samples[(len(samples) - 1) // 2 :][-_COMPARED:]
    shapes = {line: (separator_of(line), len(cells_of(line, separator_of(line)))) for line in later}
    counts = Counter(map(shapes.get, later))
    return max(later, key=lambda line: (counts[shapes[line]], shapes[line][1], line.lstrip()[0].isdigit()))


def _bare(lines: Sequence[str], sample: str) -> Layout:
    """The layout without a header. The samples start at the first line with numbers wherever `sample` has them."""
    numeric = [line for line in lines if is_sample(line) and not re.search("[a-zA-Z]", line)]
    separator = "\t" if all(map(is_reading, [sample, *numeric])) else separator_of(sample)
    typical = cells_of(sample, separator)

    def is_alike(cells: list[str]) -> bool:
        beside = zip_longest(cells, typical, fillvalue="no")
        numbered = (cell for cell, usual in beside if usual.lstrip("-")[:1].isdigit())
        return _readings(cells) > 0 and all(value_of(cell) is not None or re.search(r"\d", cell) for cell in numbered)

    start = next(index for index, line in enumerate(lines) if is_sample(line) and is_alike(cells_of(line, separator)))
    return Layout(separator, [""] * len(typical), [""] * len(typical), start, typical)


def _namings(line: str, separator: str, typical: list[str]) -> Iterator[list[str]]:
    """The names that a line could give. `numpy.savetxt` writes them as a comment, with any separator."""
    text = line if is_sample(line) else line.lstrip("#%/ ")
    namings = [cells_of(text, separator)]
    if len(typical) > 1 and (text != line or (separator == " " and "," not in line)):
        words = re.findall(r"[^\s,;|]+(?: *[(\[].*?[)\]])?", text)  # SNR (dB) is one name
        namings += [[word.strip('"') for word in words], re.split(r" *[,;\t] *| {2,}", text.strip())]
    yield from namings
    if line[0] in ' "' and typical[0].isdecimal():  # R and pandas' printouts leave the index without a name
        yield from (["", *names] for names in namings)


def _headed(
    lines: Sequence[str], index: int, sample: str, bare: Layout, is_wanted: Callable[[str], bool]
) -> Iterator[Layout]:
    """Each layout that could have this line for its header.

    It may show that commas separate the cells after all, or that tabs and bars only align them.
    """
    line, own = lines[index], bare.separator
    may_be_aligned = own in "\t|" and len(bare.typical) > 1 and is_wanted(line) and is_sample(line)
    for separator in own + "," * ("," in line and own != ";") + " " * may_be_aligned:
        typical = cells_of(sample, separator)
        for names in _namings(line, separator, typical) if _readings(typical) else ():
            named = any(map(is_wanted, names))
            is_wordy = any(names) and not any(is_reading(name) and not (named and unit_of(name)) for name in names)
            # The wrong number of names is a fault of the rows, unless the line may be a title or a remark.
            is_plain = min(len(typical), sum(map(bool, names))) > 1 and separator != " " and is_sample(line)
            is_remark = len(typical) == 1 and not is_sample(line) and not (named and len(line.split()) <= _MOST_WORDS)
            if is_wordy and not is_remark and (is_plain or len(names) == len(typical)):
                yield Layout(separator, names, [""] * len(names), index + 1, typical)


def _with_units(layout: Layout, lines: Sequence[str]) -> Layout:
    """The layout that goes on below any lines of words under its header, which give the units."""
    has_units = any(map(unit_of, layout.typical))  # then 0.5 dB is a sample
    for line in lines[layout.start :]:
        cells = cells_of(line, layout.separator) if is_sample(line) else []
        bare = [cell for cell in cells if has_units or not _UNIT.fullmatch(cell)]
        if any(re.match(r"[-+.]?\d", cell) or is_reading(cell) for cell in bare if cell != "-") or cells == ["-"]:
            break
        units = [f"{unit} {cell}".strip() for unit, cell in zip_longest(layout.units, cells, fillvalue="")]
        layout = replace(layout, units=units[: len(layout.names)], start=layout.start + 1)
    return layout


def _numbered(layout: Layout, first: list[str], *below: list[str]) -> Layout:
    """The layout with a header of rising whole numbers, if it has one: pandas' 0, 1, 2, or the bands' frequencies."""
    cornered = not first[0] and bool(layout.typical[0])
    labels = np.array([value_of(cell) for cell in first[cornered:]], np.complex128)
    lasts = np.array([value_of(row[-1]) for row in below], np.complex128)
    over_fractions = bool(below) and not np.any(lasts == lasts.real.round())
    counts = first[cornered:] == list(map(str, range(len(labels))))
    rises = np.all(labels == labels.real.round()) and np.all(labels.real[1:] > labels.real[:-1])
    over_points = counts and bool(below) and all("." in row[-1] for row in below)
    several = len(labels) >= _LEAST_LABELS
    if over_points or ((counts or (rises and several)) and (cornered or over_fractions)) or (counts and several):
        return replace(layout, names=first, units=[""] * len(first), start=layout.start + 1)
    require(first != ["0"], "its first line, 0, may be pandas' header or a sample; put a name such as snr above it")
    return layout


def _with_commas(layout: Layout, samples: Sequence[str], column: str | None) -> Layout:
    """The layout of lines that all look like 1,12, which is one number or two."""
    pairs = list(map(_PAIR.fullmatch, samples))
    if len(layout.names) > 1 or not all(pairs) or (layout.names[0] and column == "1"):
        return layout
    if column and column != "1" and column[0].isdecimal():
        return Layout(",", ["", *layout.names], ["", *layout.units], layout.start, cells_of(samples[0], ","))
    counts = all(0 <= int(a[1]) < int(b[1]) for a, b in pairwise(filter(None, pairs)))
    remedy = "give --snr-column 1" if layout.names[0] else "put a name such as snr above it"
    require(
        layout.names[0] and not counts,
        f"{samples[0].strip()!r} may have a decimal comma, or be two cells such as an index and a value; "
        f"for the second of two cells give --snr-column 2, and for one number {remedy}",
    )
    return layout


def layout_of(lines: Sequence[str], is_wanted: Callable[[str], bool], column: str | None) -> Layout:
    """The layout of a log with these first lines. `is_wanted` tells whether a name is that of a column to read."""
    sample = _typical(lines)
    bare = _bare(lines, sample)
    stop = bare.start
    if not re.match(r"\W*[0-9]", lines[stop]):  # a setting such as `rate,10` looks like the sample `ue,12`
        naming = (index for index, line in enumerate(lines) if is_wanted(line) and not separator_of(line))
        stop = max(stop, next(naming, 0) + 1)
    above = [index for index in range(stop) if lines[index].strip()]
    headed = [one for index in above for one in _headed(lines, index, sample, bare, is_wanted)]

    def fit(one: Layout) -> tuple[int, ...]:
        """In order of weight: the right width, the wanted name, no row of units, no comment, nearest the samples."""
        exact, named = len(one.names) == len(one.typical), any(map(is_wanted, one.names))
        is_plain = not any(map(_UNIT.fullmatch, one.names)), is_sample(lines[one.start - 1])
        return exact, named, *is_plain, one.start, _readings(one.typical), bool(one.names[0])

    layout = _with_units(max(headed, key=fit), lines) if headed else bare
    samples = list(filter(is_sample, lines[layout.start :]))[:_COMPARED]
    require(samples, "there is no number under its header")
    layout = _with_commas(layout, samples, column)
    return layout if headed else _numbered(layout, *(cells_of(line, layout.separator) for line in samples))
