"""The laws that episodes draw their gains from: the true one, and four that favour deep fades.

Each is a law of u = F(h), with a density that is constant within cells of u. The true law's is 1 everywhere. So a
likelihood ratio is exact for any fading, however well or badly the law suits the protocol.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ems_phy.channel.interference import Interferer
from ems_phy.simulation.draws import Draws
from ems_phy.support.arrays import Array, Floats, Ints
from ems_phy.support.bisection import bracket

TRUE, TILTED, CAPPED, SCATTERED, UNLUCKY = LAWS = range(5)
CYCLE = (TRUE, TILTED, CAPPED, TRUE, UNLUCKY, SCATTERED)
"""The law of each episode in turn."""
SHARES = np.bincount(CYCLE) / len(CYCLE)
GREATEST_WEIGHT = float(1 / SHARES[TRUE])
RAREST = 1e-12
"""The least outage that the laws are laid out for."""

EDGES = np.concatenate([[0.0], np.geomspace(RAREST / 1000, 1 / 32, 240), np.linspace(1 / 32, 1, 125)[1:]])
WIDTHS = np.diff(EDGES)


@dataclass(frozen=True, eq=False)
class WeightedDraws:
    """The slots of each law, one law after another. A run takes each law's in order, and may leave some unused."""

    draws: Draws
    densities: Floats
    """The density of each slot's draws under each law, over their true density."""

    @property
    def laws(self) -> Ints:
        """The law that each slot is drawn from."""
        return np.repeat(LAWS, len(self.densities) // len(LAWS))


def tilted(information: Floats, noise: Floats, bands: int, divergence: float) -> tuple[Floats, float]:
    """A slot's law under exp(-θ i), with the θ that gives this Kullback-Leibler divergence.

    Its information density i has the mean `information` and the variance `noise`, by cell. Gives the cells'
    probabilities in each sub-band, and the standard deviations by which the noise moves against the code.
    """

    def at(log_theta: float) -> tuple[Floats, float]:
        theta = math.exp(log_theta)
        cells = np.asarray(special.softmax(np.log(WIDTHS) - theta / bands * (information - information[0])))
        return cells, theta * math.sqrt(cells @ noise)

    def passes(log_theta: float) -> bool:
        cells, shift = at(log_theta)
        return bool(bands * special.rel_entr(cells, WIDTHS).sum() + shift**2 / 2 > divergence)

    return at(bracket(passes, -20, 80, 30)[0])


def capped(highest: float) -> Floats:
    """The cells' probabilities under the true law, given that u is below `highest`."""
    kept = WIDTHS * (EDGES[:-1] < highest)
    return np.asarray(kept / kept.sum())


def scattered(lowest: float, share: float) -> Floats:
    """The cells' probabilities where `share` of the gains are deep fades, with log u uniform down to `lowest`."""
    fades = np.diff(np.log(np.maximum(EDGES, min(lowest, 0.1))))
    return np.asarray((1 - share) * WIDTHS + share * fades / fades.sum())


_AGAINST_THE_CODE = np.array([-1.0, 1.0, 0.0]) / math.sqrt(2)
"""The direction in which a slot's normal draws lower a random code's information density."""


def _ratios(happened: Array, chances: Floats) -> Floats:
    """The likelihood ratio of each slot's event, or of its absence, under each law."""
    return np.asarray(np.where(happened[:, None], chances / chances[TRUE], (1 - chances) / (1 - chances[TRUE])))


def with_worse_noise(
    weighted: WeightedDraws, shifts: Floats, chances: Floats, rng: np.random.Generator
) -> WeightedDraws:
    """The draws with each slot's noise moved against the code by its law's shift, at its law's chance."""
    moved = rng.random(len(weighted.densities)) < chances[weighted.laws]
    normals = weighted.draws.normals + np.outer(moved * shifts[weighted.laws], _AGAINST_THE_CODE)
    ratios = 1 - chances + chances * np.exp(np.outer(normals @ _AGAINST_THE_CODE, shifts) - shifts**2 / 2)
    return WeightedDraws(weighted.draws._replace(normals=normals), weighted.densities * ratios)


def with_interferer(
    weighted: WeightedDraws, interferer: Interferer, chances: Floats, rng: np.random.Generator
) -> WeightedDraws:
    """The draws with an interferer that hits each slot at its law's chance."""
    hit = rng.random(len(weighted.densities)) < chances[weighted.laws]
    gains = weighted.draws.gains * np.where(hit, interferer.factor, 1.0)[:, None]
    return WeightedDraws(weighted.draws._replace(gains=gains), weighted.densities * _ratios(hit, chances))


def with_more_of(weighted: WeightedDraws, condition: str, chances: Floats, erases: bool) -> WeightedDraws:
    """The draws with a condition's fault at each law's chance. If it `erases` a slot, its other draws weigh 1."""
    numbers, true, own = weighted.draws.of_conditions[condition].copy(), chances[TRUE], chances[weighted.laws]
    fates = numbers.reshape(len(numbers), -1)[:, 0]
    happened = fates < own
    fates[:] = np.where(happened, fates / own * true, true + (fates - own) / (1 - own) * (1 - true))
    densities = np.where(happened[:, None] & erases, 1.0, weighted.densities) * _ratios(happened, chances)
    draws = weighted.draws._replace(of_conditions={**weighted.draws.of_conditions, condition: numbers})
    return WeightedDraws(draws, densities)
