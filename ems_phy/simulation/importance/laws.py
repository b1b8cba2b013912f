"""The laws that episodes draw their gains from: the true one, and three that favour deep fades.

Each is a law of u = F(h), with a density that is constant within cells of u. The true law's is 1 everywhere. So a
likelihood ratio is exact for any fading, however well or badly the law suits the protocol.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.interference import InterferedLaw
from ems_phy.link.impairments import Impairments
from ems_phy.modem.information import capacity
from ems_phy.simulation.draws import Draws, Streams, draws_for
from ems_phy.support.arrays import Floats
from ems_phy.support.bisection import bracket

TRUE, TILTED, CAPPED, SCATTERED = LAWS = range(4)
CYCLE = (TRUE, TILTED, CAPPED, TRUE, TILTED, SCATTERED)
"""The law of each episode in turn."""
SHARES = np.bincount(CYCLE) / len(CYCLE)
GREATEST_WEIGHT = float(1 / SHARES[TRUE])
RAREST = 1e-12
"""The least outage that the laws are laid out for."""

_EDGES = np.concatenate([[0.0], np.geomspace(RAREST / 1000, 1 / 32, 240), np.linspace(1 / 32, 1, 125)[1:]])
_WIDTHS = np.diff(_EDGES)
_PREFACTOR = 2.0  # nats by which an outage is rarer than the divergence of its best tilt says
_ROOM_IN_THE_CAP = 4.0  # times the outage
_SCATTERED_FADES = 2.0  # in an episode of full length
_BUSIEST_LAW = 0.6  # of a run's slots; about the most that the episodes of one law take


@dataclass(frozen=True, eq=False)
class WeightedDraws:
    """The slots of each law, one law after another. A run takes each law's in order, and may leave some unused."""

    draws: Draws
    densities: Floats
    """By slot and law: the density of the slot's gains, over their true one."""


def _tilted(information: Floats, divergence: float) -> Floats:
    """The cells' probabilities under exp(-θ I), with the θ that gives this Kullback-Leibler divergence."""

    def at(log_theta: float) -> Floats:
        return np.asarray(special.softmax(np.log(_WIDTHS) - math.exp(log_theta) * (information - information[0])))

    return at(bracket(lambda log_theta: special.rel_entr(at(log_theta), _WIDTHS).sum() > divergence, -20, 80, 30)[0])


def _capped(highest: float) -> Floats:
    """The same under the true law, given that u is below `highest`."""
    kept = _WIDTHS * (_EDGES[:-1] < highest)
    return np.asarray(kept / kept.sum())


def _scattered(lowest: float, share: float) -> Floats:
    """The same where that share of the gains are fades of any depth: log u is uniform down to `lowest`."""
    fades = np.diff(np.log(np.maximum(_EDGES, min(lowest, 0.1))))
    return np.asarray((1 - share) * _WIDTHS + share * fades / fades.sum())


@dataclass(frozen=True, eq=False)
class Mixture:
    """For episodes of at most `deadline` slots whose outage is about `outage`.

    Where information adds up over the slots, the tilted law is the best for large deviations. Where each slot fails on
    its own, as in ARQ and BRQ, the capped one is. The scattered one finds what only one or two deep fades cause.
    """

    fading: FadingLaw
    snr: float
    radio: Impairments
    deadline: int
    outage: float

    @property
    def _interfered(self) -> InterferedLaw | None:
        """An interferer hits all the sub-bands at once, so there it is drawn apart from their gains.

        The capped law then has it in every slot, and tilts the gains by what is still needed for an outage.
        """
        fading = self.fading
        if isinstance(fading, InterferedLaw) and self.radio.subbands > 1 and 0 < fading.interferer.activity < 1:
            return fading
        return None

    @property
    def _of_a_band(self) -> FadingLaw:
        return self._interfered.fading if self._interfered else self.fading

    @cached_property
    def _cells(self) -> Floats:
        """By law and cell: the probability."""
        gains = self.deadline * self.radio.subbands
        information = capacity(self.snr * self._of_a_band.quantile(_EDGES[:-1] + _WIDTHS / 2))
        rarity = -math.log(self.outage) - _PREFACTOR
        if self._interfered:
            capped = _tilted(information, (rarity + self.deadline * math.log(self._activities[TRUE])) / gains)
        else:
            capped = _capped((_ROOM_IN_THE_CAP * self.outage) ** (1 / gains))
        scattered = _scattered(self.outage, min(_SCATTERED_FADES / gains, 0.5))
        return np.array([_WIDTHS, _tilted(information, rarity / gains), capped, scattered])

    @property
    def _activities(self) -> Floats:
        """By law: the chance that a slot is interfered."""
        assert self._interfered
        return np.where(np.array(LAWS) == CAPPED, 1.0, self._interfered.interferer.activity)

    def _drawn(self, law: int, uniforms: Floats) -> tuple[Floats, Floats]:
        """Gains of that law, from uniform numbers. Also each law's density at them, along a last axis."""
        ends = np.append(0.0, np.cumsum(self._cells[law]))
        cells = np.searchsorted(ends, uniforms * ends[-1], side="right") - 1
        within = (uniforms * ends[-1] - ends[cells]) / self._cells[law, cells]
        u = np.minimum(_EDGES[cells] + within * _WIDTHS[cells], np.nextafter(1, 0))
        return self._of_a_band.quantile(u), (self._cells / _WIDTHS).T[cells]

    def draws(self, slots: int, streams: Streams, quantiles: int | None = None) -> WeightedDraws:
        """For a run of about `slots`. With `quantiles`, each law's gains are that many even ones, shuffled in turn."""
        rng, bands = streams.gains, self.radio.subbands
        rows = math.ceil(_BUSIEST_LAW * slots) + len(CYCLE) * self.deadline
        gains, densities = [], []
        for law in LAWS:
            if quantiles:
                order = np.concatenate([rng.permutation(quantiles) for _ in range(rows * bands // quantiles + 1)])
                even = self._drawn(law, (np.arange(quantiles) + 0.5) / quantiles)
                drawn = [each[order[: rows * bands]] for each in even]
            else:
                drawn = list(self._drawn(law, rng.random(rows * bands)))
            gains.append(drawn[0].reshape(rows, bands))
            densities.append(drawn[1].reshape(rows, bands, len(LAWS)).prod(axis=1))
        snrs, by_law = self.snr * np.concatenate(gains), np.concatenate(densities)
        if self._interfered:
            hit = (rng.random(len(snrs)) < np.repeat(self._activities, rows))[:, None]
            chances = np.where(hit, self._activities, 1 - self._activities)
            snrs *= np.where(hit, self._interfered.interferer.factor, 1.0)
            by_law *= chances / chances[:, [TRUE]]
        return WeightedDraws(draws_for(snrs, self.radio, streams), by_law)
