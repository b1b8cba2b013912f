"""The tally of a point of `simulate`."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Self

from ems_phy.link.counts import Counts
from ems_phy.link.intervals import Estimate, proportion, ratio_of_groups
from ems_phy.results.records import SimulateResult
from ems_phy.results.tally import Json, provenance

_GROUPS = 20
_LEAST_GROUPS = 10


def _shares(histogram: Counter[int]) -> list[tuple[int, float]]:
    return [(slots, count / histogram.total()) for slots, count in sorted(histogram.items())]


class SimulateTally:
    def __init__(self, point: Json) -> None:
        self._point, self._stop, self.counts = point, point["stop"], Counts()
        self._batches: list[tuple[float, ...]] = []
        fewest = 1 if self._stop["independent"] and not self._stop["precision"] else _LEAST_GROUPS
        self.least = max(math.ceil(self._stop["slots"] / self._stop["batch"]), fewest)
        self._reached = 0.0

    @property
    def size(self) -> int:
        return self.counts.slots

    def add(self, batch: Json) -> None:
        counts = Counts.from_json(batch)
        self.counts += counts
        self._batches.append((counts.delivered_bits, counts.slots, counts.episodes, counts.outages))
        if (
            self._stop["precision"]
            and self.counts.delivered_bits
            and len(self._batches) % (len(self._batches) // 100 + 1) == 0
        ):
            value, _, high = self._estimates([self])[0]
            self._reached = (self._stop["precision"] * value / (high - value)) ** 2

    @property
    def stopped_by(self) -> str | None:
        if len(self._batches) < self.least or self.size < self._stop["slots"]:
            return None
        if not self._stop["precision"]:
            return "slots"
        return "precision" if self._reached >= 1 else "max_slots" if self.size >= self._stop["max_slots"] else None

    @property
    def progress(self) -> float:
        precise = max(self._reached, self.size / self._stop["max_slots"]) if self._stop["precision"] else 1
        return float(min(len(self._batches) / self.least, precise, 1))

    def _estimates(self, tallies: Sequence[Self]) -> tuple[Estimate, Estimate, Estimate]:
        """Throughput, delay and outage. Dependent slots are grouped into long stretches first."""
        counts, n = sum((tally.counts for tally in tallies), Counts()), self._point["fields"]["n"]
        outage = proportion(counts.outages, counts.episodes)
        if self._stop["independent"]:
            return counts.throughput(n), counts.delay(), outage
        longest = max(len(tally._batches) for tally in tallies)
        groups = [[0.0] * min(longest, _GROUPS) for _ in range(4)]
        for tally in tallies:
            for index, batch in enumerate(tally._batches):
                for sums, value in zip(groups, batch, strict=True):
                    sums[index * len(sums) // longest] += value
        bits, slots, episodes, outages = groups
        delay, grouped = ratio_of_groups(slots, episodes), ratio_of_groups(outages, episodes)
        return (
            Estimate(*(x / n for x in ratio_of_groups(bits, slots))),
            delay._replace(low=max(delay.low, 1.0)),
            Estimate(outage.value, min(outage.low, grouped.low), min(max(outage.high, grouped.high), 1.0)),
        )

    def result(self, others: Sequence[Self] = ()) -> SimulateResult:
        tallies, fields = [self, *others], self._point["fields"]
        counts = sum((tally.counts for tally in tallies), Counts())
        throughput, delay, outage = self._estimates(tallies)
        notes = [fields["note"]]
        if delay.low > 1.03 * fields["max_delay"] and not fields["note"] and not self._point["settings"]["rate"]:
            notes.append(f"the mean delay is above the {fields['max_delay']:g} asked for")
        if counts.outages and not self._point["settings"]["deadline"]:
            lost = counts.dropped_bits / (counts.dropped_bits + counts.delivered_bits)
            notes.append(f"{lost:.1%} of the bits were dropped at the cap of {fields['deadline']} slots; see deadline")
        if self.size < 0.99 * self._stop.get("trace_slots", 0):
            notes.append(
                f"the run covers {self.size / self._stop['trace_slots']:.0%} of the trace, and the limit all of it"
            )
        if counts.energy > 1.02 * counts.slots and counts.slots >= 5000:
            notes.append("the mean power is above 1")
        return SimulateResult(
            **fields
            | provenance([tally._point for tally in tallies], self.stopped_by)
            | {"note": "; ".join(filter(None, notes))},
            slots=counts.slots,
            episodes=counts.episodes,
            throughput=throughput.value,
            throughput_ci=throughput[1:],
            delay=delay.value,
            delay_ci=(delay.low, min(delay.high, fields["deadline"])),
            delivered_bits=round(counts.delivered_bits),
            dropped_bits=round(counts.dropped_bits),
            undetected_errors=counts.undetected_errors,
            mean_power=counts.energy / counts.slots,
            outage=outage.value,
            outage_ci=outage[1:],
            units=counts.units,
            status_reports=counts.status_reports,
            iterations_per_slot=counts.iterations / counts.slots,
            edge_updates_per_bit=counts.edge_updates / counts.delivered_bits if counts.delivered_bits else None,
            soft_buffer_peak=counts.buffer_peak,
            episode_delays=_shares(counts.episode_delays),
            bit_delays=_shares(counts.bit_delays),
        )
