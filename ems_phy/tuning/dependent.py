"""The limit of a protocol where slots are not independent: the ideal link, run at its best rate."""

import math
from itertools import chain, islice

import numpy as np

from ems_phy.channel.fading import even_quantiles
from ems_phy.channel.processes import Fading, FadingProcess, Trace
from ems_phy.link.batch import TUNING
from ems_phy.link.counts import Counts
from ems_phy.link.ideal import run_ideal_episode
from ems_phy.link.setup import EPISODE_CAP, IdealLink
from ems_phy.protocols.base import CHAINS
from ems_phy.protocols.names import scheme_of
from ems_phy.support.bisection import bracket
from ems_phy.theory.renewal import Performance
from ems_phy.theory.slots import Slots
from ems_phy.tuning.ideal import ideal_protocol

_STRETCHES, _STRETCH = 25, 4000


def ideal_limit(protocol: str, process: Fading, snr: float, delay: float, cap: int = EPISODE_CAP) -> Performance:
    """An estimate from 100,000 slots, the same for every rate: the best of a scan up to the highest rate allowed."""
    assert isinstance(process, FadingProcess)
    rng, slots = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(TUNING,))), Slots(process.marginal, snr)
    # The stretches of a trace follow one another, or are spread over it if it is longer than they are.
    hop = max(len(process.levels) * process.hold // _STRETCHES, _STRETCH) if isinstance(process, Trace) else _STRETCH
    stretches = (islice(chain.from_iterable(process.gains(rng, i * hop)), _STRETCH) for i in range(_STRETCHES))
    drawn = np.fromiter(chain.from_iterable(stretches), np.float64)
    if not isinstance(process, Trace):  # keep the order of the gains, and make their law exact
        drawn[np.argsort(drawn)] = even_quantiles(process.marginal, len(drawn))
    gains = (snr * drawn).tolist()

    def at_rate(rate: float) -> Performance:
        link = IdealLink(protocol=ideal_protocol(protocol, slots, rate), n=1, deadline=cap)
        counts, source = Counts(), chain(gains, gains)
        while counts.slots < len(gains):
            run_ideal_episode(link, source, rng, counts)
        return Performance(counts.delivered_bits / counts.slots, counts.slots / counts.episodes, rate)

    found: list[Performance] = []

    def too_slow(rate: float) -> bool:
        found.append(at_rate(rate))
        return found[-1].delay > delay

    scheme = scheme_of(protocol)
    slots_added = 1 if scheme in ("last-slot", *CHAINS) else delay
    highest = bracket(too_slow, 0.0, slots.quantile(1 - 0.5 / delay) * slots_added * 1.01, 11)[0]
    if highest and scheme not in CHAINS:  # BRQ's throughput only rises with the rate
        found += [at_rate(highest * share) for share in np.linspace(0.4, 0.94, 10).tolist()]
    return max((entry for entry in found if entry.delay <= delay), default=Performance(0.0, math.inf, 0.0))
