"""The first slots of a run, one by one."""

from itertools import count

from ems_phy.campaign.link_job import LinkJob
from ems_phy.channel.decibels import to_db
from ems_phy.harq.registry import definition_of
from ems_phy.harq.schemes import SCHEMES, Scheme
from ems_phy.results.notes import of_overload
from ems_phy.results.records import TracedSlot
from ems_phy.simulation.observer import SeenFeedback, Slot


def slot_trace(job: LinkJob) -> list[TracedSlot]:
    """The first `show_slots` slots of a job, which are the very ones that its run counted."""
    link, rows, slots = job.link(), list[TracedSlot](), job.point.show_slots

    open_episodes, numbers = dict[int, TracedSlot](), count(1)
    scheme = SCHEMES[definition_of(job.target.protocol).scheme]

    def observe(slot: Slot) -> None:
        before = open_episodes.pop(slot.process, None)
        feedback, heard = _spelt(slot.feedback, scheme), _spelt(slot.heard or slot.feedback, scheme)
        row = TracedSlot(
            episode=before.episode if before else next(numbers),
            slot=before.slot + 1 if before else 1,
            gain_db=to_db(slot.gain),
            power=slot.power,
            new_bits=slot.new_bits,
            unresolved=0.0 if slot.feedback.ack else slot.unresolved,
            feedback=feedback if heard == feedback else f"{feedback}, heard as {heard}",
            iterations=slot.iterations,
        )
        rows.append(row)
        if not slot.last:
            open_episodes[slot.process] = row

    batches, index = job.batches(link, bool(of_overload(job.target, link))), 0
    while len(rows) < slots and not (index and job.in_one_piece):
        batches.counts(index, observe)
        index += 1
    return rows[:slots]


def _spelt(feedback: SeenFeedback, scheme: Scheme) -> str:
    if feedback.ack:
        return "ACK"
    if feedback.stuck is not None:
        return f"stuck {feedback.stuck}"
    if scheme.in_units:
        return f"append {feedback.message:.3g}"
    return f"gain {to_db(feedback.message):.1f} dB" if scheme.reports_gain else "NACK"
