"""From stored batches to results. A tally takes a point's batches in order and says when there are enough.

Stopping depends on nothing but that order, so the counts do not depend on who computed what, or when.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, Protocol, Self

from ems_phy.link.counts import Counts
from ems_phy.link.intervals import Estimate, proportion, ratio, ratio_of_groups
from ems_phy.results.records import BerResult, LimitResult, Result, SimulateResult

Json = dict[str, Any]
_GROUPS = 20
_LEAST_GROUPS = 10


class Tally(Protocol):
    least: int
    """Batches that are needed whatever they hold."""

    def __init__(self, point: Json) -> None: ...

    def add(self, batch: Json) -> None: ...

    @property
    def stopped_by(self) -> str | None:
        """Why no more batches are needed, or None."""

    @property
    def progress(self) -> float:
        """From 0 to 1."""

    @property
    def size(self) -> int:
        """Slots or frames so far."""

    def result(self, others: Sequence[Self] = ()) -> Result:
        """The record of this tally, pooled with those of the same point under other seeds."""


def _provenance(points: list[Json], stopped_by: str | None) -> Json:
    return {"seeds": [point["seed"] for point in points], "stopped_by": stopped_by or "interruption"}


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
            | _provenance([tally._point for tally in tallies], self.stopped_by)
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


class BerTally:
    """A batch lists its failed frames, so a point stops on the very frame that meets its rule."""

    least = 1

    def __init__(self, point: Json) -> None:
        self._point, self._stop, self._sums = point, point["stop"], Counter[str]()

    @property
    def size(self) -> int:
        return self._sums["frames"]

    def add(self, batch: Json) -> None:
        frames, wanted = (
            min(batch["frames"], self._stop["max_frames"] - self.size),
            self._stop["frame_errors"] - self._sums["failed"],
        )
        failures = [(frame, bits) for frame, bits in batch["failures"] if frame < frames][:wanted]
        self._sums.update(
            frames=failures[-1][0] + 1 if len(failures) == wanted else frames,
            failed=len(failures),
            wrong=sum(bits for _, bits in failures),
            wrong_squared=sum(bits * bits for _, bits in failures),
            decoded=batch["frames"],
            iterations=batch["iterations"],
            edge_updates=batch["edge_updates"],
        )

    @property
    def stopped_by(self) -> str | None:
        if self._sums["failed"] >= self._stop["frame_errors"]:
            return "frame_errors"
        return "max_frames" if self.size >= self._stop["max_frames"] else None

    @property
    def progress(self) -> float:
        return float(max(self._sums["failed"] / self._stop["frame_errors"], self.size / self._stop["max_frames"]))

    def result(self, others: Sequence[Self] = ()) -> BerResult:
        sums, fields = sum((tally._sums for tally in others), self._sums), self._point["fields"]
        frames, wrong, k = sums["frames"], sums["wrong"], fields["k"]
        fer = proportion(sums["failed"], frames)
        # Bit errors come in bursts, so the frames are the samples. With no error, the FER bounds the BER.
        _, low, high = ratio(frames, wrong, frames, sums["wrong_squared"], wrong, frames)
        if 0 < sums["failed"] < 30:
            high = max(high, fer.high * wrong / sums["failed"])
        return BerResult(
            **fields | _provenance([tally._point for tally in (self, *others)], self.stopped_by),
            frames=frames,
            frame_errors=sums["failed"],
            bit_errors=wrong,
            fer=fer.value,
            fer_ci=fer[1:],
            ber=wrong / (frames * k),
            ber_ci=(low / k, min(high / k, 1.0) if wrong else fer.high),
            upper_bound=not sums["failed"],
            iterations_per_frame=sums["iterations"] / sums["decoded"],
            edge_updates_per_bit=sums["edge_updates"] / (sums["decoded"] * k),
        )


class LimitTally:
    """A limit has no batches: its point holds the answer."""

    least, stopped_by, progress, size = 0, "computed", 1.0, 1

    def __init__(self, point: Json) -> None:
        self._point = point

    def add(self, batch: Json) -> None:
        raise ValueError("a limit has no batches")

    def result(self, others: Sequence[Self] = ()) -> LimitResult:
        return LimitResult(**self._point["fields"])


def tally_of(point: Json) -> Tally:
    kinds: dict[str, type[Tally]] = {"simulate": SimulateTally, "ber": BerTally, "limits": LimitTally}
    return kinds[point["command"]](point)
