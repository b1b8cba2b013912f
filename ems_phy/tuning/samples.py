"""The slots on which candidates are compared. All meet the same ones, so their differences are precise.

The gains are also given the exact marginal law, which takes out most of the sampling error.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ems_phy.channel.bands import banded_pieces, core_of, trace_slots
from ems_phy.channel.fading import FadingLaw, even_quantiles
from ems_phy.channel.interference import Interfered
from ems_phy.channel.named import Channel
from ems_phy.channel.processes import Fading, FadingProcess, marginal
from ems_phy.channel.tdl import Tdl
from ems_phy.link.links import AnyLink
from ems_phy.modem.information import capacity
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.draws import TUNING, Draws, draws_for, streams_of
from ems_phy.simulation.importance.laws import WeightedDraws
from ems_phy.simulation.importance.mixture import Mixture
from ems_phy.simulation.run import Offer, run_loaded, run_settled, run_weighted, settled_on
from ems_phy.simulation.traffic.arrivals import Traffic
from ems_phy.support.arrays import Floats, Ints
from ems_phy.tuning.target import Target

_QUANTILES = 1 << 14
_STRETCH, _LEAST_STRETCHES = 8192, 16
_ROUGH_SLOTS, _FINE_SLOTS, _LEAST_SLOTS, _MOST_GAINS = 1 << 14, 1 << 17, 1 << 13, 1 << 23
_LEAST_OUTAGES, _ROUGH_OUTAGES, _FINE_OUTAGES = 10, 100, 2000  # that a sample should hold
_MOST_ROUGH_SLOTS = 1 << 19
_DEPENDENT_FACTOR = _WEIGHTED_FACTOR = 2
_OVERTIME, _MOST_IDLING = 0.25, 8  # of the slots; the factor on them where packets are rare
_ROUGH_PACKETS = 2000
_SHARE_OF_A_LEVEL, _WIDTH_OF_A_LEVEL = 0.1, 0.015  # of the slots; of their information


def _of_law(law: FadingLaw, slots: int, bands: int, quantiles: int, rng: np.random.Generator) -> Floats:
    gains = even_quantiles(law, min(quantiles, slots))
    return np.concatenate([rng.permutation(gains) for _ in range(slots * bands // len(gains))]).reshape(slots, bands)


def _first(pieces: Iterator[Floats], slots: int) -> Floats:
    taken, count = [], 0
    while count < slots:
        taken.append(next(pieces))
        count += len(taken[-1])
    return np.concatenate(taken)[:slots]


def _of_process(process: FadingProcess, slots: int, bands: int, rng: np.random.Generator) -> Floats:
    """Whole passes of a trace. Of a longer trace or any other process, stretches that are spread over it."""
    if 0 < (one_pass := trace_slots(process)) <= slots:
        return _first(banded_pieces(process, rng, 0, bands), slots // one_pass * one_pass)
    count = max(slots // _STRETCH, _LEAST_STRETCHES if one_pass else 1)
    starts = np.arange(count) * ((one_pass or slots) // count)
    gains = np.concatenate([_first(banded_pieces(process, rng, at, bands), slots // count) for at in starts.tolist()])
    if bands == 1 or not isinstance(core_of(process), Tdl):  # whose marginal law is that of the whole band
        exact = np.repeat(even_quantiles(process.marginal, min(_QUANTILES, gains.size)), -(-gains.size // _QUANTILES))
        gains.flat[np.argsort(gains, axis=None, kind="stable")] = exact[
            np.arange(gains.size) * len(exact) // gains.size
        ]
    return gains


def _of_fading(fading: Fading, slots: int, bands: int, quantiles: int, rng: np.random.Generator) -> Floats:
    if isinstance(fading, Interfered):
        gains, interferer = _of_fading(fading.fading, slots, bands, quantiles, rng), fading.interferer
        count = len(gains)
        factors = _first(interferer.factors(rng), count) if interferer.burst else interferer.in_exact_share(rng, count)
        return gains * factors[:, None]
    if isinstance(fading, FadingLaw):
        return _of_law(fading, slots, bands, quantiles, rng)
    return _of_process(fading, slots, bands, rng)


@lru_cache(maxsize=6)
def _at_unit_snr(channel: Channel, bands: int, slots: int, quantiles: int, index: int) -> Floats:
    return _of_fading(channel.fading, slots, bands, quantiles, streams_of(0, index, TUNING).gains)


@dataclass(frozen=True, eq=False)
class Sample:
    """The slots that candidates run on. The draws go round again after `slots`, as far as an episode may reach."""

    draws: Draws
    slots: int
    offer: Offer | None = None

    @property
    def length(self) -> int:
        """About the slots that a run sends."""
        return self.slots

    def run(self, link: AnyLink) -> Counts:
        """The counts of a link on these slots, without signals, and under the load if there is one."""
        if not self.offer:
            return run_settled(link, self.draws, self.slots)
        return run_loaded(link, self.draws, self.offer, settled_on(link, self.draws, self.slots)).counts(
            self.offer.traffic
        )

    @cached_property
    def has_levels(self) -> bool:
        """Whether many slots carry nearly the same information, so that a small step in the rate fails them all."""
        information = np.sort(capacity(self.draws.gains).mean(axis=1))
        lowest = information[: -int(_SHARE_OF_A_LEVEL * len(information)) or None]
        return bool((information[-len(lowest) :] < (1 + _WIDTH_OF_A_LEVEL) * lowest).any())

    def of_slots(self, chosen: Ints) -> "Sample":
        reach = len(self.draws.gains) - self.slots
        return Sample(self.draws.rows(np.resize(chosen, len(chosen) + reach)), len(chosen))


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedSample(Sample):
    """A sample for a rare outage, with the slots of all the laws of a mixture. A run sends about `sent`."""

    weighted: WeightedDraws
    sent: int

    @property
    def length(self) -> int:
        return self.sent

    def run(self, link: AnyLink) -> Counts:
        return run_weighted(link, self.weighted, self.sent)


def mixture_of(target: Target) -> Mixture:
    assert target.outage
    random_uses = target.uses if target.error else None
    return Mixture(marginal(target.channel.fading), target.snr, target.radio, target.cap, target.outage, random_uses)


def _weighted_sample(target: Target, slots: int) -> WeightedSample:
    slots = for_bands(slots, target.radio.subbands)
    weighted = mixture_of(target).draws(slots, streams_of(0, 0, TUNING), min(_QUANTILES, slots // 8))
    rows = len(weighted.densities) - target.cap * target.radio.processes
    return WeightedSample(weighted.draws, rows, weighted=weighted, sent=slots)


def for_bands(slots: int, bands: int) -> int:
    """The slots of a sample on that many sub-bands. Those average, so fewer serve."""
    halvings = (bands - 1).bit_length()
    return min(max(slots >> min(halvings, 2), _LEAST_SLOTS), _MOST_GAINS >> halvings)


def _offer(traffic: Traffic, n: int, slots: int, index: int) -> Offer:
    """The arrivals of a sample, which go round again while the queue empties."""
    arrivals = traffic.exact_arrivals(n, slots, streams_of(0, index, TUNING).arrivals)
    return Offer(traffic, np.resize(arrivals, slots + int(_OVERTIME * slots)), slots)


def sample_of(target: Target, slots: int, index: int = 0) -> Sample:
    """About `slots` slots of the true law, a power of two. Rare outages get finer quantiles."""
    radio, slots = target.radio, for_bands(slots, target.radio.subbands)
    quantiles = max(_QUANTILES, 1 << int(200 / (target.outage or 1.0)).bit_length())
    gains = target.snr * _at_unit_snr(target.channel, radio.subbands, slots, quantiles, index)
    draws = draws_for(gains, radio, streams_of(0, index, TUNING))
    offer = _offer(target.traffic, target.n, len(gains), index) if target.traffic else None
    needed = offer.draws_needed(target.cap, radio.processes) if offer else len(gains) + target.cap * radio.processes
    return Sample(draws.followed_by(draws.rows(np.arange(needed - len(gains)) % len(gains))), len(gains), offer)


def of_the_sample(target: Target) -> str:
    """A caveat if even the longest plain sample holds too few outages at the target's rate to tune for it."""
    if not (target.outage and target.can_hurry) or target.weighs:
        return ""
    episodes = for_bands(_MOST_GAINS, target.radio.subbands) / min(target.planned_delay, target.cap)
    if episodes * target.outage >= _LEAST_OUTAGES:
        return ""
    least = _LEAST_OUTAGES / episodes
    return f"tuning's plain sample cannot show an outage under {least:.1g}, so {target.outage:g} may well be missed"


