"""Frames sent once, with no feedback: the link of an error-rate curve."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.noise import add_noise
from ems_phy.ldpc.block import BlockCode, LdpcCode, SoftBuffer, buffer_order, message_bits
from ems_phy.ldpc.decoder.native import GraphDecoder, tapped
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.nr.code import NrCode
from ems_phy.modem.delivery import Demapper
from ems_phy.modem.pam import Pam
from ems_phy.modem.qam import QamModem
from ems_phy.modem.scrambled import Demapped, demapped
from ems_phy.simulation.frames.errors import Trials, decisions, differences, residuals_of
from ems_phy.simulation.frames.pipeline import pass_frames
from ems_phy.streaming.codec import Meter
from ems_phy.streaming.shapers import Shaped, Shaper, shaper_of
from ems_phy.streaming.taps import Tap, buffer_runs
from ems_phy.streaming.window.code import WindowCode
from ems_phy.streaming.window.decoder import LinkStreamDecoder
from ems_phy.streaming.window.encoder import StreamEncoder
from ems_phy.support.arrays import Array, Bits, Ints, Llrs
from ems_phy.support.randomness import random_bits

_BITS_A_BATCH = 1 << 20
_BITS_AT_ONCE = 1 << 18  # enough to spread the cost of Python's calls


class Frames(NamedTuple):
    """Random messages, and what their decoder gets."""

    messages: Bits
    graph: Graph
    llrs: Llrs
    taps: list[Tap]


def _generator(seed: int, index: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))


@dataclass(frozen=True)
class FrameLink:
    """A block code, or a window code whose slots append `appends` units. Each frame or slot has its own gain.

    A block code is sent once from each of `starts`, which are places in its circular buffer, and each time in a slot.
    """

    code: BlockCode | WindowCode
    appends: list[int]
    pam: Pam
    law: FadingLaw
    decoder: GraphDecoder
    demapper: Demapper = "exact"
    starts: tuple[int, ...] = (0,)
    qam: bool = False

    @property
    def slots(self) -> int:
        return len(self.appends if isinstance(self.code, WindowCode) else self.starts)

    @property
    def slot_bits(self) -> int:
        return self.code.slot_bits if isinstance(self.code, WindowCode) else self.code.sent

    @cached_property
    def _block(self) -> BlockCode:
        """The block code. An NR code that is sent once keeps only the rows that are reached, to save encoding."""
        code = self.code
        assert not isinstance(code, WindowCode)
        if not isinstance(code, NrCode) or self.starts != (0,):
            return code
        graph = code.graph.up_to(int(code.buffer[: code.sent].max()) + 1)
        part = LdpcCode(graph, code.buffer[code.buffer < graph.bits], code.name, len(code.fillers))
        part.sent = code.sent
        return part if np.array_equal(part.positions, code.positions) else code

    @cached_property
    def _shaper(self) -> Shaper:
        return shaper_of(self._block, self.pam, self.symbols)

    @property
    def k(self) -> int:
        """The bits of a frame's payload; with shaping, before the matcher."""
        return self.code.unit_bits * sum(self.appends) if isinstance(self.code, WindowCode) else self._shaper.word_bits

    @property
    def sent(self) -> int:
        return self.slots * self.slot_bits

    @property
    def symbols(self) -> int:
        """The real symbols of a frame."""
        at_once = 2 if self.qam else 1
        return self.slots * at_once * -(-self.slot_bits // (at_once * self.pam.bits))

    @cached_property
    def _qam_modem(self) -> QamModem:
        return QamModem(self.pam, self.symbols // self.slots, [self.symbols // self.slots], self.demapper)

    def _carry_on_qam(self, rows: Bits, snr: float, rng: np.random.Generator) -> Demapped:
        """Send rows of bits on the QAM of TS 38.211. Zeros fill the last symbol, and are scrambled too."""
        modem, sent = self._qam_modem, rows.shape[1]
        padded = np.pad(rows, ((0, 0), (0, -sent % (2 * self.pam.bits))))
        gains = (snr * self.law.sample(rng, len(rows))).tolist()
        slots = [
            modem.demodulate(add_noise(modem.modulate(bits, 0), gain, rng), gain, 0)
            for bits, gain in zip(padded, gains, strict=True)
        ]
        return Demapped(np.array([slot.llrs[:sent] for slot in slots]), slots[0].symbols)

    def _carry(self, rows: Bits, snr: float, rng: np.random.Generator) -> Demapped:
        """Send each row of bits through a slot. An iterative demapper takes a single row, and keeps its symbols."""
        if self.qam:
            return self._carry_on_qam(rows, snr, rng)
        frames, sent = rows.shape
        if spare := -sent % self.pam.bits:  # random, so that the last symbols keep their mean power
            rows = np.hstack([rows, random_bits(rng, frames * spare).reshape(frames, spare)])
        gains = snr * np.asarray(self.law.sample(rng, frames), np.float64)
        if self.demapper != "iterative":
            return Demapped(pass_frames(rows, gains, self.pam, self.demapper == "max-log", rng)[:, :sent])
        [bits], [gain] = rows, gains.tolist()
        padding = np.append(np.zeros(sent, np.uint8), bits[sent:])  # known, as zeros behind a scrambler
        llrs, symbols = demapped(add_noise(self.pam.modulate(bits), gain, rng), gain, self.pam, self.demapper, padding)
        return Demapped(llrs[None, :sent], symbols)

    def received(self, frames: int, snr: float, rng: np.random.Generator) -> Frames:
        messages, code = random_bits(rng, frames * self.k).reshape(frames, -1), self.code
        if not isinstance(code, WindowCode):
            code = self._block
            soft, words, taps = SoftBuffer(code, frames), self.codewords(messages), []
            for start in self.starts:
                llrs, symbols = self._carry(buffer_order(code).read(words, start, code.sent), snr, rng)
                soft.add(llrs, start)
                taps += [Tap(symbols, buffer_runs(code, start, code.sent))] if symbols else []
            return Frames(messages, *soft.needed(), taps)
        side_by_side = WindowCode(code.design, code.lifting, code.slot_bits, frames)
        encoder, decoder = StreamEncoder(side_by_side), LinkStreamDecoder(side_by_side, tapped(self.decoder), Meter())
        units = messages.reshape(frames, -1, code.unit_bits).swapaxes(0, 1)
        for new in np.split(units, np.cumsum(self.appends)[:-1]):
            llrs, symbols = self._carry(np.atleast_2d(encoder.append(new)), snr, rng)
            decoder.take(np.ascontiguousarray(llrs), len(new), symbols=symbols)
        return Frames(messages, *decoder.problem())

    def run(self, frames: int, snr: float, rng: np.random.Generator) -> Trials:
        """Encode random messages, send them, decode and compare. An iterative demapper takes one frame."""
        messages, graph, llrs, taps = self.received(frames, snr, rng)
        code, posteriors, iterations = self.code, llrs, np.zeros(frames, np.int64)
        if graph.block_rows:
            decoded = tapped(self.decoder).decode(graph, llrs, taps)
            posteriors, iterations = decoded.posteriors, decoded.iterations
        if isinstance(code, WindowCode):
            units = posteriors[:, : sum(self.appends) * code.graphs.core.graph.bits].reshape(
                frames, sum(self.appends), -1
            )
            found = units[:, :, : code.unit_bits].reshape(frames, -1)
        else:
            found = message_bits(code, posteriors)
        decided, lost = decisions(np.ascontiguousarray(found))
        if self.pam.shaped_levels:
            assert isinstance(self._shaper, Shaped)
            decided, possible = self._shaper.unshaped(decided)
            lost |= ~possible
        wrong = differences(decided, messages)
        failed = (wrong > 0) | lost
        residuals = self._residuals(graph, messages[failed], posteriors[failed], wrong[failed]) if failed.any() else []
        return Trials(wrong, failed, iterations, len(graph.columns) * graph.lifting, residuals)

    def codewords(self, messages: Bits) -> Bits:
        """The codewords of these messages, as far as they are sent."""
        return self._block.encode(self._shaper.messages(messages))

    def _residuals(self, graph: Graph, messages: Bits, posteriors: Array, wrong: Ints) -> list[list[int]]:
        if isinstance(self.code, WindowCode):
            return [*np.column_stack([wrong, graph.syndrome(posteriors < 0).sum(axis=1, dtype=int)]).tolist()]
        return residuals_of(graph, self.codewords(messages)[:, : graph.bits], posteriors)

    @cached_property
    def _pace(self) -> tuple[int, int]:
        """How many frames a batch decodes at once, and how many times it does so."""
        lifting = self.code.lifting if isinstance(self.code, WindowCode) else self.code.graph.lifting
        size = max(self.sent, self.k)
        to_fill_a_vector = min(64 // lifting, (1 << 22) // size)
        at_once = 1 << min(max(_BITS_AT_ONCE // size, to_fill_a_vector, 1), 256).bit_length() - 1
        turns = min(max(_BITS_A_BATCH // (at_once * size), 1), 16)
        return (1, at_once * turns) if self.demapper == "iterative" else (at_once, turns)

    def frames_of_batch(self, snr: float, seed: int, index: int) -> list[Frames]:
        """The frames that `batch` decodes for the same arguments."""
        rng, (at_once, turns) = _generator(seed, index), self._pace
        return [self.received(at_once, snr, rng) for _ in range(turns)]

    def batch(self, snr: float, seed: int, index: int) -> dict[str, Any]:
        """The counts of a piece of a run, which depends only on the seed and the index."""
        rng, (at_once, turns) = _generator(seed, index), self._pace
        runs = [self.run(at_once, snr, rng) for _ in range(turns)]
        wrong, failed = np.concatenate([run.wrong_bits for run in runs]), np.concatenate([run.failed for run in runs])
        iterations = int(sum(run.iterations.sum() for run in runs))
        return {
            "frames": len(wrong),
            "failures": np.column_stack([np.flatnonzero(failed), wrong[failed]]).tolist(),
            "residuals": [residual for run in runs for residual in run.residuals],
            "iterations": iterations,
            "edge_updates": iterations * runs[0].edges,
        }
