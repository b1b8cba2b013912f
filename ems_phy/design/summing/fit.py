"""From trial episodes to a `SumCalibration`."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ems_phy.design.probit import Probit
from ems_phy.link.calibration import KNOTS, LENGTHS, SumCalibration, deviation, kinds_for, leaving_score
from ems_phy.support.arrays import Floats

USUAL_EFFICIENCY = 0.92
_USUAL_SCATTER, _SCATTER_SIGMA = 1.3, 0.2
_USUAL_FLOOR, _FLOOR_SIGMA, _USUAL_CAP = 0.08, 0.08, 1.0
_USUAL_LEAVING = np.array([1.0, 20.0, 0.4])
_LEAVING_SIGMA = np.array([3.0, 8.0, 1.0])
_USUAL_SURPLUS, _USUAL_RELIEF, _RELIEF_SIGMA = 0.2, 2.0, 1.5
_USUAL_REPAIR = 0.15
_UNFORESEEN = 1e-3  # the least chance given to either outcome, so that one odd trial cannot bend the fit
_MOST_REACH = 1.3
_CELLS = KNOTS - 1
_PASSES = 4


class TrialSlot(NamedTuple):
    """A slot of a trial. Its information and the load that it appends are in shares of the first slot's load."""

    kind: int
    appended: float
    information: float
    dispersion: float


@dataclass(frozen=True)
class Trial:
    """An episode up to an attempt. Units left behind count only with a status report; else the attempt failed."""

    slots: tuple[TrialSlot, ...]
    newest_decoded: bool
    left_behind: bool
    windowed: bool


def usual_calibration(load: float, levels: int, units: int, efficiency: float = USUAL_EFFICIENCY) -> SumCalibration:
    """What is expected of a code before any trial."""
    reach = min(levels / load, _MOST_REACH)
    worth = np.tile(efficiency * np.linspace(0, reach, KNOTS), (kinds_for(units), 1))
    bounds = np.full(len(worth), _USUAL_FLOOR), _USUAL_CAP
    return SumCalibration(reach, worth, np.zeros(LENGTHS), _USUAL_SCATTER, *bounds, _USUAL_LEAVING, _USUAL_REPAIR)


class _Replay(NamedTuple):
    """A trial under a calibration. Only the slots from `start` on count, as the backlog met a bound there."""

    start: int
    at_cap: bool
    backlogs: list[float]
    surplus: float


def _replay(trial: Trial, calibration: SumCalibration) -> _Replay:
    lacking, backlogs, start, at_cap = 0.0, [], 0, False
    for index, slot in enumerate(trial.slots):
        backlog = lacking + slot.appended
        if index and trial.windowed:
            backlogs += [backlog] if slot.appended else []
            bounded = calibration.bounded(slot.kind, lacking, slot.appended)
            if bounded != backlog:
                start, at_cap, backlog = index, bounded == calibration.cap, bounded
        lacking = backlog - calibration.worth_of(slot.kind, slot.information)
    return _Replay(start, at_cap, backlogs, -lacking - calibration.level_after(len(trial.slots)))


def _prior(usual: SumCalibration) -> tuple[Floats, Floats]:
    """The mean and covariance of the slope of each kind's worth in each cell, the levels, the floors and the cap.

    Slopes are alike, the more so within a kind and in neighbouring cells.
    """
    kinds = len(usual.worth)
    same_kind = np.kron(np.eye(kinds), np.ones((_CELLS, _CELLS)))
    near = np.kron(np.ones((kinds, kinds)), np.exp(-np.abs(np.arange(_CELLS)[:, None] - np.arange(_CELLS)) / 2))
    slopes = kinds * _CELLS
    covariance = np.diag(np.concatenate([np.full(slopes + LENGTHS, 0.02), np.full(kinds, _FLOOR_SIGMA), [0.02]]) ** 2)
    covariance[:slopes, :slopes] = 0.15**2 + 0.03**2 * same_kind + 0.04**2 * near + 0.05**2 * same_kind * near
    usual_slopes = np.diff(usual.worth).ravel() * _CELLS / usual.reach
    return np.concatenate([usual_slopes, usual.levels, usual.floors, [usual.cap]]), covariance