def sample_sizes(target: Target) -> tuple[int, int]:
    """The slots of the rough sample and of the fine one, were they flat."""
    if target.outage and target.weighs:
        return _WEIGHTED_FACTOR * _ROUGH_SLOTS, _WEIGHTED_FACTOR * _FINE_SLOTS
    packets = _ROUGH_SLOTS * target.traffic.packets_a_slot(target.n) if target.traffic else _ROUGH_PACKETS
    idling = min(1 << max(math.ceil(math.log2(_ROUGH_PACKETS / packets)), 0), _MOST_IDLING)

    def holding(slots: int, outages: int, most: int) -> int:
        for_outages = outages * min(target.planned_delay, target.cap) / (target.outage or 1.0)
        slots = max(slots, min(1 << int(for_outages).bit_length(), most))
        return slots * (1 if target.channel.independent else _DEPENDENT_FACTOR)

    rough = holding(idling * _ROUGH_SLOTS, _ROUGH_OUTAGES, _MOST_ROUGH_SLOTS)
    return rough, holding(idling * _FINE_SLOTS, _FINE_OUTAGES, _MOST_GAINS)


def rough_and_fine(target: Target) -> tuple[Sample, Sample]:
    """A rough sample for the search, and a fine one to settle its result."""
    draw = _weighted_sample if target.outage and target.weighs else sample_of
    rough, fine = sample_sizes(target)
    return draw(target, rough), draw(target, fine)
