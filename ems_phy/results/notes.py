"""All the notes that a result can carry: on its link and its model beforehand, and on what its counts then showed."""

from collections.abc import Iterable, Iterator

import numpy as np

from ems_phy.harq.registry import definition_of
from ems_phy.link.links import IdealLink, Link
from ems_phy.options.defaults import FREE_DELAY, USUAL_DELAY
from ems_phy.results.records import SimulateResult
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.importance.scope import RARE_OUTAGE
from ems_phy.simulation.intervals import GROUPS, ratio_of_pairs
from ems_phy.simulation.phy.sounding import SoundedChannel
from ems_phy.simulation.traffic.packets import PacketCounts
from ems_phy.support.compilable import is_compilable
from ems_phy.tuning.losses import most_load
from ems_phy.tuning.target import Target

_CLAIM_SHARE, _CLAIM_BITS = 0.01, 0.005  # a PHY's claim that is off by less than either needs no note
_ERRATIC = 0.02  # the scatter of its claims that does, as a share
_ANOTHER_PHY = 0.05  # by this share, a run's information is not that of the sounding
_HELD = 0.01  # an error rate this close to its target needs no note
_BINDING = 0.96  # of the limit on the delay
_WORTH_A_NOTE = 0.005  # what lifting that limit gains; less may be the sampling error of two limits
_HIGH_MCS = 2.0  # bits per real use; MCS table 1 ends at 2.8
_ENOUGH_OUTAGES, _FEW_OUTAGES = 50, 10  # the first give an interval of about 30% either way
_WIDE = 2.0  # an interval's upper end, over its value
_ENOUGH_STRETCHES, _ENOUGH_PACKETS = 10, 100


def in_one_line(notes: Iterable[str]) -> str:
    """The field `note` of a result. An empty note says nothing."""
    return "; ".join(filter(None, notes))


def of_the_link(link: Link | IdealLink, target: Target, meets_phy: bool) -> list[str]:
    """The notes that are known before any count."""
    notes = list(_of_the_model(link, target))
    if target.sounded:
        notes += [_of_sounded_limits(target.sounded, replayed=not meets_phy), _of_scatter(target.sounded)]
    return notes


def of_overload(target: Target, link: Link | IdealLink) -> str:
    """The note that the link is known beforehand not to carry its load, or ""."""
    if not target.load or target.load < (most := most_load(target, link)):
        return ""
    return (
        f"the link cannot carry this load, so there is no packet latency: with a full queue it takes about "
        f"{most:.3g} bit per real use"
    )


def _of_the_load(link: Link | IdealLink) -> Iterator[str]:
    if not (link.adaptation or link.combining.in_units):
        yield "this link has one size of first block, which a short queue pads"
    if link.adapts:
        yield "an idle slot brings no report on the channel"


def _of_nrs_calibration(link: Link, target: Target) -> Iterator[str]:
    if link.scheme == "scheduled":
        yield "the calibrations are those of whole slots, so real bits give 1 to 2% more, and more at a high error rate"
    elif target.channel.interference:
        yield "the calibration undervalues a clear slot after a very poor one, so real bits can give 10% more"


def of_random_codes(target: Target) -> Iterator[str]:
    assert target.error
    each = "of the episodes" if target.scheme.one_message else "for each slot of an episode"
    yield f"random codes may also deliver wrong bits, which is not counted: at most {target.error:g} {each}"
    if not target.exact_density:
        yield "here the information density is drawn from its mean and variance, so this estimates the bound"


def _of_the_model(link: Link | IdealLink, target: Target) -> Iterator[str]:
    fallback = target.definition.falls_back_on
    if not is_compilable(link.protocol):
        yield f"the limits are those of {target.protocol} at this rate"
    elif fallback and link.protocol.scheme == definition_of(fallback).scheme:
        yield f"appending gains nothing here, so this is the link of {fallback}"
    if isinstance(link, Link) and link.calibrated and target.nr:
        yield from _of_nrs_calibration(link, target)
    if target.error:
        yield from of_random_codes(target)
    if target.outage and target.outage <= RARE_OUTAGE and target.sampling == "auto" and target.obstacle:
        yield f"importance sampling does not apply, since {target.obstacle}"
    if target.traffic:
        yield from _of_the_load(link)
    if link.radio.buffer:
        yield "the limits have no buffer"
        if link.demapper != target.demapper == "iterative":
            yield "with this buffer the link has no matcher and demaps once"
    if link.radio.pilots:
        yield "the gain is estimated, but the noise variance is known exactly"
    if link.radio.pilots and target.channel.antennas > 1:
        yield "the antennas are combined with exact weights, and only the combined gain is estimated"
    if link.reports.error_db or link.reports.step_db:
        yield "only the reported gain is off, and the receiver decodes with the true one"


