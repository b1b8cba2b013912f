"""Iterative demapping. A *tap* ties a slot's symbols to the bits of a graph, so that each hears the other."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.decoder.rounds import STEPS
from ems_phy.ldpc.runs import runs_to
from ems_phy.modem.iterative import LANES, LIMIT, Symbols, Words, demap_with_priors, tree_words
from ems_phy.support.arrays import Bits, Ints, Llrs
from ems_phy.support.errors import InputError
from ems_phy.support.jit import inline, kernel


class Tap(NamedTuple):
    """The tie between a slot's symbols and the bits of a graph, which the frames of a call share as code blocks do.

    `runs` are those of `runs_to`, with `offset` added to each bit of the graph. A bit that they leave out is known to
    be 0. Where a frame's row of `flips` has a 1, the graph holds the opposite of the coded bit.
    """

    symbols: Symbols
    runs: Ints
    offset: int = 0
    flips: Bits | None = None

    def share_of(self, frame: int, frames: int) -> tuple[Words, Words, Bits, Words]:
        """A frame's samples, their weights, where a symbol's bit is the opposite of the graph's, and its first LLRs."""
        symbols, n = self.symbols, len(self.symbols.samples) - LANES
        if frames == 1 and self.flips is None:
            return symbols.samples, symbols.weights, symbols.scrambler, symbols.first[:-LANES].copy()
        own = slice(frame * (n // frames), (frame + 1) * (n // frames))
        turns, padded = symbols.scrambler.reshape(-1, n)[:, own].ravel(), slice(own.start, own.stop + LANES)
        turns = turns if self.flips is None else turns ^ self.flips[frame]
        return (
            symbols.samples[padded],
            symbols.weights[padded],
            turns,
            symbols.first[:-LANES].reshape(-1, n)[:, own].flatten(),
        )

    def pass_of(
        self, frame: int, frames: int, beliefs: Llrs, llrs: Llrs, rooms: dict[int, Words]
    ) -> Callable[[], None]:
        """The demapper's pass over one frame. The taps take turns, so those of one size share their room."""
        share, symbols = self.share_of(frame, frames), self.symbols
        if (size := 2 * (len(share[2]) + LANES) + tree_words(symbols.centres)) not in rooms:
            rooms[size] = np.empty(size, np.int16)
        slot = *share, symbols.centres, symbols.biases, symbols.farthest
        return partial(_pass, *slot, self.runs, beliefs[self.offset :], llrs[self.offset :], rooms[size])


@lru_cache(maxsize=512)
def buffer_runs(code: BlockCode, start: int, bits: int) -> Ints:
    """The runs of a block that sends that many bits of its circular buffer, from place `start` on."""
    return runs_to(code.buffer.take(np.arange(start, start + bits), mode="wrap"))


@kernel
def _pass(
    samples: Words,
    weights: Words,
    turns: Bits,
    latest: Words,
    centres: Words,
    biases: Words,
    farthest: int,
    runs: Ints,
    beliefs: Llrs,
    llrs: Llrs,
    room: Words,
) -> None:
    """One tap's pass of the demapper."""
    length = len(turns) + LANES
    priors, fresh, tree = room[:length], room[length : 2 * length], room[2 * length :]
    _tell(beliefs, runs, turns, latest, priors)
    demap_with_priors(samples, weights, centres, biases, priors, tree, fresh, farthest)
    _renew(fresh, runs, turns, latest, llrs)


@inline
def _tell(beliefs: Llrs, runs: Ints, turns: Bits, latest: Words, priors: Words) -> None:
    """Work out each bit's prior, which is all that is believed of it less what this slot said."""
    top = np.float32(LIMIT)
    for i in range(len(turns)):
        priors[i] = -LIMIT if turns[i] else LIMIT
    for run in range(len(runs)):
        first, place, length = runs[run, 0], runs[run, 1], runs[run, 2]
        if first + length > len(turns) or place + length > len(beliefs):
            raise InputError("a tap reaches past its slot or its graph")
        source, turned, said, target = beliefs[place:], turns[first:], latest[first:], priors[first:]
        for i in range(length):
            prior = (-source[i] if turned[i] else source[i]) - np.float32(said[i])
            target[i] = np.int32(min(max(prior, -top), top))


@inline
def _renew(fresh: Words, runs: Ints, turns: Bits, latest: Words, llrs: Llrs) -> None:
    step = np.float32(1 / STEPS)
    for run in range(len(runs)):
        first = runs[run, 0]
        new, turned, said, target = fresh[first:], turns[first:], latest[first:], llrs[runs[run, 1] :]
        for i in range(runs[run, 2]):
            target[i] += (np.float32(new[i]) - np.float32(said[i])) * (-step if turned[i] else step)
            said[i] = new[i]
