"""Running a link under importance sampling."""

from dataclasses import fields, replace

import numpy as np

from ems_phy.channel.fading import FadingLaw
from ems_phy.link.links import AnyLink, is_random
from ems_phy.simulation.counts import Counts, Sums
from ems_phy.simulation.draws import AIMING, streams_of
from ems_phy.simulation.importance.laws import CYCLE, LAWS, RAREST, WeightedDraws
from ems_phy.simulation.importance.loop import WeightedLoop, serve_compiled
from ems_phy.simulation.importance.mixture import Mixture
from ems_phy.simulation.importance.scope import RARE_OUTAGE
from ems_phy.simulation.importance.weights import Drawn, Squared, Weights
from ems_phy.simulation.ledger import histogram, new_ledger
from ems_phy.simulation.run import GAINS_AT_ONCE, ends_of, path_of, reach_of
from ems_phy.simulation.standing import Standing
from ems_phy.simulation.uplink import uplink_of
from ems_phy.simulation.watch import Observer, Unwatched, Watcher
from ems_phy.support.compilable import compiled_copy, is_compilable

_NAMES = [field.name for field in fields(Sums)]
_REAL_SUMS = np.dtype((np.record, [(name, np.float64) for name in _NAMES]))
_AIMING_SLOTS, _AIMING_RUNS = 8192, 6
_CLOSE_ENOUGH, _DEEPER = 3.0, 1e-3  # factors on the outage


def _counts_of(loop: WeightedLoop) -> Counts:
    drawn, weighted, squared = (dict(zip(_NAMES, row, strict=True)) for row in loop.totals.tolist())
    whole = Drawn(*(int(drawn[name]) for name in Drawn._fields))
    weights = Weights(whole, Squared(*(squared[name] for name in Squared._fields)))
    episode_delays, bit_delays = (histogram(row, float) for row in loop.delays)
    iterations, edge_updates = loop.work.tolist()
    return Counts(
        **weighted,
        iterations=iterations,
        edge_updates=edge_updates,
        episode_delays=episode_delays,
        bit_delays=bit_delays,
        weights=weights,
    )


def run_weighted(
    link: AnyLink,
    weighted: WeightedDraws,
    slots: int,
    rng: np.random.Generator | None = None,
    observe: Observer | None = None,
) -> Counts:
    """About `slots`. A real link needs `rng` for its signals, or else runs calibrated.

    Independent episodes are alike in every process, so one process runs them all.
    """
    standing, path = Standing(link), path_of(link, weighted.draws, len(weighted.densities) - reach_of(link))
    ends, real = ends_of(link, standing, path, rng)
    watcher = Watcher(observe, weighted.draws.gains, real) if observe else Unwatched()
    episode, cursors = np.zeros(len(_NAMES)), np.array(LAWS) * (len(weighted.densities) // len(LAWS))
    ledger = replace(new_ledger(link, real), sums=episode.view(_REAL_SUMS)[0])
    totals = np.zeros((3, len(_NAMES))), np.zeros((2, link.deadline + 1)), np.zeros(2)
    loop = WeightedLoop(ends, uplink_of(path), ledger, watcher, weighted.densities, cursors, episode, *totals)
    if all(map(is_compilable, (link.protocol, ends, watcher))):
        serve_compiled(compiled_copy(loop), slots, len(CYCLE) * link.deadline)
    else:
        loop.serve(slots, len(CYCLE) * link.deadline)
    peak = link.radio.processes * real.receiver.meter.buffer_peak if real else 0
    return replace(_counts_of(loop), buffer_peak=peak)


def mixture_for(link: AnyLink, fading: FadingLaw, snr: float) -> Mixture:
    """Laid out for the link's own outage on this channel, as short runs of its PHY abstraction find it."""
    outage = (link.purpose and link.purpose.outage) or RARE_OUTAGE
    for index in range(_AIMING_RUNS):
        mixture = Mixture(fading, snr, link.radio, link.deadline, outage, link.uses if is_random(link) else None)
        counts = run_weighted(link, mixture.draws(_AIMING_SLOTS, streams_of(0, index, AIMING)), _AIMING_SLOTS)
        found = max(counts.outages / counts.episodes or _DEEPER * outage, RAREST)
        if 1 / _CLOSE_ENOUGH < found / outage < _CLOSE_ENOUGH:
            break
        outage = float(f"{found:.1g}")
    return mixture


def run_weighted_batch(
    link: AnyLink, mixture: Mixture, seed: int, index: int, slots: int, observe: Observer | None = None
) -> Counts:
    """At least `slots`, whose gains depend on the mixture, the seed and the index."""
    streams, counts = streams_of(seed, index), Counts()
    while (left := min(slots - counts.elapsed, GAINS_AT_ONCE // link.radio.subbands)) > 0:
        counts += run_weighted(link, mixture.draws(left, streams), left, streams.signals, observe)
    return counts
