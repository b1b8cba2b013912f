"""The gains of a slot's sub-bands. A row is a slot, and a column a band."""

from collections.abc import Iterator
from itertools import repeat

import numpy as np

from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.processes import Fading, Trace
from ems_phy.channel.tdl import Tdl
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import InputError, require

_CHUNK = 512


def check_bands(fading: Fading) -> None:
    """Refuse a channel that cannot differ from one band to the next."""
    require(not isinstance(fading, Tdl) or fading.spread, "subbands: a TDL model needs a spread, as in tdl:A:0.05:2")
    require(not isinstance(fading, Trace) or fading.fading, "subbands: a trace has one SNR a slot; give it a fading")


def pieces_of(fading: Fading, rng: np.random.Generator, start: int) -> Iterator[Floats]:
    """Gains of mean 1, from slot `start` on."""
    if isinstance(fading, FadingLaw):
        yield from (fading.sample(rng, count) for count in repeat(_CHUNK))
    else:
        yield from fading.gains(rng, start)
    raise InputError("the fading process ran out of gains; it must yield them without end")


def _in_chunks(pieces: Iterator[Floats]) -> Iterator[Floats]:
    held = np.zeros(0)
    for piece in pieces:
        held = np.append(held, piece)
        while len(held) >= _CHUNK:
            yield held[:_CHUNK]
            held = held[_CHUNK:]


def banded_pieces(fading: Fading, rng: np.random.Generator, start: int, bands: int) -> Iterator[Floats]:
    """A TDL model has a frequency response. Under any other, the bands fade independently."""
    if bands == 1:
        return (np.asarray(piece, np.float64)[:, None] for piece in pieces_of(fading, rng, start))
    if isinstance(fading, Tdl):
        return fading.banded_gains(rng, bands)
    each = [_in_chunks(pieces_of(fading, own, start)) for own in rng.spawn(bands)]
    return map(np.column_stack, zip(*each, strict=True))


def independent_slots(fading: Fading, slots: int, bands: int) -> Floats:
    """Rows with the marginal law of a slot, for theory. They are the same on every call."""
    rng = np.random.default_rng(0)
    if isinstance(fading, Tdl):
        return fading.draw(0, slots, 1, bands)
    if isinstance(fading, Trace) and fading.fading:
        levels: Floats = rng.choice(fading.levels, (slots, 1))
        return levels * fading.fading.sample(rng, slots * bands).reshape(slots, bands)
    law = fading if isinstance(fading, FadingLaw) else fading.marginal
    return law.sample(rng, slots * bands).reshape(slots, bands)
