"""Iterative demapping. A *tap* ties a slot's symbols to the bits of a graph, so that each hears the other."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple, Protocol, cast

import numpy as np

from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.decoder.arithmetic import largest
from ems_phy.ldpc.decoder.native import Decoded, Decoder, GraphDecoder, in_rounds
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.runs import runs_to
from ems_phy.modem.iterative import LANES, LIMIT, STEPS, Symbols, Words, demap_with_priors, tree_words
from ems_phy.support.arrays import CERTAIN, Array, Bits, Ints, Llrs
from ems_phy.support.errors import InputError
from ems_phy.support.jit import inline, kernel

ROUND = 6
"""The decoder's iterations between two passes of the demapper."""


class Tap(NamedTuple):
    """The frames of a call share the slot's symbols, as the blocks of a `SlotShape` do.

    `runs` are those of `runs_to`, with `offset` added to each bit of the graph. A bit that they leave out is known to
    be 0. Where a frame's row of `flips` has a 1, the graph holds the opposite of the coded bit.
    """

    symbols: Symbols
    runs: Ints
    offset: int = 0
    flips: Bits | None = None


@lru_cache(maxsize=512)
def buffer_runs(code: BlockCode, start: int, bits: int) -> Ints:
    """Of a block that sends that many bits of its circular buffer, from place `start` on."""
    return runs_to(code.buffer.take(np.arange(start, start + bits), mode="wrap"))


class TappedDecoder(GraphDecoder, Protocol):
    """What stands around a native decoder, and passes the taps on."""

    def decode_tapped(self, graph: Graph, llrs: Llrs, taps: Sequence[Tap]) -> Decoded: ...


def takes_taps(decoder: GraphDecoder) -> bool:
    return type(decoder) is Decoder or hasattr(decoder, "decode_tapped")


def decode_tapped(decoder: GraphDecoder, graph: Graph, llrs: Llrs, taps: Sequence[Tap]) -> Decoded:
    """A decoder from elsewhere cannot be paused, so it gets the demapper's first pass alone."""
    if taps and type(decoder) is Decoder:
        frames = []
        for frame in range(len(llrs)):
            rounds = _Rounds(decoder, llrs, frame, taps)
            frames.append(in_rounds(decoder, graph, rounds.llrs, ROUND, rounds.demap_again))
        return frames[0] if len(frames) == 1 else _joined(frames)
    if taps and hasattr(decoder, "decode_tapped"):
        return cast(TappedDecoder, decoder).decode_tapped(graph, llrs, taps)
    return decoder.decode(graph, llrs)


def _joined(frames: list[Decoded]) -> Decoded:
    posteriors, iterations, solved = (
        np.concatenate([getattr(frame, name) for frame in frames]) for name in ("posteriors", "iterations", "solved")
    )
    return Decoded(posteriors, frames[0].steps, iterations, solved)


class Share(NamedTuple):
    """One frame's part of a tap. Where `turns` has a 1, a symbol's bit is the opposite of the graph's."""

    samples: Words
    weights: Words
    turns: Bits
    latest: Words
    """The demapper's last answer."""


def share_of(tap: Tap, frame: int, frames: int) -> Share:
    samples, n = tap.symbols.samples, len(tap.symbols.samples) - LANES
    if frames == 1 and tap.flips is None:
        return Share(samples, tap.symbols.weights, tap.symbols.scrambler, tap.symbols.first[:-LANES].copy())
    own = slice(frame * (n // frames), (frame + 1) * (n // frames))
    turns = tap.symbols.scrambler.reshape(-1, n)[:, own].ravel()
    latest = tap.symbols.first[:-LANES].reshape(-1, n)[:, own].flatten()
    padded = slice(own.start, own.stop + LANES)
    turns = turns if tap.flips is None else turns ^ tap.flips[frame]
    return Share(samples[padded], tap.symbols.weights[padded], turns, latest)


class _Rounds:
    """The demapper's work on one frame, each time that the decoder pauses. It adds its news to `llrs`."""

    def __init__(self, decoder: Decoder, llrs: Llrs, frame: int, taps: Sequence[Tap]) -> None:
        self._decoder, self._taps, self._frame, self._frames = decoder, taps, frame, len(llrs)
        self.llrs = llrs[frame : frame + 1].copy()
        self._steps: list[Callable[[], None]] = []

    def demap_again(self, posteriors: Array) -> None:
        self._steps = self._steps or self._prepared(posteriors[0])
        for step in self._steps:
            step()

    def _prepared(self, posteriors: Array) -> list[Callable[[], None]]:
        """A compiled call for the beliefs, and one for each tap. Many frames are solved before they need these."""
        llrs, beliefs, words = self.llrs[0], np.empty(len(posteriors), np.float32), self._decoder.words
        quantisation = (float(words.steps), float(largest(words.channel))) if words else (0.0, float(CERTAIN))
        steps: list[Callable[[], None]] = [partial(_believe, posteriors, llrs, *quantisation, beliefs)]
        rooms: dict[int, Words] = {}  # the taps take turns, so those of one size share theirs
        for tap in self._taps:
            share, symbols = share_of(tap, self._frame, self._frames), tap.symbols
            if (size := 2 * (len(share.turns) + LANES) + tree_words(symbols.centres)) not in rooms:
                rooms[size] = np.zeros(size, np.int16)
            slot = *share, symbols.centres, symbols.biases, symbols.farthest
            steps.append(partial(_pass, *slot, tap.runs, beliefs[tap.offset :], llrs[tap.offset :], rooms[size]))
        return steps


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


@kernel
def _believe(posteriors: Array, llrs: Llrs, steps: float, limit: float, beliefs: Llrs) -> None:
    """The checks' messages plus the LLRs as they were before the decoder quantised them, in the demapper's steps."""
    scale, top, back = np.float32(steps or 1), np.float32(limit), np.float32(STEPS / (steps or 1))
    for i in range(len(llrs)):
        taken = min(max(np.rint(llrs[i] * scale), -top), top) if steps else llrs[i]
        beliefs[i] = np.rint((np.float32(posteriors[i]) - taken) * back) + llrs[i] * np.float32(STEPS)


@inline
def _tell(beliefs: Llrs, runs: Ints, turns: Bits, latest: Words, priors: Words) -> None:
    """A bit's prior is all that is believed of it, less what this slot said."""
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
