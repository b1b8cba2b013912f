"""The tally of a point of `simulate`."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, Self

import numpy as np

from ems_phy.results.gap import gap_of
from ems_phy.results.notes import default_delay_binds, in_one_line, of_the_packets, of_the_run, of_the_trace
from ems_phy.results.records import Interval, Json, SimulateResult, provenance
from ems_phy.simulation.control_variates import Pairs
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.importance.laws import GREATEST_WEIGHT
from ems_phy.simulation.intervals import Estimate, Stretch, Stretches

_LEAST_GROUPS = 10
_MISSED = 3.0  # an event that is expected this often is missed by one run in twenty
_TOTALS = ("episodes", "delivered_bits", "dropped_bits", "units", "status_reports", "false_acks")


def _shares(histogram: Counter[int]) -> list[tuple[int, float]]:
    return [(slots, count / histogram.total()) for slots, count in sorted(histogram.items())]


def _is_overloaded(counts: Counts, fields: Json) -> bool:
    """Whether the link cannot carry its load, as was known beforehand or as the run showed."""
    return bool(counts.packets and (fields["overloaded"] or counts.packets.backlogged))


def _with_interval(name: str, estimate: Estimate | None) -> Json:
    return {name: estimate.value, f"{name}_ci": estimate[1:]} if estimate else {}


def _of_the_episodes(counts: Counts, n: int, deadline: int) -> Json:
    """The figures of the episodes. Weighted totals are scaled to the slots sent, so that their ratios hold."""
    delay, scale = counts.delay(), counts.drawn.slots / counts.slots
    figures = {
        **{name: round(scale * getattr(counts, name)) for name in _TOTALS},
        **_with_interval("throughput", counts.throughput(n)),
        **_with_interval("delay", delay._replace(high=min(delay.high, deadline))),
        **_with_interval("outage", counts.outage()),
        **_with_interval("first_bler", counts.first_bler() if counts.first_bits else None),
        "slots": counts.elapsed,
        "dropped_share": counts.dropped_bits / (counts.dropped_bits + counts.delivered_bits),
        "undetected_errors": counts.drawn.undetected_errors,
        "mean_power": counts.energy / counts.slots,
        "iterations_per_slot": counts.iterations / counts.slots,
        "edge_updates_per_bit": counts.edge_updates / counts.delivered_bits if counts.delivered_bits else None,
        "soft_buffer_peak": counts.buffer_peak,
        "episode_delays": _shares(counts.episode_delays),
        "bit_delays": _shares(counts.bit_delays),
    }
    if counts.weights:
        figures |= {"drawn_episodes": counts.drawn.episodes, "drawn_outages": counts.drawn.outages}
        figures["unseen_outage"] = min(_MISSED * GREATEST_WEIGHT / counts.drawn.episodes, 1.0)
    if counts.claimed_information or counts.delivered_information:  # else the run met no PHY, and a sounding's stay
        figures |= {
            name: getattr(counts, name) / counts.slots for name in ("claimed_information", "delivered_information")
        }
    return figures


def _of_the_radio(counts: Counts, result: SimulateResult, status_bits: int) -> Json:
    """The latency of a bit, the mean rate where it adapts, and the feedback with its status reports."""
    figures: Json = {"rate": counts.first_bits / counts.episodes / result.n} if result.adapt else {}
    if bits := result.feedback_bits_per_slot:
        figures["feedback_bits_per_slot"] = bits + status_bits * counts.status_reports / counts.slots
    if result.bit_delays:
        turns, shares = np.array(result.bit_delays).T
        slots, reached = (turns - 1) * result.processes + 1, np.cumsum(shares) + 1e-12
        figures |= {f"latency_p{share}": int(slots[np.searchsorted(reached, share / 100)]) for share in (50, 95, 99)}
        figures["latency"] = counts.latency(result.processes)
    return figures


def _of_the_packets(counts: Counts, overloaded: bool) -> Json:
    if not (packets := counts.packets):
        return {}
    figures: Json = {
        "overloaded": overloaded,
        "packets": packets.delivered,
        "delivered_bits": packets.delivered * packets.packet_bits,
        "packet_loss": packets.loss(),
        "idle_share": max(1 - counts.slots / packets.slots, 0.0),
    }
    if not overloaded:
        figures |= _with_interval("packet_latency", packets.latency())
        for percent in (95, 99):
            figures |= _with_interval(f"packet_latency_p{percent}", packets.percentile(percent))
    return figures


def _share_reached(counts: Counts, precisions: dict[str, float]) -> float:
    """About the share of the slots that these precisions take, of which a run with these counts has all at 1."""
    found = {"throughput": counts.throughput(1), "delay": counts.delay()}
    if counts.packets:
        found["packet_latency"] = counts.packets.latency() or Estimate(0.0, 0.0, 1.0)
    wanted = [(precisions[name], *found[name]) for name in precisions.keys() & found.keys()]
    return min((share * value / max(value - low, high - value)) ** 2 for share, value, low, high in wanted)


def _latency_interval(counts: Counts, stretches: Stretches, processes: int) -> Interval | None:
    """The interval of a bit's mean latency. A plain run takes its batches as the samples, so it needs two."""
    rows = [stretch for run in stretches.runs for stretch in run]
    sampled = max(map(len, stretches.runs)) > 1 and any(stretch.waited for stretch in rows)
    found = replace(counts, stretches=stretches if sampled else None).by_stretches("waited", "bits")
    return (1 + processes * found.low, 1 + processes * found.high) if found else None


