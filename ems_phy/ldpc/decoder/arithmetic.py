"""Word lengths of the decoder. `docs/fixed-point.md` specifies the arithmetic."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.support.arrays import Ints, as_llrs
from ems_phy.support.errors import InputError, require


@dataclass(frozen=True)
class WordLengths:
    """Bits, sign included, of the channel LLRs, check messages and posteriors, and how many are fractional.

    >>> WordLengths.parse("5,5,7,1").steps
    2
    """

    channel: int
    message: int
    posterior: int
    fraction: int

    def __post_init__(self) -> None:
        require(
            min(self.channel, self.message) >= 2 and max(self.channel, self.message) <= self.posterior <= 16,
            "word lengths must be 2 to 16 bits, with the posterior no shorter than the channel and message",
        )
        require(0 <= self.fraction <= 8, "word lengths take 0 to 8 fractional bits")

    @classmethod
    def parse(cls, text: str) -> Self:
        """The word lengths of the text `CHANNEL,MESSAGE,POSTERIOR,FRACTION`."""
        fields = text.split(",")
        if len(fields) != 4 or not all(field.strip().isdecimal() for field in fields):
            raise InputError(
                f"arithmetic {text!r} is not float, int16, int8 or the word lengths "
                "CHANNEL,MESSAGE,POSTERIOR,FRACTION, such as 5,5,7,1"
            )
        return cls(*map(int, fields))

    @property
    def steps(self) -> int:
        """Integer steps in one unit of LLR."""
        return 1 << self.fraction

    def quantise(self, llrs: ArrayLike) -> Ints:
        """Channel LLRs as the decoder reads them: rounded, ties to even, and clipped."""
        limit = largest(self.channel)
        return np.rint(as_llrs(llrs, limit) * self.steps).clip(-limit, limit).astype(np.int64)


def largest(bits: int) -> int:
    """The largest value of a signed word."""
    return (1 << bits - 1) - 1


NAMED = {"int16": WordLengths(15, 11, 16, 5), "int8": WordLengths(8, 6, 8, 2)}
