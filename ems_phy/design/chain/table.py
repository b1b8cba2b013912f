"""From a chain code's calibration to the table that picks its reveal plans by gain."""

import numpy as np

from ems_phy.design.chain.probe import spread
from ems_phy.link.calibration import ChainCalibration
from ems_phy.modem.information import Tabulated
from ems_phy.streaming.chain.reveal import RevealTable
from ems_phy.streaming.codec import Size

_ENTRIES = 1500
_LEAST_SHARE = 0.005  # of a block; fewer revealed bits would not mend a block that has just failed


def reveal_table(calibration: ChainCalibration, size: Size, curve: Tabulated, margin: float) -> RevealTable:
    """For each gain, the plan that reveals fewest bits with `margin` standard deviations to spare."""
    top, counts = curve.values[-1] - 1e-3, calibration.counts * size.column
    capacities = np.rint(calibration.capacities * size.column).astype(np.int64)
    needs = calibration.needs * size.load
    deviations = calibration.reveal_scatter * spread(curve, needs, size.shape.symbols)
    padded = np.minimum.accumulate(needs + margin * deviations, axis=1)
    if not len(padded) or padded.min() >= top:
        return RevealTable(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64), capacities)
    grid = np.linspace(min(padded[:, 0].max(), top), max(padded.min(), 0.0), _ENTRIES)
    by_plan = np.array([np.interp(grid, x[::-1], y[::-1], left=np.inf) for x, y in zip(padded, counts, strict=True)])
    least = max(int(_LEAST_SHARE * size.message_bits), 1)
    fewest = np.maximum(np.ceil(by_plan.min(axis=0)), least).astype(np.int64)
    kept = np.append(fewest[1:] > fewest[:-1], True)  # of equal counts, the one that serves the lowest gain
    return RevealTable(curve.gain_for(grid[kept]), fewest[kept], by_plan.argmin(axis=0)[kept], capacities)
