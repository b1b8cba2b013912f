"""What else than a deep fade makes an outage. Each function draws one such thing more often, and mends the densities.

`chances` and `shifts` have a value for each law, and the true law's is the true one.
"""

import math

import numpy as np

from ems_phy.channel.interference import Interferer
from ems_phy.simulation.importance.laws import TRUE, WeightedDraws
from ems_phy.support.arrays import Array, Floats

_AGAINST_THE_CODE = np.array([-1.0, 1.0, 0.0]) / math.sqrt(2)
"""The direction in which a slot's normal draws lower a random code's information density."""


def _ratios(happened: Array, chances: Floats) -> Floats:
    """By slot and law."""
    return np.asarray(np.where(happened[:, None], chances / chances[TRUE], (1 - chances) / (1 - chances[TRUE])))


def with_worse_noise(
    weighted: WeightedDraws, shifts: Floats, chances: Floats, rng: np.random.Generator
) -> WeightedDraws:
    """With those chances, a slot's noise moves against the code by that many standard deviations."""
    moved = rng.random(len(weighted.densities)) < chances[weighted.laws]
    normals = weighted.draws.normals + np.outer(moved * shifts[weighted.laws], _AGAINST_THE_CODE)
    ratios = 1 - chances + chances * np.exp(np.outer(normals @ _AGAINST_THE_CODE, shifts) - shifts**2 / 2)
    return WeightedDraws(weighted.draws._replace(normals=normals), weighted.densities * ratios)


def with_interferer(
    weighted: WeightedDraws, interferer: Interferer, chances: Floats, rng: np.random.Generator
) -> WeightedDraws:
    hit = rng.random(len(weighted.densities)) < chances[weighted.laws]
    gains = weighted.draws.gains * np.where(hit, interferer.factor, 1.0)[:, None]
    return WeightedDraws(weighted.draws._replace(gains=gains), weighted.densities * _ratios(hit, chances))


def with_more_of(weighted: WeightedDraws, condition: str, chances: Floats, erases: bool) -> WeightedDraws:
    """Of a condition's mishap. If it `erases` a slot, the law of that slot's other draws does not matter."""
    numbers, true, own = weighted.draws.of_conditions[condition].copy(), chances[TRUE], chances[weighted.laws]
    fates = numbers.reshape(len(numbers), -1)[:, 0]
    happened = fates < own
    fates[:] = np.where(happened, fates / own * true, true + (fates - own) / (1 - own) * (1 - true))
    densities = np.where(happened[:, None] & erases, 1.0, weighted.densities) * _ratios(happened, chances)
    draws = weighted.draws._replace(of_conditions={**weighted.draws.of_conditions, condition: numbers})
    return WeightedDraws(draws, densities)