def of_claims(claimed: float, delivered: float) -> str:
    """The note that a PHY claims other information than it delivers, or "" where the two agree."""
    if abs(claimed - delivered) <= max(_CLAIM_SHARE * delivered, _CLAIM_BITS):
        return ""
    return f"the PHY claims {claimed:.3f} bit per real use, and delivers {delivered:.3f}"


def _of_scatter(channel: SoundedChannel) -> str:
    """The note that a PHY's claims are erratic, or "" where they are all off by about as much."""
    sounding = channel.sounding
    spread = float(np.std(sounding.claimed - sounding.delivered))
    erratic = spread > max(_ERRATIC * sounding.delivered.mean(), _CLAIM_BITS)
    return f"the error of a slot's claim scatters by {spread:.2g} bit per real use" if erratic else ""


def _of_sounded_limits(channel: SoundedChannel, replayed: bool) -> str:
    """The note that the limits rest on a sounding, with the interval of its mean information."""
    delivered = channel.sounding.delivered
    mean, _, high = ratio_of_pairs(np.array([(part.sum(), len(part)) for part in np.array_split(delivered, GROUPS)]))
    return (
        f"the limits are those of the information that the PHY delivered in {len(delivered)} sounded slots "
        f"(±{high / mean - 1:.1%}), at a mean effective SNR of {channel.snr_db:.1f} dB"
    ) + "; this run meets those same slots, so its own interval leaves that error out" * replayed


def of_the_run(result: SimulateResult, counts: Counts, has_deadline: bool) -> list[str]:
    """The notes that the counts call for."""
    return [
        *_of_the_phy(result),
        *_of_the_standard(result),
        *_of_the_constraints(result),
        *_of_the_outage(result, counts),
        *_of_dropped_bits(result, counts, has_deadline),
    ]


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def of_the_packets(packets: PacketCounts) -> Iterator[str]:
    if packets.backlogged:
        yield "the queue did not empty, so there is no packet latency: the link carries this load barely or not at all"
        return
    if packets.delivered < _ENOUGH_PACKETS:
        yield f"too few packets were delivered for a good estimate of their latency, only {packets.delivered}"
    elif len(packets.stretches) < _ENOUGH_STRETCHES:
        yield "the queue emptied too seldom for a good estimate of the packet latency; give more slots"
    if packets.lost:
        lost = _percent(packets.lost / packets.arrived)
        yield f"{lost} of the packets were lost, and the packet latency leaves them out"


def of_the_trace(slots: int, trace_slots: int) -> str:
    """The note that a run covers only part of its trace, or "". `slots` are those of one seed."""
    short = slots < 0.99 * trace_slots
    return f"the run covers {slots / trace_slots:.0%} of the trace, and the limit all of it" if short else ""


def _of_the_phy(result: SimulateResult) -> Iterator[str]:
    if (delivered := result.delivered_information) is not None:
        yield of_claims(result.claimed_information or 0.0, delivered)
        if abs(delivered / result.ergodic - 1) > _ANOTHER_PHY:
            yield f"the run's slots delivered {delivered / result.ergodic:.0%} of what those of the limits did"


def _of_the_standard(result: SimulateResult) -> Iterator[str]:
    if (aim := result.target_bler) and result.first_bler is not None and result.first_bler_ci:
        low, high = result.first_bler_ci
        spared = result.load and result.first_bler < aim  # a short queue takes a lower MCS, which fails less
        if not (spared or low - _HELD <= aim <= high + _HELD):
            yield f"the outer loop misses its target: {result.first_bler:.1%} of first transmissions fail"
    if result.mcs_table == 1 and result.adapt and result.rate > _HIGH_MCS:
        yield "MCS table 1 ends at 64-QAM, so mcs_table 2 may give more"


