"""From a target to a link."""

from contextlib import suppress
from dataclasses import replace
from typing import cast

from ems_phy.ldpc.block import BlockCode
from ems_phy.link.conditions import TuningConditions
from ems_phy.link.file.link import described, link_from
from ems_phy.link.links import IdealLink, Link
from ems_phy.options.declaration import declared
from ems_phy.support.cache import cached
from ems_phy.support.errors import InputError
from ems_phy.support.progress import announce
from ems_phy.tuning.adaptive import AdaptiveTuner
from ems_phy.tuning.fallbacks import fallbacks_of, real_link
from ems_phy.tuning.ideal import ideal_link
from ems_phy.tuning.objective import worth_of
from ems_phy.tuning.samples import of_the_sample
from ems_phy.tuning.soft_buffer import is_ample, on_fine_sample, targets_behind, without_buffer
from ems_phy.tuning.standard import StandardTuner
from ems_phy.tuning.target import Target


def _conditions(target: Target) -> TuningConditions:
    channel, options = target.channel, declared(TuningConditions).keys() & declared(Target).keys() - {"channel"}
    return TuningConditions(
        **{name: getattr(target, name) for name in options},
        channel=channel.options,
        channel_key=channel.key,
        fixed=tuple(name for name in ("rate", "modulation", "gain_backoff_db") if getattr(target, name) is not None),
        nr=target.nr,
        antennas=channel.antennas if channel.antennas > 1 else None,
        interference=channel.interference,
    )


def _behind_buffer(target: Target) -> Link | IdealLink:
    """The link of a run without the buffer, if that is ample. Else the best tuned for it, if possible with no note."""
    unlimited = cast(Link, _cached_link(without_buffer(target)))  # ideal codes take no buffer
    if is_ample(target, unlimited):
        return replace(unlimited, radio=target.radio)
    links = list(map(_best_link, targets_behind(target, unlimited)))
    with suppress(InputError):  # the simpler protocol may miss the outage target
        links += map(_cached_link, fallbacks_of(target))
    return max(links, key=lambda link: (not link.note, worth_of(target, on_fine_sample(target, link))))


def _best_link(target: Target) -> Link | IdealLink:
    if target.nr:
        return StandardTuner(target, target.nr).tuned()
    if target.code == "ideal":
        return ideal_link(target)
    return AdaptiveTuner(target).tuned() if target.adapt else real_link(target)


def _cached_link(target: Target) -> Link | IdealLink:
    """The tuned link, cached as its file. A user's block code is not cached, as it may bring its own encoder."""

    def tune() -> Link | IdealLink:
        announce(f"tuning {target}")
        link = (_behind_buffer if target.radio.buffer else _best_link)(target)
        return replace(link, purpose=_conditions(target))

    if isinstance(target.code, BlockCode):
        return tune()
    link = link_from(cached(["link", target.key()], lambda: described(tune(), every_shift=False)), "the cache")
    return replace(link, purpose=_conditions(target))


def tuned_link(target: Target) -> Link | IdealLink:
    """The link with the best throughput, or under load the least packet latency, that meets the constraints."""
    return _cached_link(target).noting(of_the_sample(target))
