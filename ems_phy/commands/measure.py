"""`measure`: one unbroken run of a given link in this process."""

import warnings
from dataclasses import replace
from functools import partial

from ems_phy.channel.bands import check_bands
from ems_phy.channel.decibels import from_db
from ems_phy.channel.fading import Awgn
from ems_phy.channel.phy import is_phy
from ems_phy.channel.processes import marginal
from ems_phy.commands.channels import (
    channel_of,
    check_traffic,
    checked_phy,
    link_for,
    received,
    sounded_phy,
    tell_of_claims,
)
from ems_phy.link.links import IdealLink, Link, is_random, sends_bits
from ems_phy.modem.information import capacity
from ems_phy.options.commands import MeasureOptions
from ems_phy.options.declaration import Given, command, points_of
from ems_phy.options.defaults import EPISODE_CAP
from ems_phy.simulation.batches import Batches, mixture_for
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.importance.scope import obstacle_to, weighs_episodes
from ems_phy.simulation.own_protocol import rounding_of
from ems_phy.simulation.pairing import obstacle_to_pairing
from ems_phy.simulation.phy.channel import PhyChannel
from ems_phy.simulation.phy.handle import name_of_phy
from ems_phy.simulation.traffic.arrivals import traffic_of
from ems_phy.support.errors import InputError, require


def _on_its_channel(link: Link | IdealLink, point: MeasureOptions) -> Batches:
    run = Batches(link, Awgn(), 1.0, point.seed, point.slots, traffic_of(point, link.n), unbroken=True)
    if not is_phy(point.channel):
        channel = received(channel_of(point, link.radio.subbands), point)
    elif sends_bits(link):
        return replace(run, phy=partial(PhyChannel, checked_phy(point, link.radio)))
    else:
        channel = sounded_phy(checked_phy(point, link.radio), link.n)
    check_bands(channel.fading, link.radio.subbands)
    snr = from_db(channel.default_snr_db() if point.snr_db is None else point.snr_db)
    return replace(run, link=link_for(link, channel), fading=channel.fading, snr=snr)


def _sampled(run: Batches, point: MeasureOptions) -> Batches:
    """The run with the sampling that is called for. One that is asked for where it does not apply is refused."""
    link, on_phy = run.link, is_phy(point.channel)
    ties = {"adapts": link.adapts, "loaded": bool(point.load), "on_phy": on_phy, "random": is_random(link)}
    outage, obstacle = link.purpose.outage if link.purpose else None, obstacle_to(run.fading, link.radio, **ties)
    weighs = weighs_episodes(point.sampling, outage, link.deadline != EPISODE_CAP, obstacle)
    if weighs:
        return replace(run, mixture=mixture_for(link, marginal(run.fading), run.snr))
    obstacle = obstacle_to_pairing(link, run.fading, on_phy=on_phy)
    require(
        not obstacle or point.sampling != "paired", f"sampling: pairing does not apply, since {obstacle}; use plain"
    )
    return run if obstacle or point.sampling == "plain" else replace(run, control=link)


@command(MeasureOptions)
def measure(given: Given) -> Counts:
    """Run a link in this process, in one unbroken run of at least `slots` slots. `observe` is called with each.

    The channel is any that `simulate` takes, and Rayleigh fading by default. With no SNR, a trace keeps its own.
    A PHY of your own takes None for the SNR. A link with real bits runs on that very object, and does not sound it.
    The queue is always full, unless a `load` is given. The counts then have `packets`.
    With `sampling="importance"` they have `weights`, and all the others are weighted.
    With `sampling="paired"` they stay as they happened, and their estimates use the PHY abstraction's `pairs`.
    """
    [point, *others] = points_of(MeasureOptions, given)
    link = point.link
    require(not others, "measure takes one point, not a sweep")
    check_traffic(given)
    if not isinstance(link, Link | IdealLink):
        raise InputError(f"measure takes a link, as tune or load_link gives it, not {link!r}")
    require("channel" in given or not link.phy, "channel: the link was tuned on a PHY of your own, so give the channel")
    batches = _sampled(_on_its_channel(link, point), point)
    counts, snr = batches.total(point.observe), batches.snr
    if batches.phy:
        delivered = counts.delivered_information / counts.slots
        tell_of_claims(name_of_phy(point.channel), counts.claimed_information / counts.slots, delivered)
        snr = float(capacity.gain_for(delivered))
    if rounding := rounding_of(link, snr):
        warnings.warn(rounding, stacklevel=3)
    return counts
