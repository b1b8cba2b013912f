"""Iterative demapping. A *tap* ties a slot's symbols to the bits of a graph, so that each hears the other."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol, cast

import numpy as np

from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.decoder.arithmetic import largest
from ems_phy.ldpc.decoder.native import Decoded, Decoder, GraphDecoder, in_rounds
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.runs import runs_to
from ems_phy.modem.iterative import LANES, LIMIT, STEPS, Symbols, Words, demap_with_priors, scratch_for
from ems_phy.support.arrays import CERTAIN, Array, Bits, Ints, Llrs
from ems_phy.support.errors import InputError
from ems_phy.support.jit import kernel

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
        frames = [_Frame(decoder, llrs, index, taps).decode(graph) for index in range(len(llrs))]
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


class _Frame:
    def __init__(self, decoder: Decoder, llrs: Llrs, index: int, taps: Sequence[Tap]) -> None:
        self._decoder, self._taps, self._index, self._frames = decoder, taps, index, len(llrs)
        self._llrs = llrs[index : index + 1].copy()
        self._shares: list[Share] = []

    def decode(self, graph: Graph) -> Decoded:
        return in_rounds(self._decoder, graph, self._llrs, ROUND, self._demap_again)

    def _prepare(self) -> None:
        """Most frames are solved before they need this."""
        self._shares = [share_of(tap, self._index, self._frames) for tap in self._taps]
        self._beliefs = np.empty(self._llrs.size, np.float32)
        self._priors, self._fresh = np.zeros((2, max(len(share.turns) for share in self._shares) + LANES), np.int16)
        largest_modulation = max((tap.symbols.centres for tap in self._taps), key=len)
        self._scratch, words = scratch_for(largest_modulation), self._decoder.words
        self._quantisation = (float(words.steps), float(largest(words.channel))) if words else (0.0, float(CERTAIN))

    def _demap_again(self, decoded: Decoded) -> None:
        if not self._shares:
            self._prepare()
        llrs, beliefs, priors, fresh = self._llrs[0], self._beliefs, self._priors, self._fresh
        _believe(decoded.posteriors[0], llrs, *self._quantisation, beliefs)
        for (symbols, runs, offset, _), (samples, weights, turns, latest) in zip(self._taps, self._shares, strict=True):
            _tell(beliefs, offset, runs, turns, latest, priors)
            demap_with_priors(samples, weights, symbols.centres, symbols.biases, priors, self._scratch, fresh)
            _renew(fresh, runs, turns, latest, llrs, offset)


@kernel
def _believe(posteriors: Array, llrs: Llrs, steps: float, limit: float, beliefs: Llrs) -> None:
    """The checks' messages plus the LLRs as they were before the decoder quantised them, in the demapper's steps."""
    scale, top, back = np.float32(steps or 1), np.float32(limit), np.float32(STEPS / (steps or 1))
    for i in range(len(llrs)):
        taken = min(max(np.rint(llrs[i] * scale), -top), top) if steps else llrs[i]
        beliefs[i] = np.rint((np.float32(posteriors[i]) - taken) * back) + llrs[i] * np.float32(STEPS)


@kernel
def _tell(beliefs: Llrs, offset: int, runs: Ints, turns: Bits, latest: Words, priors: Words) -> None:
    """A bit's prior is all that is believed of it, less what this slot said."""
    top = np.float32(LIMIT)
    for i in range(len(turns)):
        priors[i] = -LIMIT if turns[i] else LIMIT
    for run in range(len(runs)):
        first, place, length = runs[run, 0], offset + runs[run, 1], runs[run, 2]
        if first + length > len(turns) or place + length > len(beliefs):
            raise InputError("a tap reaches past its slot or its graph")
        source, turned, said, target = beliefs[place:], turns[first:], latest[first:], priors[first:]
        for i in range(length):
            prior = (-source[i] if turned[i] else source[i]) - np.float32(said[i])
            target[i] = np.int32(min(max(prior, -top), top))


@kernel
def _renew(fresh: Words, runs: Ints, turns: Bits, latest: Words, llrs: Llrs, offset: int) -> None:
    step = np.float32(1 / STEPS)
    for run in range(len(runs)):
        first = runs[run, 0]
        new, turned, said, target = fresh[first:], turns[first:], latest[first:], llrs[offset + runs[run, 1] :]
        for i in range(runs[run, 2]):
            target[i] += (np.float32(new[i]) - np.float32(said[i])) * (-step if turned[i] else step)
            said[i] = new[i]
