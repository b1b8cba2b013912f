"""The tally of a point of `simulate`."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from ems_phy.results.notes import default_delay_binds, note_on
from ems_phy.results.outage import weighted_figures
from ems_phy.results.records import SimulateResult
from ems_phy.results.tally import Json, provenance
from ems_phy.results.traffic import is_overloaded, packet_figures
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.intervals import Stretch, Stretches
from ems_phy.theory.converse import NORMAL_APPROXIMATION

_LEAST_GROUPS = 10
_TOTALS = ("episodes", "delivered_bits", "dropped_bits", "units", "status_reports", "false_acks")
_STATUS_BITS = 8  # of a point that was stored without its own
_LIMITS_OF_CONDITIONS = ("deadline_limit", "reports_limit", "rate_limit", "matched_limit")
_CONDITIONS = ("deadline", "gain_error_db", "gain_step_db", "gain_backoff_db", "rate", "modulation")


def _shares(histogram: Counter[int]) -> list[tuple[int, float]]:
    return [(slots, count / histogram.total()) for slots, count in sorted(histogram.items())]


def _latencies(counts: Counts, processes: int) -> Json:
    """In slots. A process has a turn in each round of them."""
    if not counts.bit_delays:
        return {}
    turns, shares = np.array(_shares(counts.bit_delays)).T
    slots, reached = (turns - 1) * processes + 1, np.cumsum(shares) + 1e-12
    percentiles = {f"latency_p{share}": int(slots[np.searchsorted(reached, share / 100)]) for share in (50, 95, 99)}
    return {"latency": counts.latency(processes), **percentiles}


def _radio_figures(counts: Counts, fields: Json, status_bits: int) -> Json:
    figures = _latencies(counts, fields.get("processes", 1))
    if counts.first_bits:  # else it was stored without
        failing = counts.first_bler()
        figures |= {"first_bler": failing.value, "first_bler_ci": failing[1:]}
    if fields.get("adapt"):
        figures["rate"] = counts.first_bits / counts.episodes / fields["n"]
    if fields.get("feedback_bits_per_slot"):
        of_status = status_bits * counts.status_reports / counts.slots
        figures["feedback_bits_per_slot"] = fields["feedback_bits_per_slot"] + of_status
    return figures


def _totals(counts: Counts) -> Json:
    """Weighted ones are scaled to the slots that were sent, so that each ratio of two holds for the true law."""
    scale = counts.drawn.slots / counts.slots
    return {name: round(scale * getattr(counts, name)) for name in _TOTALS}


def _of_the_phy(counts: Counts) -> Json:
    """A run that met no PHY leaves what a sounding gave."""
    sums = {name: getattr(counts, name) for name in ("claimed_information", "delivered_information")}
    return {name: total / counts.slots for name, total in sums.items()} if any(sums.values()) else {}


def _fields(point: Json) -> Json:
    """A point that was stored without the limits of its conditions has them only if it set none."""
    fields: Json = point["fields"]
    if "matched_limit" in fields:
        return fields
    settings = point["settings"]
    plain = not any(settings[name] for name in _CONDITIONS)
    fixed = {"fixed_rate": settings["rate"], "fixed_modulation": settings["modulation"]}
    return fields | fixed | dict.fromkeys(_LIMITS_OF_CONDITIONS, fields["limit"] if plain else None)


class SimulateTally:
    """A run of more than one pass of a trace stops only at the end of a pass, so that all parts weigh alike."""

    def __init__(self, point: Json) -> None:
        self._point, self._stop, self.counts = point, point["stop"], Counts()
        self._batches: list[Stretch] = []
        self._a_pass = self._stop.get("batches_a_pass", 0)
        one_will_do = self._stop.get("unbroken") or (self._stop["independent"] and not self._stop["precision"])
        fewest = 1 if one_will_do else _LEAST_GROUPS
        self.least = self._whole_passes(max(math.ceil(self._stop["slots"] / self._stop["batch"] - 1e-9), fewest))
        self._count, self._reached = 0, 0.0

    def _whole_passes(self, batches: int) -> int:
        """The batch after a single pass only makes up the slots asked for."""
        return math.ceil(batches / self._a_pass) * self._a_pass if 0 < self._a_pass < batches - 1 else batches

    @property
    def size(self) -> int:
        return self.counts.elapsed

    def add(self, batch: Json) -> None:
        counts = Counts.from_json(batch)
        self.counts += counts
        self._batches += counts.stretches.runs[0] if counts.stretches else [counts.stretch()]
        self._count = count = self._count + 1
        due = count == self._whole_passes(count) if self._a_pass > 1 else count % (count // 100 + 1) == 0
        if self._stop["precision"] and self.counts.delivered_bits and due and len(self._batches) > 1:
            pooled = self._pooled([self])
            if estimate := pooled.packets.latency() if pooled.packets else pooled.throughput(1):
                self._reached = (self._stop["precision"] * estimate.value / (estimate.high - estimate.value)) ** 2

    @property
    def stopped_by(self) -> str | None:
        count, packets = self._count, self.counts.packets
        futile = packets and (is_overloaded(self.counts, self._point["fields"]) or not packets.delivered)
        if futile and self.size >= self._stop["slots"]:
            return "overload" if self._stop["precision"] else "slots"
        if count < self.least or self.size < self._stop["slots"] or count < self._whole_passes(count):
            return None
        if not self._stop["precision"]:
            return "slots"
        return "precision" if self._reached >= 1 else "max_slots" if self.size >= self._stop["max_slots"] else None

    @property
    def progress(self) -> float:
        precise = max(self._reached, self.size / self._stop["max_slots"]) if self._stop["precision"] else 1
        return float(min(self._count / self.least, precise, 1))

    def _pooled(self, tallies: Sequence[Self]) -> Counts:
        counts = sum((tally.counts for tally in tallies), Counts())
        if self._stop["independent"]:
            return counts
        return replace(counts, stretches=Stretches([tally._batches for tally in tallies], self._a_pass))

    def result(self, others: Sequence[Self] = ()) -> SimulateResult:
        tallies, fields = [self, *others], _fields(self._point)
        counts = self._pooled(tallies)
        throughput, delay, outage = counts.throughput(fields["n"]), counts.delay(), counts.outage()
        fields = fields | provenance([tally._point for tally in tallies], self.stopped_by)
        fields |= _of_the_phy(counts)
        if fields["finite_length_estimate"] is not None:
            fields.setdefault("finite_length_method", NORMAL_APPROXIMATION)  # of a point stored without one
        fields["default_delay_binds"] = default_delay_binds(counts, fields, self._point)
        fields["note"] = note_on(counts, fields, self._point, self.size)
        figures = _radio_figures(counts, fields, fields.pop("status_bits", _STATUS_BITS))
        figures |= _totals(counts) | weighted_figures(counts) | packet_figures(counts, fields)
        return SimulateResult(
            **fields | figures,
            slots=counts.elapsed,
            throughput=throughput.value,
            throughput_ci=throughput[1:],
            delay=delay.value,
            delay_ci=(delay.low, min(delay.high, fields["deadline"])),
            dropped_share=counts.dropped_bits / (counts.dropped_bits + counts.delivered_bits),
            undetected_errors=counts.drawn.undetected_errors,
            mean_power=counts.energy / counts.slots,
            outage=outage.value,
            outage_ci=outage[1:],
            iterations_per_slot=counts.iterations / counts.slots,
            edge_updates_per_bit=counts.edge_updates / counts.delivered_bits if counts.delivered_bits else None,
            soft_buffer_peak=counts.buffer_peak,
            episode_delays=_shares(counts.episode_delays),
            bit_delays=_shares(counts.bit_delays),
        )
