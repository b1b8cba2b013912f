"""A short run of the real link, which confirms its calibration under the target's conditions, or corrects it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ems_phy.design.code_library import LIBRARY_N
from ems_phy.link.calibration import Shift
from ems_phy.link.links import Link
from ems_phy.modem.information import capacity
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.draws import TUNING, Draws, streams_of, with_other_noise
from ems_phy.simulation.phy.sounding import SoundedChannel
from ems_phy.simulation.run import RunState, reach_of, run_link
from ems_phy.support.arrays import Floats
from ems_phy.support.bisection import bracket
from ems_phy.support.progress import announce
from ems_phy.tuning.samples import Sample, sample_of
from ems_phy.tuning.target import Target

_SHORT, _MIDDLING, _LONG = 1, 3, 10  # lengths of a run, in units of `_SLOTS`
_SLOTS = {"incremental": 200, "chain": 200, "window": 80, "parallel": 200, "scheduled": 200}  # at the library's n
_PIECE = 20  # slots in a row; the pieces are spread over the sample, so that slow fading shows its range
_REPLICAS = 24
_NEVER, _PLAINLY_SOUND, _SUSPECT, _PLAINLY_WRONG = -1.0, 1.5, 3.0, 6.0  # standard deviations
_MOST_SHIFT, _BISECTIONS = 0.2, 9  # of the load
_FAR_LARGER, _BACK_FROM_A_CLIFF = 0.05, 0.015  # likewise
_RAISING = {"ending": -1.0, "behind": 1.0, "deep": 9.0}  # for each part of a shift: a step that raises its count
_TO_THE_TAIL = 2.0  # sub-bands cost some slots far more than the usual one, and a plan must serve those too
_STEADY = 0.1  # the gain's standard deviation over its mean
_LEAST_VARIANCE = 2.0
_WORTH_A_NOTE = 0.05
_REFUTING, _SAMPLE_SLOTS = 4.0, 1 << 14  # standard deviations


class Stage(NamedTuple):
    """A stage of a validation run. After `slots` in all, a run within `deviations` confirms the calibration."""

    slots: int
    deviations: float


def _unit(target: Target) -> int:
    return math.ceil(_SLOTS[target.scheme.codec] * math.sqrt(LIBRARY_N / target.n))


def long_stage(target: Target) -> Stage:
    return Stage(_LONG * _unit(target), _SUSPECT)


def early_stages(target: Target, sample: Sample, shipped: bool) -> list[Stage]:
    """Where a first run may end early. The library was calibrated on flat slots of its own length.

    On a channel that is steady or has a few levels, the best rate is near the edge of what decodes.
    Backtracks fail too rarely for a short run, and at some liftings three times as often as the library expects.
    On sub-bands they may fail so often that a short run refutes the calibration.
    """
    steady = sample.draws.gains.std() <= _STEADY * sample.draws.gains.mean()
    if steady or sample.has_levels or target.sounded:
        return []
    if target.scheme.backtracks:
        return [Stage(_MIDDLING * _unit(target), _NEVER)] if target.radio.subbands > 1 else []
    plain = target.radio.flat and not (target.radio.buffer or target.scheme.side_by_side)
    if shipped and plain and target.n == LIBRARY_N:
        return [Stage(_SHORT * _unit(target), _SUSPECT)]
    return [Stage(_MIDDLING * _unit(target), _PLAINLY_SOUND)]


class ValidationRun:
    """A run of the real link beside replicas of its calibrated one, on the same gains and report errors.

    It goes on from stage to stage until it confirms the calibration, or plainly does not. On a user's PHY the real link
    runs first, and the replicas get the gains that it was measured to meet.
    """

    def __init__(
        self, link: Link, sample: Sample, stages: list[Stage], index: int, channel: SoundedChannel | None = None
    ) -> None:
        self._link, self._sample, self._channel = link, sample, channel
        self._streams = streams_of(1, index, TUNING)
        self._real, self._pieces = Counts(), list[tuple[int, list[Draws]]]()
        for slots, deviations in stages:
            self._lengthen(slots - sum(length for length, _ in self._pieces))
            off_by = float((np.abs(self._surprise) / np.sqrt(self._variance)).max())
            self.confirms = off_by <= deviations
            if self.confirms or off_by > _PLAINLY_WRONG:
                break

    def _lengthen(self, slots: int) -> None:
        link, sample, streams = self._link, self._sample, self._streams
        starts = streams.gains.integers(sample.slots, size=(slots + reach_of(link)) // _PIECE + 1)
        draws = sample.draws.rows((starts[:, None] + np.arange(_PIECE)).ravel() % sample.slots)
        replicas = [with_other_noise(draws, link.radio, streams) for _ in range(_REPLICAS)]
        phy = self._channel.live(streams.gains) if self._channel else None
        self._real += run_link(link, replicas[0], slots, streams.signals, state=RunState(link, phy))
        if phy:
            delivered = phy.delivered[: len(draws.gains)]
            draws.gains[: len(delivered), 0] = capacity.gain_for(delivered)  # which the replicas share
        self._pieces.append((slots, replicas))
        self._modelled = self._replicas(Shift())
        ends = self._ends(self._modelled)
        self._expected = ends.mean(axis=0)
        self._surprise = self._ends([self._real])[0] - self._expected
        # A count of rare reports scatters at least as a Poisson one does.
        self._variance = np.maximum(ends.var(axis=0, ddof=1), [_LEAST_VARIANCE, _LEAST_VARIANCE + self._expected[1]])

    def _ends(self, runs: list[Counts]) -> Floats:
        """How often in each run the newest bits decoded, and how often older ones then did not.

        Where messages stand side by side, a status report is no such failure.
        """
        failing = not self._link.combining.side_by_side
        ended = np.array([(run.episodes - run.outages - run.false_acks, failing * run.status_reports) for run in runs])
        return np.column_stack([ended.sum(axis=1), ended[:, 1]]).astype(np.float64)

    def _replicas(self, shift: Shift, count: int = _REPLICAS) -> list[Counts]:
        link = self._link.shifted(shift)
        by_piece = ([run_link(link, draws, slots) for draws in replicas[:count]] for slots, replicas in self._pieces)
        return [sum(runs, Counts()) for runs in zip(*by_piece, strict=True)]

    def caveat(self) -> str:
        """A note if the throughput or the delay differs by far more than chance, which the counts need not show."""
        figures = {
            "throughput": [counts.delivered_bits / counts.slots for counts in (self._real, *self._modelled)],
            "delay": [counts.slots / counts.episodes for counts in (self._real, *self._modelled)],
        }
        for name, (real, *replicas) in figures.items():
            expected = float(np.mean(replicas))
            if abs(real - expected) > _SUSPECT * np.std(replicas, ddof=1) + _WORTH_A_NOTE * expected:
                return (
                    f"the calibration does not hold here: in a validation run, real codes had "
                    f"{real / max(expected, 1):.0%} of its {name}, so the tuning is poor and a calibrated run is off"
                )
        return ""

    def correction(self) -> Shift:
        """The least shift that brings each count of the replicas to within a standard deviation of the real one."""
        unexplained = np.sign(self._surprise) * np.maximum(np.abs(self._surprise) - np.sqrt(self._variance), 0)
        shift, older = Shift(), "deep" if self._reveals_on_sub_bands else "behind"
        for _ in range(2):  # each shift also moves the other's count a little
            shift = self._least(shift, older, 1, float(unexplained[1]))
            shift = self._least(shift, "ending", 0, float(unexplained[0]))
        ending = shift.ending + _BACK_FROM_A_CLIFF * self._is_past_a_cliff(shift)
        return replace(shift, ending=ending, deep=max(shift.deep, _TO_THE_TAIL * shift.deep))

    @property
    def _reveals_on_sub_bands(self) -> bool:
        """Whether a chain runs on sub-bands, whose strong ones bring bits that a plan would reveal."""
        return self._link.combining.block_per_slot and self._link.radio.subbands > 1

    def _is_past_a_cliff(self, least: Shift) -> bool:
        """Whether a far larger shift fits as well, as where every attempt of some kind fails."""
        if least.ending <= 0:
            return False
        larger = replace(least, ending=least.ending + _FAR_LARGER)
        ended = self._ends(self._replicas(larger, _REPLICAS // 4))[:, 0].mean()
        return bool(ended >= self._ends([self._real])[0, 0] - math.sqrt(_LEAST_VARIANCE))

    def _least(self, start: Shift, part: str, which: int, change: float) -> Shift:
        """Set one part of `start`, so that one of the counts moves by `change`."""

        def moved(size: float) -> Shift:
            return replace(start, **{part: _RAISING[part] * math.copysign(round(size, 5), change)})

        def enough(size: float) -> bool:
            count = self._ends(self._replicas(moved(size), _REPLICAS // 4))[:, which].mean()
            return bool((count - self._expected[which]) / change >= 1)

        return moved(bracket(enough, 0.0, _MOST_SHIFT, _BISECTIONS)[1]) if change else start


def is_refuted(link: Link, target: Target) -> bool:
    """Whether a short run on the target's channel shows that the link's calibration is wrong there."""
    announce(f"validating {target} with the real code")
    sample = sample_of(replace(target, load=None, packet_bytes=None, outage=None), _SAMPLE_SLOTS)
    run = ValidationRun(link, sample, [Stage(_MIDDLING * _unit(target), _REFUTING)], 0)
    return not run.confirms or bool(run.caveat())