def _no_narrower(pooled: SimulateResult, one: SimulateResult) -> SimulateResult:
    """The pooled result, with intervals that hold those of one run. They are right however alike the runs are."""
    both = {name: (ends, getattr(one, name)) for name, ends in vars(pooled).items() if name.endswith("_ci")}
    hulls: Json = {name: (min(a[0], b[0]), max(a[1], b[1])) for name, (a, b) in both.items() if a and b}
    return replace(pooled, **hulls)


class SimulateTally:
    """The `Tally` of `simulate`. Past one pass of a trace it runs whole passes, so that all parts weigh alike."""

    def __init__(self, point: Json) -> None:
        self._point, self._stop, self.counts = point, point["stop"], Counts()
        self._batches: list[Stretch] = []
        self._pairs: list[Any] = []
        self._a_pass, self._precisions = self._stop["batches_a_pass"], self._stop["precisions"]
        has_samples = not self._precisions or point["fields"].get("sampling") == "paired"
        one_will_do = self._stop["unbroken"] or (self._stop["independent"] and has_samples)
        fewest = 1 if one_will_do else _LEAST_GROUPS
        self.least = self._whole_passes(max(math.ceil(self._stop["slots"] / self._stop["batch"] - 1e-9), fewest))
        self._count, self._reached = 0, 0.0

    def _whole_passes(self, batches: int) -> int:
        """That many batches, rounded up to whole passes. One batch past a single pass only makes up the slots."""
        return math.ceil(batches / self._a_pass) * self._a_pass if 0 < self._a_pass < batches - 1 else batches

    @property
    def size(self) -> int:
        return self.counts.elapsed

    def add(self, batch: Json) -> None:
        counts = Counts.from_json(batch)
        self.counts += replace(counts, stretches=None, pairs=counts.pairs and Pairs([[]]))
        self._batches += counts.stretches.runs[0] if counts.stretches else [counts.stretch()]
        self._pairs += counts.pairs.runs[0] if counts.pairs else []
        self._count = count = self._count + 1
        due = count == self._whole_passes(count) if self._a_pass > 1 else count % (count // 100 + 1) == 0
        if self._precisions and self.counts.delivered_bits and due and len(self._batches) > 1:
            self._reached = _share_reached(self._pooled([self]), self._precisions)

    @property
    def stopped_by(self) -> str | None:
        count, packets = self._count, self.counts.packets
        futile = packets and (_is_overloaded(self.counts, self._point["fields"]) or not packets.delivered)
        if futile and self.size >= self._stop["slots"]:
            return "overload" if self._precisions else "slots"
        if count < self.least or self.size < self._stop["slots"] or count < self._whole_passes(count):
            return None
        if not self._precisions:
            return "slots"
        return "precision" if self._reached >= 1 else "max_slots" if self.size >= self._stop["max_slots"] else None

    @property
    def progress(self) -> float:
        precise = max(self._reached, self.size / self._stop["max_slots"]) if self._precisions else 1
        return float(min(self._count / self.least, precise, 1))

    def _pooled(self, tallies: Sequence[Self]) -> Counts:
        counts = sum((tally.counts for tally in tallies), Counts())
        if counts.pairs:
            runs = [tally._pairs for tally in tallies]
            pairs = Pairs(runs if self._a_pass else [list(chain(*runs))], self._a_pass)
            of_packets = counts.packets and counts.packets.pairs
            enough = of_packets.packet_latency() if of_packets else pairs.ratio("bits", "slots")
            counts = replace(counts, pairs=pairs) if enough else counts.unpaired()
        return counts if self._stop["independent"] else replace(counts, stretches=self._stretches(tallies))

    def _stretches(self, tallies: Sequence[Self]) -> Stretches:
        return Stretches([tally._batches for tally in tallies], self._a_pass)

    def result(self, others: Sequence[Self] = ()) -> SimulateResult:
        tallies, point = [self, *others], self._point
        counts = self._pooled(tallies)
        fields = point["fields"] | provenance([each._point for each in tallies], self.stopped_by)
        status_bits, overloaded = fields.pop("status_bits"), _is_overloaded(counts, fields)
        figures = _of_the_episodes(counts, fields["n"], fields["deadline"]) | _of_the_packets(counts, overloaded)
        result, has_deadline = SimulateResult(**fields | figures), bool(point["settings"]["deadline"])
        binds = has_deadline and default_delay_binds(result)
        result = replace(result, **_of_the_radio(counts, result, status_bits), default_delay_binds=binds)
        if result.latency:
            result = replace(result, latency_ci=_latency_interval(counts, self._stretches(tallies), result.processes))
        if result.sampling == "paired" and not counts.pairs:
            result = replace(result, sampling="plain")
        if others and self._stop["same_slots"]:
            result = _no_narrower(result, max(tallies, key=lambda tally: tally.size).result())
        gap = gap_of(point.get("limit_curve", []), Estimate(result.throughput, *result.throughput_ci))
        result = replace(result, **_with_interval("gap_db", gap))
        notes = [
            result.note,
            *(of_the_packets(counts.packets) if counts.packets and not fields["overloaded"] else ()),
            *of_the_run(result, counts, has_deadline),
            of_the_trace(self.size, self._stop["trace_slots"]),
        ]
        return replace(result, note=in_one_line(notes))
