"""The laws of importance sampling, laid out for one link on one channel, and slots drawn from them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ems_phy.channel.fading import FadingLaw
from ems_phy.channel.interference import InterferedLaw
from ems_phy.link.conditions import Impairments
from ems_phy.modem.information import capacity
from ems_phy.simulation.draws import Streams, draws_for
from ems_phy.simulation.importance import laws
from ems_phy.simulation.importance.laws import (
    CAPPED,
    LAWS,
    SCATTERED,
    TILTED,
    UNLUCKY,
    WeightedDraws,
    with_interferer,
    with_more_of,
    with_worse_noise,
)
from ems_phy.simulation.path import conditions_of
from ems_phy.support.arrays import Floats

_PREFACTOR = 2.0  # nats by which an outage is rarer than the divergence of its best tilt says
_ROOM_IN_THE_CAP = 4.0  # times the outage
_SCATTERED_FAULTS = 2.0  # of each kind, in an episode of full length
_MOST_ERASED = 0.9  # of a law's slots
_BUSIEST_LAW = 0.6  # of a run's slots; about the most that the episodes of one law take


def _by_law(true: float, others: dict[int, float]) -> Floats:
    return np.array([max(others.get(law, true), true) for law in LAWS])


@dataclass(frozen=True, eq=False)
class Mixture:
    """The laws of importance sampling for episodes of at most `deadline` slots, whose outage is about `outage`.

    Where information adds up over the slots, the tilted law is the best for large deviations. Where each slot fails on
    its own, as in ARQ and BRQ, the capped one is. The scattered one finds what only one or two deep fades cause. The
    unlucky one has a lost or misread report in most episodes, and tilts the gains by what is still needed.
    """

    fading: FadingLaw
    snr: float
    radio: Impairments
    deadline: int
    outage: float
    random_uses: int | None = None
    """The channel uses of a slot, if the codes are random ones. Their noise is then tilted too."""

    @property
    def _interfered(self) -> InterferedLaw | None:
        """The fading, if it has an interferer on sub-bands. That hits all bands at once, so it is drawn apart.

        The capped law then has it in every slot, and tilts the gains by what is still needed for an outage.
        """
        fading = self.fading
        if isinstance(fading, InterferedLaw) and self.radio.subbands > 1 and 0 < fading.interferer.activity < 1:
            return fading
        return None

    @property
    def _of_a_band(self) -> FadingLaw:
        return self._interfered.fading if self._interfered else self.fading

    def _tilted(self, chance: float) -> tuple[Floats, float]:
        """The law that is tilted towards an event of that chance in a full episode, as `laws.tilted` gives it."""
        gains = self.snr * self._of_a_band.quantile(laws.EDGES[:-1] + laws.WIDTHS / 2)
        noise = gains / (1 + gains) / math.log(2) ** 2 / (self.random_uses or math.inf)
        divergence = (-math.log(chance) - _PREFACTOR) / self.deadline
        return laws.tilted(capacity(gains), noise, self.radio.subbands, divergence)

    @cached_property
    def _towards_the_outage(self) -> tuple[Floats, float]:
        return self._tilted(self.outage)

    @cached_property
    def _after_a_fault(self) -> tuple[Floats, float]:
        chances = [chance for chance, erases in self._faults.values() if not erases]
        return self._tilted(self.outage / max(min(chances), self.outage)) if chances else self._towards_the_outage

    @cached_property
    def _faults(self) -> dict[str, tuple[float, bool]]:
        """Each condition's fault: its true chance, and whether it erases a slot. Those that do come last."""
        faults = {name: each.fault for name, each in conditions_of(self.radio).items() if each.fault}
        found = {name: (fault.chance(self.radio), fault.erases) for name, fault in faults.items()}
        return {name: found[name] for name in sorted(found, key=lambda name: found[name][1]) if 0 < found[name][0] < 1}

    @property
    def _scattered_share(self) -> float:
        return min(_SCATTERED_FAULTS / self.deadline, 0.5)

    @cached_property
    def _cells(self) -> Floats:
        """The probability of each cell under each law, with a row for each law."""
        gains = self.deadline * self.radio.subbands
        if self._interfered:
            always_hit = self._interfered.interferer.activity**self.deadline
            capped, _ = self._tilted(self.outage / max(always_hit, self.outage))
        else:
            capped = laws.capped((_ROOM_IN_THE_CAP * self.outage) ** (1 / gains))
        scattered = laws.scattered(self.outage, min(_SCATTERED_FAULTS / gains, 0.5))
        return np.array([laws.WIDTHS, self._towards_the_outage[0], capped, scattered, self._after_a_fault[0]])

    def _chances(self, true: float, erases: bool) -> Floats:
        """The chance of a fault under each law. One that erases its slot takes its share of the deep fades."""
        share = min(true / self.outage ** (1 / self.deadline), _MOST_ERASED)
        others = dict.fromkeys((TILTED, CAPPED, UNLUCKY), share) if erases else {UNLUCKY: 1 / (1 + self.deadline)}
        return _by_law(true, others | {SCATTERED: self._scattered_share})

    def _noisier(self, weighted: WeightedDraws, rng: np.random.Generator) -> WeightedDraws:
        """The draws with tilted noise. The scattered law puts the tilt of a whole episode into a few slots."""
        shift = self._towards_the_outage[1]
        at_once = shift * math.sqrt(max(self.deadline / _SCATTERED_FAULTS, 1.0))
        shifts = _by_law(0.0, {TILTED: shift, UNLUCKY: self._after_a_fault[1], SCATTERED: at_once})
        return with_worse_noise(
            weighted, shifts, _by_law(0.0, {TILTED: 1, UNLUCKY: 1, SCATTERED: self._scattered_share}), rng
        )

    def _drawn(self, law: int, uniforms: Floats) -> tuple[Floats, Floats]:
        """Gains of that law, from uniform numbers. Also each law's density at them, along a last axis."""
        ends = np.append(0.0, np.cumsum(self._cells[law]))
        cells = np.searchsorted(ends, uniforms * ends[-1], side="right") - 1
        within = (uniforms * ends[-1] - ends[cells]) / self._cells[law, cells]
        u = np.minimum(laws.EDGES[cells] + within * laws.WIDTHS[cells], np.nextafter(1, 0))
        return self._of_a_band.quantile(u), (self._cells / laws.WIDTHS).T[cells]

    def _faded(self, slots: int, streams: Streams, quantiles: int | None) -> WeightedDraws:
        rng, bands = streams.gains, self.radio.subbands
        rows = math.ceil(_BUSIEST_LAW * slots) + len(laws.CYCLE) * self.deadline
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
        draws = draws_for(self.snr * np.concatenate(gains), self.radio, streams)
        return WeightedDraws(draws, np.concatenate(densities))

    def draws(self, slots: int, streams: Streams, quantiles: int | None = None) -> WeightedDraws:
        """The draws for about `slots`. With `quantiles`, each law's gains are that many even ones, shuffled."""
        weighted = self._faded(slots, streams, quantiles)
        if self.random_uses:
            weighted = self._noisier(weighted, streams.gains)
        if self._interfered:
            interferer = self._interfered.interferer
            weighted = with_interferer(weighted, interferer, _by_law(interferer.activity, {CAPPED: 1.0}), streams.gains)
        for name, (chance, erases) in self._faults.items():
            weighted = with_more_of(weighted, name, self._chances(chance, erases), erases)
        return weighted
