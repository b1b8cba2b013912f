"""`measure`."""

import warnings
from typing import Any

from ems_phy.channel.bands import check_bands
from ems_phy.channel.decibels import from_db
from ems_phy.channel.fading import Awgn
from ems_phy.channel.named import Channel
from ems_phy.channel.phy import is_phy
from ems_phy.channel.processes import Fading, marginal
from ems_phy.commands.inputs.channels import ChannelSpec, channel_of, received
from ems_phy.commands.inputs.phys import Sounder, checked_phy, link_for, tell_of_claims
from ems_phy.commands.inputs.traffic import check_traffic, traffic_of
from ems_phy.commands.options.link import MeasureOptions
from ems_phy.commands.signatures import given, taking
from ems_phy.link.durations import EPISODE_CAP
from ems_phy.link.links import IdealLink, Link, is_random, sends_bits
from ems_phy.modem.information import capacity
from ems_phy.simulation.batch import run_on_phy, run_unbroken
from ems_phy.simulation.behaviour import rounding_of
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.draws import OWN_PHY, streams_of
from ems_phy.simulation.importance.run import mixture_for, run_weighted_batch
from ems_phy.simulation.importance.scope import obstacle_to, weighs_episodes
from ems_phy.simulation.phy.channel import PhyChannel
from ems_phy.simulation.phy.handle import name_of_phy
from ems_phy.simulation.traffic.batch import LoadedBatches, span_of, unbroken_span
from ems_phy.simulation.watch import Observer
from ems_phy.support.errors import InputError, require


def _warn_of_rounding(link: Link | IdealLink, snr: float) -> None:
    if rounding := rounding_of(link, snr):
        warnings.warn(rounding, stacklevel=4)


def _weighs(link: Link | IdealLink, fading: Fading, options: MeasureOptions) -> bool:
    """Whether the run samples by importance. That is refused where it does not apply."""
    ties = {"adapts": link.adapts, "loaded": bool(options.load), "on_phy": is_phy(options.channel)}
    outage = link.purpose.outage if link.purpose else None
    obstacle = obstacle_to(fading, link.radio, random=is_random(link), **ties)
    return weighs_episodes(options.sampling, outage, link.deadline != EPISODE_CAP, obstacle)


def _on_phy(link: Link, options: MeasureOptions, observe: Observer | None) -> Counts:
    phy, rng = checked_phy(options, link.radio), streams_of(options.seed, 0, OWN_PHY).gains
    if traffic := traffic_of(options, link.n):
        batches = LoadedBatches(link, Awgn(), 1.0, options.seed, traffic, span_of(options.slots))
        counts = batches.total(options.slots, observe, PhyChannel(phy, rng))
    else:
        counts = run_on_phy(link, PhyChannel(phy, rng), options.seed, options.slots, observe)
    claimed, delivered = counts.claimed_information / counts.slots, counts.delivered_information / counts.slots
    tell_of_claims(name_of_phy(phy), claimed, delivered)
    _warn_of_rounding(link, float(capacity.gain_for(delivered)))
    return counts


@taking(MeasureOptions)
def measure(
    link: Link | IdealLink,
    snr_db: float | None,
    slots: int,
    *,
    channel: "ChannelSpec | None" = None,
    observe: Observer | None = None,
    **others: Any,
) -> Counts:
    """Run a link in this process, in one unbroken run of at least `slots` slots. `observe` is called with each.

    The channel is any that `simulate` takes, and Rayleigh fading by default. With no SNR, a trace keeps its own.
    A PHY of your own takes None for the SNR. A link with real bits runs on that very object, and does not sound it.
    The queue is always full, unless a `load` is given. The counts then have `packets`.
    With `sampling="importance"` they have `weights`, and all the others are weighted.
    """
    options = given(MeasureOptions, locals() | others)
    check_traffic(options)
    if not isinstance(link, Link | IdealLink):
        raise InputError(f"measure takes a link, as tune or load_link gives it, not {link!r}")
    require(observe is None or callable(observe), f"observe must be a function of a slot, not {observe!r}")
    require(
        channel is not None or not link.phy, "channel: the link was tuned on a PHY of your own, so give the channel"
    )
    if is_phy(channel) and sends_bits(link):
        _weighs(link, Awgn(), options)
        return _on_phy(link, options, observe)
    if is_phy(channel):
        found: Channel = Sounder(options)(link.n, link.radio)
    else:
        found = received(channel_of(options, link.radio.subbands), options)
    check_bands(found.fading, link.radio.subbands)
    snr = from_db(found.default_snr_db() if options.snr_db is None else options.snr_db)
    _warn_of_rounding(link, snr)
    point = link_for(link, found), found.fading, snr, options.seed
    if _weighs(link, found.fading, options):
        mixture = mixture_for(link, marginal(found.fading), snr)
        return run_weighted_batch(link, mixture, options.seed, 0, options.slots, observe)
    if traffic := traffic_of(options, link.n):
        span = unbroken_span(link, found.fading, options.slots)
        return LoadedBatches(*point, traffic, span).total(options.slots, observe)
    return run_unbroken(*point, options.slots, observe)
