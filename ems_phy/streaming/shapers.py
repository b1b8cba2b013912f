"""Probabilistic amplitude shaping: a *word* of fair bits becomes a code's message, whose sent bits name the amplitudes.

The parity is fair, and rides on the signs and on any other levels that are not shaped.
"""

from typing import TypeAlias

import numpy as np

from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.runs import Order
from ems_phy.modem.iterative import STEPS
from ems_phy.modem.pam import Pam
from ems_phy.modem.rings import rings_of
from ems_phy.support.arrays import Bits, Ints, Llrs
from ems_phy.support.errors import require


class Unshaped:
    """The word is the message. Arrays have a row for each block."""

    def __init__(self, code: BlockCode) -> None:
        self.word_bits = len(code.positions)
        self.places: Ints = code.positions
        """In a codeword, of those first bits of the word that fill whole columns of the graph unchanged."""

    def messages(self, words: Bits) -> Bits:
        return words

    def words(self, messages: Bits) -> Bits | None:
        return messages

    def sum_of_copies(self, earlier: Llrs, later: Llrs) -> Llrs:
        """The LLRs of a block that was sent again."""
        return earlier + later


class Shaped:
    """The word's first bits take the message's free places, and the rest go through the matcher."""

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
        parted, free = np.empty((len(words), self._k), np.uint8), self._free_bits
        parted[:, :free] = words[:, :free]
        for row in range(len(words)):
            parted[row, free:] = self._rings.stream(words[row, free:])
        return self._merged.read(parted, 0, self._k)

    def unshaped(self, messages: Bits) -> tuple[Bits, list[bool]]:
        """The words, and whether the matcher can give each message. If not, its part of the word is zeros."""
        parted, free, possible = self._parted.read(np.ascontiguousarray(messages), 0, self._k), self._free_bits, []
        for row in range(len(parted)):
            matched = self._rings.bits(parted[row, free:])
            parted[row, free : self.word_bits] = 0 if matched is None else matched
            possible.append(matched is not None)
        return np.ascontiguousarray(parted[:, : self.word_bits]), possible

    def words(self, messages: Bits) -> Bits | None:
        """None if the matcher cannot give one of the messages."""
        words, possible = self.unshaped(messages)
        return words if all(possible) else None

    def sum_of_copies(self, earlier: Llrs, later: Llrs) -> Llrs:
        """Each copy's LLRs hold the prior, which must count once. It is rounded as an iterative demapper's LLRs are."""
        total = earlier + later
        total[:, : self._rings.width] -= np.rint(self._rings.priors * STEPS) / STEPS
        return total


Shaper: TypeAlias = Unshaped | Shaped


def shaper_of(code: BlockCode, pam: Pam, symbols: int) -> Shaper:
    """For blocks of that many symbols."""
    return Shaped(code, pam, symbols) if pam.shaped_levels else Unshaped(code)
