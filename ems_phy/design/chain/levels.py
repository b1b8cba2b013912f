"""Placing the needs of a chain code's plans, with few trial decodings each.

EXIT analysis predicts them to about half a standard deviation, but for an offset that changes slowly from plan to plan.
Each trial is made at the best estimate so far, and Bayes' rule takes its answer in (Watson and Pelli's QUEST, 1983).
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from ems_phy.design.chain.probe import USUAL_SCATTER, Probe
from ems_phy.design.code_library import LIBRARY_N
from ems_phy.streaming.chain.reveal import RevealPlan
from ems_phy.support.arrays import Floats, Ints

LEVEL = 0.25
"""The share of blocks that fail at a *level*."""
_OFFSETS = np.linspace(-12, 12, 481)  # this and the next two are in standard deviations
_SIGMA = 0.5  # the error of a prediction at the library's n
_PRECISION = 0.2  # at full effort
_FREEDOM = 3  # of the prior, which is Student's: a plan with a floor needs far more than predicted
_LEAST_TRIALS, _MOST_TRIALS = 3, 50  # the second at full effort
_PACE = 0.3  # at which the expected offset follows those found
_ONE_DEVIATION = (0.16, 0.5, 0.84)


def _offset(decodes: Callable[[float], bool], reach: tuple[float, float], sigma: float, effort: float) -> float:
    """The offset of a level from where it is expected. A trial can be made only at an offset within `reach`."""
    belief = (1 + (_OFFSETS / sigma) ** 2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
    for trial in range(round(_LEAST_TRIALS + _MOST_TRIALS * effort)):
        low, middle, high = _OFFSETS[np.searchsorted(total := belief.cumsum(), total[-1] * np.array(_ONE_DEVIATION))]
        if trial >= _LEAST_TRIALS and (high - low) / 2 <= _PRECISION / effort:
            break
        tried = min(max(float(middle), reach[0]), reach[1])
        score = (tried - _OFFSETS) - special.ndtri(LEVEL)
        belief *= special.ndtr(score if decodes(tried) else -score)
    return float(middle)


def levels_of(
    probe: Probe, plans: list[RevealPlan], bits: Ints, predicted: Floats, offset: float, effort: float
) -> Floats:
    """The level of each plan, with each number of `bits` revealed.

    `offset` is how far the threshold lay from its prediction, in standard deviations.
    """
    levels, sigma = np.zeros(bits.shape), _SIGMA * math.sqrt(max(probe.symbols / LIBRARY_N, 1))

    def decodes(expected: float, deviation: float, plan: RevealPlan, count: int, by: float) -> bool:
        return probe.decodes(expected + by * deviation, plan, count)

    for place, count in np.ndenumerate(bits):
        deviation = USUAL_SCATTER * probe.spread(float(predicted[place]))
        expected = float(predicted[place] + deviation * (offset - special.ndtri(LEVEL)))
        reach = -expected / deviation, (probe.top - expected) / deviation
        found = _offset(partial(decodes, expected, deviation, plans[place[0]], int(count)), reach, sigma, effort)
        levels[place], offset = expected + deviation * found, offset + _PACE * min(max(found, -2 * sigma), 2 * sigma)
    return levels
