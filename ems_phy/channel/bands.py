"""The gains of a slot's sub-bands. A row is a slot, and a column a band."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.processes import Fading, Trace, marginal
from ems_phy.channel.tdl import Tdl
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import InputError, require

CHUNK = 512
"""The number of slots in a piece of gains."""


@dataclass(frozen=True, eq=False)
class Layer(ABC):
    """A fading process that is made of another, as by antennas or an interferer. Its mean need not be 1."""

    fading: Fading

    @property
    @abstractmethod
    def marginal(self) -> FadingLaw: ...

    @abstractmethod
    def banded_gains(self, rng: np.random.Generator, bands: int, start: int) -> Iterator[Floats]:
        """Endless pieces of gains from slot `start` on, with a column for each sub-band."""

    @abstractmethod
    def independent_slots(self, rng: np.random.Generator, slots: int, bands: int) -> Floats:
        """Rows of sub-band gains with the marginal law of a slot, for theory."""

    def gains(self, rng: np.random.Generator, start: int) -> Iterator[Floats]:
        return map(np.ravel, self.banded_gains(rng, 1, start))


def core_of(fading: Fading) -> Fading:
    """The model beneath any layers."""
    return core_of(fading.fading) if isinstance(fading, Layer) else fading


def trace_slots(fading: Fading) -> int:
    """The slots of one pass of a trace, or 0 for any other channel."""
    return core.slots if isinstance(core := core_of(fading), Trace) else 0


def check_bands(fading: Fading, bands: int) -> None:
    """Refuse a channel that does not have that many sub-bands."""
    core = core_of(fading)
    if isinstance(core, Trace) and core.bands > 1:
        require(bands == core.bands, f"subbands: the trace has a column for each of {core.bands}, and not {bands}")
    elif isinstance(core, Trace):
        require(bands == 1 or core.fading, "subbands: the trace has one SNR a slot; give it a fading")
    elif isinstance(core, Tdl):
        require(bands == 1 or core.spread, "subbands: a TDL model needs a spread, as in tdl:A:0.05:2")


def pieces_of(fading: Fading, rng: np.random.Generator, start: int) -> Iterator[Floats]:
    """Gains of mean 1, from slot `start` on."""
    if isinstance(fading, FadingLaw):
        yield from (fading.sample(rng, count) for count in repeat(CHUNK))
    else:
        yield from fading.gains(rng, start)
    raise InputError("the fading process ran out of gains; it must yield them without end")


def in_chunks(pieces: Iterator[Floats]) -> Iterator[Floats]:
    """The slots of these pieces, cut into pieces of `CHUNK` slots."""
    held, count = [], 0
    for piece in pieces:
        held.append(piece)
        if (count := count + len(piece)) >= CHUNK:
            joined, whole = np.concatenate(held, dtype=np.float64), count // CHUNK * CHUNK
            yield from np.split(joined[:whole], whole // CHUNK)
            held, count = [joined[whole:]], count - whole


def banded_pieces(fading: Fading, rng: np.random.Generator, start: int, bands: int) -> Iterator[Floats]:
    """Endless pieces of gains with a column for each sub-band.

    A TDL model has a frequency response, and a trace may have one. Under any other fading, the bands are independent.
    """
    if isinstance(fading, Layer):
        return fading.banded_gains(rng, bands, start)
    if bands == 1:
        return (np.asarray(piece, np.float64)[:, None] for piece in pieces_of(fading, rng, start))
    if isinstance(fading, Tdl):
        return fading.banded_gains(rng, bands)
    if isinstance(fading, Trace) and fading.bands > 1:
        return fading.gains(rng, start)
    each = [in_chunks(pieces_of(fading, own, start)) for own in rng.spawn(bands)]
    return map(np.column_stack, zip(*each, strict=True))


def independent_slots(fading: Fading, rng: np.random.Generator, slots: int, bands: int) -> Floats:
    """Rows with the marginal law of a slot, for theory."""
    if isinstance(fading, Layer):
        return fading.independent_slots(rng, slots, bands)
    if isinstance(fading, Tdl):
        return fading.draw(0, slots, 1, bands)
    if not isinstance(fading, Trace):
        return marginal(fading).sample(rng, slots * bands).reshape(slots, bands)
    levels: Floats = rng.choice(fading.levels, slots).reshape(slots, -1)
    return levels * fading.fading.sample(rng, slots * bands).reshape(slots, bands) if fading.fading else levels
