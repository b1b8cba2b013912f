"""The caveats that a link's counts add to its result."""

from collections.abc import Iterator

from ems_phy.link.durations import FREE_DELAY, USUAL_DELAY
from ems_phy.results.outage import of_the_outage
from ems_phy.results.tally import Json
from ems_phy.results.traffic import of_the_packets
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.phy.remarks import of_claims

_HELD = 0.01  # an error rate this close to its target needs no note
_BINDING = 0.96  # of the limit on the delay
_WORTH_A_NOTE = 0.005  # what lifting that limit gains; less may be the sampling error of two limits
_ANOTHER_PHY = 0.05  # by this share, a run's information is not that of the sounding
_HIGH_MCS = 2.0  # bits per real use; MCS table 1 ends at 2.8


def _of_the_standard(counts: Counts, fields: Json) -> Iterator[str]:
    if aim := fields.get("target_bler"):
        failing = counts.first_bler()
        spared = counts.packets and failing.value < aim  # a short queue takes a lower MCS, which fails less
        if not (spared or failing.low - _HELD <= aim <= failing.high + _HELD):
            yield f"the outer loop misses its target: {failing.value:.1%} of first transmissions fail"
    rate = counts.first_bits / counts.episodes / fields["n"]
    if fields.get("mcs_table") == 1 and fields["adapt"] and rate > _HIGH_MCS:
        yield "MCS table 1 ends at 64-QAM, so mcs_table 2 may give more"


def _gain_of_a_free_delay(fields: Json) -> float:
    """For ideal codes, as a share."""
    free, held = fields.get("free_delay_limit"), fields["matched_limit"]
    return free / held - 1 if free and held else 0.0


def default_delay_binds(counts: Counts, fields: Json, point: Json) -> bool:
    """Whether the usual limit on the mean delay holds a link back that was given a deadline.

    The delay need not be near its limit for that, since a better rate may lie well beyond a worse one.
    """
    fixed = fields["fixed_rate"] or fields.get("mcs") is not None
    if fixed or not point["settings"]["deadline"] or fields["max_delay"] != USUAL_DELAY:
        return False
    if _gain_of_a_free_delay(fields) > _WORTH_A_NOTE:
        return True
    settled_by_the_limits = fields["code"] == "ideal" and fields.get("free_delay_limit")
    return not settled_by_the_limits and counts.delay().value > _BINDING * USUAL_DELAY


def _of_the_default_delay(fields: Json) -> str:
    lifting, gain = f"--delay {min(fields['deadline'], FREE_DELAY):g}", _gain_of_a_free_delay(fields)
    if gain > _WORTH_A_NOTE:
        return f"the default --delay of {USUAL_DELAY:g} binds: with {lifting}, ideal codes gain {gain:.1%}"
    return f"the mean delay is at the default --delay of {USUAL_DELAY:g}, which likely binds; {lifting} lifts it"


def _of_the_delay(counts: Counts, fields: Json) -> Iterator[str]:
    delay, most = counts.delay(), fields["max_delay"] or FREE_DELAY
    above = delay.low > 1.03 * most
    if fields["fixed_rate"] or fields.get("mcs") is not None:
        if above:
            yield f"at this fixed rate the mean delay is {delay.value:.3g}, and not held to {most:g}"
    elif above and "delay" not in fields["note"]:  # else tuning has said why
        yield f"the mean delay is above the {most:g} asked for"
    if fields["default_delay_binds"]:
        yield _of_the_default_delay(fields)


def _of_other_limits(counts: Counts, fields: Json) -> Iterator[str]:
    if (latency := fields.get("max_latency")) and counts.latency(fields["processes"]) > 1.05 * latency:
        yield f"the mean latency is above the {latency:g} asked for"
    if counts.energy > 1.02 * counts.slots and counts.slots >= 5000:
        yield "the mean power is above 1"


def _of_dropped_bits(counts: Counts, fields: Json, has_deadline: bool) -> Iterator[str]:
    share = counts.dropped_bits / (counts.dropped_bits + counts.delivered_bits)
    lost = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
    if counts.false_acks:
        yield f"{lost} of the bits were dropped, with {counts.false_acks:.0f} false ACKs"
    elif counts.outages and not has_deadline:
        yield f"{lost} of the bits were dropped at the cap of {fields['deadline']} slots; see deadline"


def _of_the_trace(slots: int, trace_slots: int) -> Iterator[str]:
    if slots < 0.99 * trace_slots:
        yield f"the run covers {slots / trace_slots:.0%} of the trace, and the limit all of it"


def _of_the_phy(fields: Json) -> Iterator[str]:
    if (delivered := fields.get("delivered_information")) is None:
        return
    yield of_claims(fields["claimed_information"], delivered)
    if abs(delivered / fields["ergodic"] - 1) > _ANOTHER_PHY:
        yield f"the run's slots delivered {delivered / fields['ergodic']:.0%} of what those of the limits did"


def note_on(counts: Counts, fields: Json, point: Json, own_slots: int) -> str:
    """After any that tuning left. `own_slots` are those of one seed, where `counts` pool several."""
    has_deadline = bool(point["settings"]["deadline"])
    notes = [
        fields["note"],
        *of_the_packets(counts.packets, fields),
        *_of_the_phy(fields),
        *_of_the_standard(counts, fields),
        *_of_the_delay(counts, fields),
        *_of_other_limits(counts, fields),
        *of_the_outage(counts, fields),
        *_of_dropped_bits(counts, fields, has_deadline),
        *_of_the_trace(own_slots, point["stop"].get("trace_slots", 0)),
    ]
    return "; ".join(filter(None, notes))
