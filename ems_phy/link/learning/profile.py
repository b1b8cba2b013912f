"""What is known of a PHY's errors, as a link keeps it."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ems_phy.support.errors import require
from ems_phy.support.records import Record, Row

KNOTS_DB = np.arange(-20.0, 61.0, 2.0)
MOST_FACTOR = 1e6
"""The greatest factor by which a claim can be corrected, either way."""


@dataclass(frozen=True, kw_only=True, eq=False)
class PhyProfile(Record):
    """What sounding showed of a PHY's errors. Each row has a value for each SNR of `KNOTS_DB`."""

    symbols: Row
    """The share of the symbols for which the PHY claimed each SNR."""
    amplitude: Row
    """The factor on what was sent, in a symbol of each claimed SNR."""
    noise: Row
    """The power of all else in a symbol of each claimed SNR, over the variance that was claimed."""
    slots: Row
    """The share of the slots that had each effective SNR, once their symbols were corrected."""
    bias: Row
    """What a slot of each effective SNR delivered beyond its claim, in bits per use."""
    scatter: Row
    """The standard deviation of what a slot delivered, without the part that noise alone would cause."""
    burst_share: Annotated[float, Field(ge=0, le=1)]
    """The share of a slot's excess energy that is noise, where it has far more than it should."""
    impulse_share: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The share of the real symbols that an impulse hits."""

    def __post_init__(self) -> None:
        rows = {name: row for name, row in vars(self).items() if isinstance(row, np.ndarray)}
        for name, row in rows.items():
            require(len(row) == len(KNOTS_DB), f"{name} must have {len(KNOTS_DB)} numbers")
            least = -MOST_FACTOR if name == "bias" else 0
            require(least <= row.min() <= row.max() <= MOST_FACTOR, f"{name} must be from {least:g} to {MOST_FACTOR:g}")