def _ending(trials: list[Trial], before: SumCalibration, load: float, symbols: int) -> Probit:
    """The surplus of each trial as a linear function of the prior's weights, given where its bounds were met."""
    kinds, step = len(before.worth), before.reach / _CELLS
    features, appended, deviations = np.zeros((len(trials), kinds * _CELLS + LENGTHS + kinds + 1)), [], []
    widths = np.append(np.full(_CELLS - 1, step), np.inf)
    for row, trial in zip(features, trials, strict=True):
        replay = _replay(trial, before)
        kind, loads, information, dispersions = np.array(trial.slots[replay.start :]).T
        filled = np.clip(information[:, None] - step * np.arange(_CELLS), 0, widths)
        np.add.at(row[: kinds * _CELLS].reshape(kinds, _CELLS), kind.astype(int), filled)
        row[kinds * _CELLS + min(len(trial.slots), LENGTHS) - 1] = -1
        if replay.start:
            row[-1 if replay.at_cap else kinds * _CELLS + LENGTHS + int(kind[0])] = -1
        appended.append(loads[replay.at_cap :].sum())
        deviations.append(deviation(dispersions.sum(), symbols) / load)
    return Probit(features, np.array(appended), np.array(deviations), np.array([t.newest_decoded for t in trials]))


def fit_ending(
    trials: list[Trial], usual: SumCalibration, before: SumCalibration, load: float, symbols: int
) -> SumCalibration:
    """Fit when the newest bits decode. Which bounds a trial meets depends on the answer, so the fit is repeated."""
    fitted, kinds = before, len(before.worth)
    for _ in range(_PASSES if trials[0].windowed else 1):
        probit = _ending(trials, fitted, load, symbols)
        weights, scatter = probit.fit_with_scatter(*_prior(usual), _USUAL_SCATTER, _SCATTER_SIGMA)
        slopes, levels, floors, [cap] = np.split(weights, np.cumsum([kinds * _CELLS, LENGTHS, kinds]))
        worth = np.pad(np.cumsum(slopes.reshape(kinds, _CELLS), axis=1), ((0, 0), (1, 0))) * before.reach / _CELLS
        fitted = replace(before, worth=worth, levels=levels, scatter=scatter, floors=floors, cap=float(cap))
    return fitted


def fit_leaving(trials: list[Trial], repairs: list[tuple[float, bool]], before: SumCalibration) -> SumCalibration:
    """Fit when older units stay behind, and what mends that. `repairs` has the information added, and if it served."""
    from scipy.optimize import minimize  # takes longer to import than most points take to tune

    ended = [trial for trial in trials if trial.newest_decoded]
    if not ended:
        return before
    replays = [_replay(trial, before) for trial in ended]
    passed = [replay.backlogs[:-1] for replay in replays]  # the last append is still within the window
    owners, backlogs = np.repeat(np.arange(len(ended)), list(map(len, passed))), np.concatenate(passed)
    expected, sigmas = np.append(before.leaving, _USUAL_RELIEF), np.append(_LEAVING_SIGMA, _RELIEF_SIGMA)
    left = np.array([trial.left_behind for trial in ended])

    # Trials end near the threshold, and a link's episodes with a surplus, which helps the older units too.
    beyond_usual = np.array([min(replay.surplus, 2 * _USUAL_SURPLUS) - _USUAL_SURPLUS for replay in replays])[owners]

    def improbability(weights: Floats) -> float:
        leaving, relief = weights[:-1], weights[-1]
        scores = leaving_score(leaving, backlogs) - relief * beyond_usual
        by_appends = np.bincount(owners, special.log_ndtr(-scores), len(ended))
        whole = np.minimum(by_appends, -_UNFORESEEN)
        likelihood = np.where(left, np.log(-np.expm1(whole)), np.maximum(whole, np.log(_UNFORESEEN))).sum()
        return float(0.5 * (((weights - expected) / sigmas) ** 2).sum() - likelihood)

    leaving = np.asarray(minimize(improbability, expected, method="Nelder-Mead").x[:-1])

    def misjudged(repair: float) -> tuple[int, float]:
        return sum((added >= repair) != served for added, served in repairs), abs(repair - before.repair)

    return replace(before, leaving=leaving, repair=min(np.linspace(0.05, 0.6, 12).tolist(), key=misjudged))
