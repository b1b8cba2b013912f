"""What a point's result says of its link and its model, before there are any counts."""

from collections.abc import Iterator

from ems_phy.harq.registry import definition_of
from ems_phy.link.links import IdealLink, Link
from ems_phy.simulation.importance.scope import RARE_OUTAGE
from ems_phy.support.compilable import is_compilable
from ems_phy.tuning.target import Target


def of_overload(most_load: float) -> str:
    return (
        f"the link cannot carry this load, so there is no packet latency: with a full queue it takes about "
        f"{most_load:.3g} bit per real use"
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


def remarks_on(link: Link | IdealLink, target: Target) -> Iterator[str]:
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
