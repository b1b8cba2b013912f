"""The modulation and coding schemes of the PDSCH, and their transport block sizes: TS 38.214, 5.1.3 and 5.2.2.1."""

import math
from bisect import bisect_left
from typing import NamedTuple

from ems_phy.support.errors import require


class Mcs(NamedTuple):
    bits: int
    """The bits of a complex symbol, Qm."""
    rate_1024: float

    @property
    def code_rate(self) -> float:
        return self.rate_1024 / 1024

    @property
    def efficiency(self) -> float:
        """The rate in bits per real channel use."""
        return self.bits * self.code_rate / 2


def _table(*rates: str) -> tuple[Mcs, ...]:
    """A table from the code rates times 1024 of QPSK, of 16-QAM, and so on."""
    return tuple(Mcs(2 * order, float(rate)) for order, row in enumerate(rates, 1) for rate in row.split())


_256_QAM = "682.5 711 754 797 841 885 916.5 948"
MCS_TABLES = {
    1: _table(
        "120 157 193 251 308 379 449 526 602 679",
        "340 378 434 490 553 616 658",
        "438 466 517 567 616 666 719 772 822 873 910 948",
    ),
    2: _table("120 193 308 449 602", "378 434 490 553 616 658", "466 517 567 616 666 719 772 822 873", _256_QAM),
    3: _table(
        "30 40 50 64 78 99 120 157 193 251 308 379 449 526 602",
        "340 378 434 490 553 616",
        "438 466 517 567 616 666 719 772",
    ),
    4: _table("120 193 449", "378 490 616", "466 517 567 616 666 719 772 822 873", _256_QAM, "805.5 853 900.5 948"),
}
"""Tables 5.1.3.1-1 to -4, without their reserved indices."""
CQI_TABLES = {
    1: _table("78 120 193 308 449 602", "378 490 616", "466 567 666 772 873 948"),
    2: _table("78 193 449", "378 490 616", "466 567 666 772 873", "711 797 885 948"),
    3: _table("30 50 78 120 193 308 449 602", "378 490 616", "466 567 666 772"),
    4: _table("78 193 449", "378 616", "567 666 772 873", "711 797 885 948", "853 948"),
}
"""Tables 5.2.2.1-2 to -5, from index 1. Each goes with the MCS table of its number."""
CQI_ERROR_RATES = {1: 0.1, 2: 0.1, 3: 1e-5, 4: 0.1}
"""The highest error rate of a block at the reported CQI, by table (5.2.2.1)."""
_SMALL_SIZES = (
    *range(24, 193, 8),
    *range(208, 385, 16),
    *range(408, 577, 24),
    *range(608, 769, 32),
    *range(808, 929, 40),
    *(984, 1032, 1064),
    *range(1128, 1353, 32),
    *range(1416, 1929, 64),
    *range(2024, 2281, 64),
    *range(2408, 2857, 64),
    *(2976, 3104, 3240, 3368, 3496, 3624, 3752, 3824),
)
"""The sizes of small transport blocks, from table 5.1.3.2-1."""
_ELEMENTS_A_BLOCK = 156
_LIMITING_BLOCKS = (32, 66, 107, 135, 162, 217, 273)  # TS 38.212, table 5.4.2.1-1


def mcs_of(table: int, index: int) -> Mcs:
    last = len(MCS_TABLES[table]) - 1
    require(0 <= index <= 31, f"mcs is an index from 0 to {last} in table {table}, not {index}")
    require(index <= last, f"mcs {index} is reserved for retransmissions; table {table} has code rates for 0 to {last}")
    return MCS_TABLES[table][index]


def transport_block_size(mcs: Mcs, elements: int) -> int:
    """The payload of one layer on that many resource elements (5.1.3.2).

    >>> transport_block_size(mcs_of(1, 14), 2048)
    4352
    """
    information = elements * mcs.code_rate * mcs.bits
    if information <= _SMALL_SIZES[-1]:
        step = 2 ** max(3, math.floor(math.log2(information)) - 6)
        return _SMALL_SIZES[bisect_left(_SMALL_SIZES, step * math.floor(information / step))]
    step = 2 ** (math.floor(math.log2(information - 24)) - 5)
    rounded = max(3840, step * math.floor((information - 24) / step + 0.5))
    blocks = math.ceil((rounded + 24) / 3816) if mcs.code_rate <= 0.25 else 1
    if mcs.code_rate > 0.25 and rounded > 8424:
        blocks = math.ceil((rounded + 24) / 8424)
    return 8 * blocks * math.ceil((rounded + 24) / (8 * blocks)) - 24


def buffer_limit(table: int, elements: int, blocks: int) -> int:
    """N_ref of TS 38.212, 5.4.2.1, for one layer on the narrowest bandwidth part that holds the slot."""
    needed = math.ceil(elements / _ELEMENTS_A_BLOCK)
    resource_blocks = next((count for count in _LIMITING_BLOCKS if count >= needed), needed)
    largest = transport_block_size(Mcs(MCS_TABLES[table][-1].bits, 948), _ELEMENTS_A_BLOCK * resource_blocks)
    return 3 * largest // (2 * blocks)
