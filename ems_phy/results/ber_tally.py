"""The tally of a point of `ber`: its error rates, and the error patterns that its failed frames end with."""

from collections import Counter
from collections.abc import Sequence
from statistics import median_low
from typing import Self

from ems_phy.results.records import BerResult, Json, provenance
from ems_phy.simulation.intervals import Estimate, proportion, ratio


def residual_fields(patterns: Counter[tuple[int, int]]) -> Json:
    """A result's fields on error patterns, from the count of frames by wrong bits and unsatisfied checks."""
    if not patterns:
        return {}
    bits, checks = zip(*patterns.elements(), strict=True)
    return {
        "residuals": [(*pattern, frames) for pattern, frames in sorted(patterns.items())],
        "residual_bits": median_low(bits),
        "residual_checks": median_low(checks),
    }


SEQUENTIAL = "sequential"
"""The `estimate` in a point's `stop` that allows for the stopping rule."""
_FEW_ERRORS = 30


def stopped_proportion(errors: int, frames: int, stopped: float) -> Estimate:
    """The error rate of runs of which the share `stopped` ended on reaching their count of errors.

    The last frame of such a run is an error by design, so it is left out: Haldane's (r - 1) / (n - 1) is unbiased, and
    the interval is the exact one of the negative binomial law. Pooled runs are one longer run, with one last frame.
    A single error has no useful unbiased estimate, and keeps 1 / n.

    >>> stopped_proportion(errors=10, frames=91, stopped=1).value
    0.1
    """
    value, low, high = proportion(errors, frames)
    if stopped == 1 and frames > 1:
        high = proportion(errors - 1, frames - 1).high
    if errors > 1:
        value = (errors - stopped) / (frames - stopped)
    return Estimate(value, low, high)


class BerTally:
    """The `Tally` of `ber`. A batch lists its failed frames, so a point stops on the very frame that meets its rule."""

    least = 1

    def __init__(self, point: Json) -> None:
        self._point, self._stop, self._sums = point, point["stop"], Counter[str]()
        self._patterns = Counter[tuple[int, int]]()

    @property
    def size(self) -> int:
        return self._sums["frames"]

    def add(self, batch: Json) -> None:
        frames = min(batch["frames"], self._stop["max_frames"] - self.size)
        wanted = self._stop["frame_errors"] - self._sums["failed"]
        failures = [(frame, bits) for frame, bits in batch["failures"] if frame < frames][:wanted]
        self._patterns.update(map(tuple, batch.get("residuals", [])[: len(failures)]))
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

    @property
    def _ends_on_an_error(self) -> bool:
        return self._stop["estimate"] == SEQUENTIAL and self.stopped_by == "frame_errors"

    def result(self, others: Sequence[Self] = ()) -> BerResult:
        tallies = (self, *others)
        sums, fields = sum((tally._sums for tally in others), self._sums), self._point["fields"]
        frames, wrong, k = sums["frames"], sums["wrong"], fields["k"]
        failed, stopped = sums["failed"], sum(tally._ends_on_an_error for tally in tallies) / len(tallies)
        fer = stopped_proportion(failed, frames, stopped)
        # The wrong bits of a failed frame do not depend on when the run stops, so the BER has the FER's bias.
        correction = fer.value / (failed / frames) if failed else 1.0
        # Bit errors come in bursts, so the frames are the samples. With no error, the FER bounds the BER.
        by_frame = ratio(frames, wrong, frames, sums["wrong_squared"], wrong, frames)
        low, high = correction * by_frame.low, correction * by_frame.high
        if 0 < failed < _FEW_ERRORS:
            high = max(high, fer.high * wrong / failed)
        return BerResult(
            **fields | provenance([tally._point for tally in tallies], self.stopped_by),
            **residual_fields(sum((tally._patterns for tally in others), self._patterns)),
            frames=frames,
            frame_errors=failed,
            bit_errors=wrong,
            fer=fer.value,
            fer_ci=fer[1:],
            ber=correction * wrong / (frames * k),
            ber_ci=(low / k, min(high / k, 1.0) if wrong else fer.high),
            upper_bound=not failed,
            iterations_per_frame=sums["iterations"] / sums["decoded"],
            edge_updates_per_bit=sums["edge_updates"] / (sums["decoded"] * k),
        )
