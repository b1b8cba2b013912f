"""What a run shows of its outage, and what it cannot."""

from collections.abc import Iterator

from ems_phy.results.tally import Json
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.importance.laws import GREATEST_WEIGHT

_ENOUGH_OUTAGES = 50  # which give an interval of about 30% either way
_FEW_OUTAGES = 10
_MISSED = 3.0  # an event that is expected this often is missed by one run in twenty
_WIDE = 2.0  # an interval's upper end, over its value
_HARDLY_FAVOURED = ("gain_error_db", "feedback_loss", "feedback_error", "pilots")


def _unseen(counts: Counts) -> float:
    """The rate of an event that the episodes of the true law might well all have missed."""
    return min(_MISSED * GREATEST_WEIGHT / counts.drawn.episodes, 1.0)


def weighted_figures(counts: Counts) -> Json:
    if not counts.weights:
        return {}
    drawn = counts.weights.drawn
    return {"drawn_episodes": drawn.episodes, "drawn_outages": drawn.outages, "unseen_outage": _unseen(counts)}


def _of_importance_sampling(counts: Counts, fields: Json) -> Iterator[str]:
    if (outage := counts.outage()).high > _WIDE * outage.value:
        yield f"the run is too short to measure its outage, with {counts.drawn.outages} drawn; give more slots"
    causes = ["a code's own floor in good slots"] * (fields["code"] not in ("ideal", "random"))
    causes += ["the outage of poor reports or estimates"] * any(map(fields.get, _HARDLY_FAVOURED))
    if causes:
        missed = " or ".join(causes)
        yield f"importance sampling favours deep fades, so {missed} may go unseen below {_unseen(counts):.1g}"


def _of_plain_sampling(counts: Counts, target: float) -> Iterator[str]:
    if max(target * counts.episodes, counts.outages) < _FEW_OUTAGES:
        needed = _ENOUGH_OUTAGES / target * counts.elapsed / counts.episodes
        yield f"the run is too short to show an outage of {target:g}, which takes about {needed:.1g} plain slots"


def of_the_outage(counts: Counts, fields: Json) -> Iterator[str]:
    target = fields.get("max_outage")
    if counts.weights:
        yield from _of_importance_sampling(counts, fields)
    elif target:
        yield from _of_plain_sampling(counts, target)
    if not target:
        return
    if counts.outage().low > target:
        yield f"the outage is above the {target:g} asked for"
    if (wrong := counts.undetected_errors / counts.episodes) > target:
        yield f"undetected errors are more frequent than the outage target, at about {wrong:.1g} an episode"
    if fields["code"] == "calibrated":
        yield "with real bits, a rare outage can be a few times the calibrated one"
