"""The order in which a slot's symbols are sent, and the known symbols of a probe."""

from functools import lru_cache

import numpy as np

from ems_phy.modem.pam import Pam
from ems_phy.modem.scrambled import SEED, gold_sequence
from ems_phy.support.arrays import Floats, Ints

_GOLDEN = 0x9E3779B9  # 2^32 over the golden ratio
_GROUP = 32


def _shuffled(count: int, group: int) -> Ints:
    """The numbers below `count`, in a fixed random order within each group of so many."""
    keys = np.packbits(gold_sequence(SEED, 32 * count)).view(">u4")
    return np.lexsort((keys, np.arange(count) // group))


@lru_cache(maxsize=16)
def interleaver(count: int) -> tuple[Ints, Ints]:
    """The order of that many symbols: the symbol that each place sends, and the place of each symbol.

    Steps of the golden ratio spread any run of symbols, such as a code block, evenly over the slot. Alone they would
    repeat as a circulant does, and put the bits of a check in one band. So neighbours are shuffled first.
    """
    order = np.argsort(_shuffled(count, _GROUP) * _GOLDEN % 2**32)
    return order, np.argsort(order)


def known_symbols(pam: Pam, uses: int) -> Floats:
    """Real symbols in a fixed random order, among which each point is as frequent as in data."""
    shares = (_shuffled(uses, uses) + 0.5) / uses
    return np.asarray(pam.points[np.searchsorted(np.cumsum(pam.probabilities), shares, "right")])
