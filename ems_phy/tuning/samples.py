"""The slots on which candidates are compared. All meet the same ones, so their differences are precise.

The gains are also given the exact marginal law, which takes out most of the sampling error.
"""

from functools import lru_cache
from itertools import chain, islice

import numpy as np

from ems_phy.channel.fading import FadingLaw, even_quantiles
from ems_phy.channel.named import Channel
from ems_phy.channel.processes import FadingProcess, Trace
from ems_phy.link.draws import NORMALS, TUNING, Draws, pieces_of, streams_of
from ems_phy.support.arrays import Floats

_QUANTILES = 1 << 14
_STRETCH, _LEAST_STRETCHES = 8192, 16


def _of_law(law: FadingLaw, slots: int, quantiles: int, rng: np.random.Generator) -> Floats:
    gains = even_quantiles(law, min(quantiles, slots))
    return np.concatenate([rng.permutation(gains) for _ in range(slots // len(gains))])


def _first(process: FadingProcess, rng: np.random.Generator, start: int, slots: int) -> Floats:
    pieces = (np.asarray(piece).tolist() for piece in pieces_of(process, rng, start))
    return np.fromiter(islice(chain.from_iterable(pieces), slots), np.float64)


def _of_process(process: FadingProcess, slots: int, rng: np.random.Generator) -> Floats:
    """Whole passes of a trace. Of a longer trace or any other process, stretches that are spread over it."""
    if isinstance(process, Trace) and process.slots <= slots:
        return _first(process, rng, 0, slots // process.slots * process.slots)
    count = max(slots // _STRETCH, _LEAST_STRETCHES if isinstance(process, Trace) else 1)
    hop = (process.slots if isinstance(process, Trace) else slots) // count
    gains = np.concatenate([_first(process, rng, index * hop, slots // count) for index in range(count)])
    ranks = np.argsort(gains, kind="stable")
    gains[ranks] = np.repeat(
        even_quantiles(process.marginal, min(_QUANTILES, len(gains))), -(-len(gains) // _QUANTILES)
    )
    return gains


@lru_cache(maxsize=4)
def _of_unit_mean(channel: Channel, slots: int, quantiles: int, index: int) -> Draws:
    streams = streams_of(0, index, TUNING)
    if isinstance(channel.fading, FadingLaw):
        gains = _of_law(channel.fading, slots, quantiles, streams.gains)
    else:
        gains = _of_process(channel.fading, slots, streams.gains)
    return Draws(gains, streams.normals.standard_normal((len(gains), NORMALS)))


class Sample:
    """About `slots` slots, a power of two. To see outages as rare as `rarest`, the law is drawn in finer parts."""

    def __init__(self, channel: Channel, snr: float, slots: int, cap: int, rarest: float = 1.0, index: int = 0) -> None:
        quantiles = max(_QUANTILES, 1 << int(200 / rarest).bit_length())
        gains, normals = _of_unit_mean(channel, slots, quantiles, index)
        self.slots = len(gains)
        round_again = np.arange(cap) % self.slots  # for the last episode
        self.draws = Draws(snr * np.append(gains, gains[round_again]), np.vstack([normals, normals[round_again]]))