def _gain_of_a_free_delay(result: SimulateResult) -> float:
    """What ideal codes gain without the limit on the delay, as a share."""
    return (
        result.free_delay_limit / result.matched_limit - 1 if result.free_delay_limit and result.matched_limit else 0.0
    )


def default_delay_binds(result: SimulateResult) -> bool:
    """Whether the usual limit on the mean delay holds a link back that was given a deadline.

    The delay need not be near its limit for that, since a better rate may lie well beyond a worse one.
    """
    if result.fixed_rate or result.mcs is not None or result.max_delay != USUAL_DELAY:
        return False
    settled_by_the_limits = result.code == "ideal" and result.free_delay_limit
    at_the_limit = not settled_by_the_limits and result.delay > _BINDING * USUAL_DELAY
    return at_the_limit or _gain_of_a_free_delay(result) > _WORTH_A_NOTE


def _of_the_constraints(result: SimulateResult) -> Iterator[str]:
    if result.delay_ci[0] > 1.03 * (most := result.max_delay or FREE_DELAY):
        if result.fixed_rate or result.mcs is not None:
            yield f"at this fixed rate the mean delay is {result.delay:.3g}, and not held to {most:g}"
        else:
            yield f"the mean delay is above the {most:g} asked for"
    if result.default_delay_binds:
        lifting, gain = f"--delay {min(result.deadline, FREE_DELAY):g}", _gain_of_a_free_delay(result)
        if gain > _WORTH_A_NOTE:
            yield f"the default --delay of {USUAL_DELAY:g} binds: with {lifting}, ideal codes gain {gain:.1%}"
        else:
            yield f"the mean delay is at the default --delay of {USUAL_DELAY:g}, which likely binds; {lifting} lifts it"
    if result.max_latency and (result.latency or 1) > 1.05 * result.max_latency:
        yield f"the mean latency is above the {result.max_latency:g} asked for"
    if result.mean_power > 1.02 and result.slots >= 5000:
        yield "the mean power is above 1"


def _of_importance_sampling(result: SimulateResult) -> Iterator[str]:
    if result.outage_ci[1] > _WIDE * result.outage:
        yield f"the run is too short to measure its outage, with {result.drawn_outages} drawn; give more slots"
    causes = ["a code's own floor in good slots"] * (result.code not in ("ideal", "random"))
    if result.gain_error_db or result.feedback_loss or result.feedback_error or result.pilots:
        causes.append("the outage of poor reports or estimates")
    if missed := " or ".join(causes):
        yield f"importance sampling favours deep fades, so {missed} may go unseen below {result.unseen_outage:.1g}"


def _of_the_outage(result: SimulateResult, counts: Counts) -> Iterator[str]:
    if counts.weights:
        yield from _of_importance_sampling(result)
    if not (target := result.max_outage):
        return
    if not counts.weights and max(target * counts.episodes, counts.outages) < _FEW_OUTAGES:
        needed = _ENOUGH_OUTAGES / target * counts.elapsed / counts.episodes
        yield f"the run is too short to show an outage of {target:g}, which takes about {needed:.1g} plain slots"
    if result.outage_ci[0] > target:
        yield f"the outage is above the {target:g} asked for"
    if (wrong := counts.undetected_errors / counts.episodes) > target:
        yield f"undetected errors are more frequent than the outage target, at about {wrong:.1g} an episode"
    if result.code == "calibrated":
        yield "with real bits, a rare outage can be a few times the calibrated one"


def _of_dropped_bits(result: SimulateResult, counts: Counts, has_deadline: bool) -> Iterator[str]:
    lost = _percent(result.dropped_share or 0.0)
    if counts.false_acks:
        yield f"{lost} of the bits were dropped, with {counts.false_acks:.0f} false ACKs"
    elif counts.outages and not has_deadline:
        yield f"{lost} of the bits were dropped at the cap of {result.deadline} slots; see deadline"
