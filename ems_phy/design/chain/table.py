"""From calibrated reveal plans to the table that picks among them by gain."""

from dataclasses import dataclass

import numpy as np

from ems_phy.design.chain.probe import spread
from ems_phy.modem.information import Tabulated
from ems_phy.streaming.chain.reveal import RevealPlan, RevealTable
from ems_phy.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Calibrated:
    """A plan, with the information (bits per use, falling) that a slot needs for each count of revealed bits."""

    plan: RevealPlan
    counts: Floats
    needs: Floats


def reveal_table(plans: list[Calibrated], curve: Tabulated, symbols: int, margin: float, least: int) -> RevealTable:
    """For each gain, the plan that reveals fewest bits with `margin` standard deviations to spare."""
    top = curve.values[-1] - 1e-3
    plans = [entry for entry in plans if entry.needs[-1] < top]
    if not plans:
        return RevealTable([], [], [])
    padded = [np.minimum.accumulate(entry.needs + margin * spread(curve, entry.needs, symbols)) for entry in plans]
    grid = np.linspace(min(needs[-1] for needs in padded), min(padded[0][0], top), 1500).clip(0, top)
    by_plan = np.array(
        [
            np.interp(grid, needs[::-1], entry.counts[::-1], left=np.inf)
            for needs, entry in zip(padded, plans, strict=True)
        ]
    )
    usable = np.isfinite(by_plan.min(axis=0))
    counts = np.maximum(np.ceil(by_plan.min(axis=0)[usable]), least).astype(int)
    gains, choices = curve.gain_for(grid[usable]), by_plan.argmin(axis=0)[usable]
    return RevealTable([plans[choice].plan for choice in choices], gains.tolist(), counts.tolist())
