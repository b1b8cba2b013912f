"""The tally of a point of `ber`."""

from collections import Counter
from collections.abc import Sequence
from typing import Self

from ems_phy.link.intervals import proportion, ratio
from ems_phy.results.records import BerResult
from ems_phy.results.tally import Json, provenance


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
            **fields | provenance([tally._point for tally in (self, *others)], self.stopped_by),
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
