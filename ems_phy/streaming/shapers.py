"""Probabilistic amplitude shaping: a *word* of fair bits becomes a code's message, whose sent bits name the amplitudes.

The parity is fair, and rides on the signs and on any other levels that are not shaped.
"""

from typing import TypeAlias

import numpy as np

from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.decoder.rounds import STEPS
from ems_phy.ldpc.runs import Order, read_runs
from ems_phy.modem.intervals import Reciprocals, input_of, sequence_of
from ems_phy.modem.pam import Pam
from ems_phy.modem.rings import label, rings_of, unlabel
from ems_phy.support import simd as v
from ems_phy.support.arrays import Array, Bits, Ints, Llrs
from ems_phy.support.errors import InputError, require
from ems_phy.support.jit import jit


class Unshaped:
    """The shaper of an unshaped modulation, whose word is the message. Arrays have a row for each block."""

    def __init__(self, code: BlockCode) -> None:
        self.word_bits = len(code.positions)
        self.places: Ints = code.positions
        """The places in a codeword of the word's first bits, as far as they fill whole columns unchanged."""

    def messages(self, words: Bits) -> Bits:
        return words

    def words(self, messages: Bits) -> Bits | None:
        return messages

    def sum_of_copies(self, earlier: Llrs, later: Llrs) -> Llrs:
        """The LLRs of a block that was sent again."""
        return earlier + later


class Shaped:
    """The shaper with a matcher. The word's first bits take the message's free places, and the rest are matched."""

    def __init__(self, code: BlockCode, pam: Pam, symbols: int) -> None:
        self._rings, self._k = rings_of(pam, symbols), len(code.positions)
        in_message = np.full(code.graph.bits, -1)
        in_message[code.positions] = np.arange(self._k)
        self._shaped = in_message[code.buffer[: self._rings.width]]
        require(
            len(np.unique(self._shaped[self._shaped >= 0])) == self._rings.width,
            f"boltzmann: on {pam.order}-PAM the code must send message bits first, for {pam.shaped_levels} of the "
            f"{pam.bits} levels; that is {self._rings.width} bits, and it has {np.count_nonzero(self._shaped >= 0)}",
        )
        free, columns = np.setdiff1d(np.arange(self._k), self._shaped), code.positions // code.graph.lifting
        mixed = np.isin(columns[free], columns[self._shaped])
        places = np.concatenate([free[~mixed], free[mixed], self._shaped])
        self._free_bits, self.word_bits = len(free), len(free) + self._rings.matcher.bits
        self._parted, self._merged = Order(places, self._k), Order(np.argsort(places), self._k)
        self.places: Ints = code.positions[free[~mixed]]

    def messages(self, words: Bits) -> Bits:
        if words.shape[1] != self.word_bits:
            raise InputError(f"a word has {self.word_bits} bits, not {words.shape[1]}")
        messages, matcher = np.empty((len(words), self._k), np.uint8), self._rings.matcher
        _shape(np.ascontiguousarray(words), self._free_bits, *matcher.tables, self._merged.runs, messages)
        return messages

    def unshaped(self, messages: Bits) -> tuple[Bits, Array]:
        """The words, and whether the matcher can give each message. If not, its part of the word is zeros."""
        words, possible = np.zeros((len(messages), self.word_bits), np.uint8), np.empty(len(messages), np.bool_)
        tables = self._rings.matcher.tables
        _unshape(np.ascontiguousarray(messages), self._k, self._free_bits, *tables, self._parted.runs, words, possible)
        return words, possible

    def words(self, messages: Bits) -> Bits | None:
        """The words of these messages, or None if the matcher cannot give one of them."""
        words, possible = self.unshaped(messages)
        return words if False not in possible.tolist() else None

    def sum_of_copies(self, earlier: Llrs, later: Llrs) -> Llrs:
        """The LLRs of a block that was sent again. Each copy holds the prior, which must count once."""
        total = earlier + later
        total[:, : self._rings.width] -= np.rint(self._rings.priors * STEPS) / STEPS
        return total


@jit
def _shape(words: Bits, free: int, ends: Ints, inverses: Reciprocals, runs: Ints, messages: Bits) -> None:
    parted = np.empty(messages.shape, np.uint8)
    for row in range(len(words)):
        v.copy(words[row, :free], parted[row])
        label(sequence_of(words[row, free:], ends, inverses), parted[row, free:])
    read_runs(parted, messages.shape[1], runs, 0, messages)


@jit
def _unshape(
    messages: Bits, k: int, free: int, ends: Ints, inverses: Reciprocals, runs: Ints, words: Bits, possible: Array
) -> None:
    parted = np.empty((len(messages), k), np.uint8)
    read_runs(messages, k, runs, 0, parted)
    for row in range(len(messages)):
        rings = np.zeros(ends[-1], np.uint8)
        unlabel(parted[row, free:], rings)
        v.copy(parted[row, :free], words[row])
        possible[row] = input_of(rings, ends, inverses, words[row, free:])


Shaper: TypeAlias = Unshaped | Shaped


def shaper_of(code: BlockCode, pam: Pam, symbols: int) -> Shaper:
    """The shaper for blocks of that many symbols."""
    return Shaped(code, pam, symbols) if pam.shaped_levels else Unshaped(code)
