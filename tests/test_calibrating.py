"""The short cuts of tuning give what the long ways do."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special
from stored_links import stored

import ems_phy as e
from ems_phy.design.chain.levels import LEVEL, levels_of
from ems_phy.design.chain.probe import USUAL_SCATTER
from ems_phy.link.calibration import Shift
from ems_phy.link.conditions import Impairments
from ems_phy.simulation import path
from ems_phy.simulation.draws import draws_for, streams_of
from ems_phy.simulation.run import run_link
from ems_phy.tuning.samples import Sample
from ems_phy.tuning.validation import Stage, ValidationRun

SPREAD = 0.02
DEVIATION = USUAL_SCATTER * SPREAD


def found_levels(true, predicted, effort):
    """With a probe whose blocks fail as a probit says. Also the trials for each level."""
    rng, trials = np.random.default_rng(0), []

    def decodes(information, plan, count):
        trials.append(count)
        return rng.standard_normal() < (information - true[plan, count]) / DEVIATION - special.ndtri(LEVEL)

    probe = SimpleNamespace(symbols=4096, top=3.0, spread=lambda information: SPREAD, decodes=decodes)
    bits = np.tile(np.arange(true.shape[1]), (len(true), 1))
    return levels_of(probe, range(len(true)), bits, predicted, 0.0, effort), len(trials) / true.size


@pytest.mark.parametrize(("effort", "error", "most_trials"), [(0.5, 0.5, 12), (1.0, 0.28, 50)])
def test_levels_are_found_where_the_prediction_drifts_off(effort, error, most_trials):
    predicted = np.linspace(2.5, 0.3, 160).reshape(-1, 4)
    offsets = np.linspace(0.7, -3, 160) + np.random.default_rng(1).normal(0, 0.45, 160)
    true = predicted + DEVIATION * offsets.reshape(-1, 4)
    found, trials = found_levels(true, predicted, effort)
    errors = (found - true) / DEVIATION
    assert errors.std() < error and abs(errors.mean()) < 0.2 and trials < most_trials


def test_a_plan_with_a_floor_is_found_and_spoils_no_other():
    predicted = np.linspace(2.5, 0.3, 40).reshape(-1, 4)
    true = predicted + 0.7 * DEVIATION
    true[5, 0] += 6 * DEVIATION
    assert np.abs(found_levels(true, predicted, 0.5)[0] - true).max() < 1.5 * DEVIATION


def banded(name, bands=6, slots=3000):
    link, streams = replace(stored(name), radio=Impairments(subbands=bands)), streams_of(0, 0)
    return link, draws_for(streams.gains.exponential(10, (slots + link.deadline, bands)), link.radio, streams)


@pytest.mark.parametrize("name", ["brq-ems", "ems-3", "harq-inr-ideal"])
def test_flattened_sub_bands_give_the_same_counts(name, monkeypatch):
    link, draws = banded(name, slots=400)
    assert path.can_flatten(link)
    flat = run_link(link, draws, 400, observe=lambda slot: None)
    monkeypatch.setattr(path, "can_flatten", lambda link: False)
    by_band = run_link(link, draws, 400, observe=lambda slot: None)
    assert flat.episode_delays == by_band.episode_delays and flat.delivered_bits == by_band.delivered_bits


@pytest.mark.parametrize("name", ["harq-cc-short", "harq-inr-p-short", "brq-adapted", "ems-layers"])
def test_sub_bands_stay_apart_where_one_effective_snr_would_be_wrong(name):
    assert not path.can_flatten(stored(name))


def test_flattened_gains_are_forgotten_with_their_array():
    gains = np.ones((3, 2))
    key, effective = id(gains), path.flattened(gains, e.capacity)
    assert path.flattened(gains, e.capacity) is effective
    del gains
    assert key not in path._KNOWN


@pytest.mark.parametrize(("shift", "confirms", "slots"), [(0.0, True, 300), (-0.05, False, 1200), (-0.4, False, 300)])
def test_a_validation_run_goes_on_only_while_it_is_in_doubt(shift, confirms, slots):
    link, streams = stored("ems-3-short"), streams_of(0, 0)
    sample = Sample(draws_for(streams.gains.exponential(10, (4096, 1)), link.radio, streams), 4096)
    run = ValidationRun(link.shifted(Shift(shift)), sample, [Stage(300, 1.5), Stage(1200, 3.0)], 0)
    assert run.confirms == confirms and run._real.slots == pytest.approx(slots, abs=30)


def test_a_deep_shift_grows_with_the_share_revealed_and_leaves_the_threshold():
    calibration = stored("brq-short").model.calibration
    (shift := Shift(deep=0.1)).add(Shift(deep=0.1))
    moved = calibration.shifted(shift)
    more = (moved.needs - calibration.needs).ravel()[np.argsort(calibration.counts.ravel())]
    assert moved.threshold == calibration.threshold
    assert more[0] == pytest.approx(0) and more[-1] == pytest.approx(0.2) and (np.diff(more) > -1e-12).all()
