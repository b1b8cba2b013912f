"""Paired measurement: that it estimates the real link, how much it narrows the intervals, and how often those cover."""

import json
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np
import pytest
from phys import Flat
from stored_links import stored
from tiers import quick_only, slow

import ems_phy as e
from ems_phy.link.calibration import Shift
from ems_phy.link.conditions import Impairments
from ems_phy.simulation.batches import Batches
from ems_phy.simulation.control_variates import Pairs
from ems_phy.simulation.counts import Counts
from ems_phy.simulation.intervals import Stretches
from ems_phy.simulation.traffic.arrivals import Traffic

SLOW_FADING = e.Doppler(0.02)
TRACE = e.Trace(10 ** np.sin(np.arange(1000) / 40), fading=e.Rayleigh())
FLAWED = Impairments(processes=3, feedback_loss=0.05, header_loss=0.02, feedback_bits=5)


def width(interval):
    return interval[-1] - interval[-2]


def agree(one, other):
    """Whether two independent estimates differ by less than three standard deviations."""
    return abs(one[0] - other[0]) < 1.5 * np.hypot(width(one), width(other)) / 2


def figures(counts):
    return [counts.packets.latency() if counts.packets else counts.throughput(4096), counts.delay()]


def on_a_stand_in(name, shift, fading=None, radio=None, load=None):
    """Paired batches in which a shifted calibration stands for the real bits, so that the truth is cheap to know."""
    model = replace(stored(name), calibrated=True, **({"radio": radio} if radio else {}))
    traffic = load and Traffic(load, 1500)
    return Batches(model.shifted(shift), fading or e.Rayleigh(), 10.0, 0, 2500, traffic, control=model)


def truth_of(batches, slots):
    return figures(replace(batches, control=None, seed=10**6, slots=slots).total())


STAND_INS = {
    "harq": ("harq-inr", {}),
    "chain": ("brq", {}),
    "window": ("ems-3", {"radio": FLAWED}),
    "slow fading": ("harq-inr", {"fading": SLOW_FADING, "radio": Impairments(processes=4)}),
    "trace": ("harq-inr", {"fading": TRACE}),
    "bands": ("brq", {"radio": Impairments(subbands=4, pilots=0)}),
    "buffer": ("harq-inr", {"radio": Impairments(processes=2, buffer=40_000)}),
    "load": ("harq-inr", {"load": 0.6}),
    "load on slow fading": ("harq-inr", {"load": 0.3, "fading": e.Doppler(0.1)}),
}


@pytest.mark.parametrize("case", quick_only(["harq", "load"], STAND_INS))
def test_a_wrong_abstraction_biases_nothing(case):
    name, options = STAND_INS[case]
    batches = on_a_stand_in(name, Shift(ending=0.15), **options)
    paired, truth = figures(replace(batches, slots=20_000).total()), truth_of(batches, 10**6)
    modelled = truth_of(replace(batches, link=batches.control), 10**5)
    assert all(map(agree, paired, truth)) and not agree(paired[1], modelled[1])


@pytest.mark.parametrize("name", ["harq-inr-short", slow("brq-short"), slow("ems-3-short")])
def test_a_far_worse_decoder_is_measured_as_it_is(name):
    link = replace(stored(name), decoder=e.Decoder(iterations=3))
    paired, plain = (
        e.measure(link, 10, 2500, sampling=kind, seed=seed) for seed, kind in enumerate(("paired", "plain"))
    )
    modelled = e.measure(replace(link, calibrated=True), 10, 10**5)
    assert all(map(agree, figures(paired), figures(plain)))
    assert paired.throughput(4096).high < 0.9 * modelled.throughput(4096).value


@pytest.mark.slow
def test_an_outer_loop_settles_on_real_bits_where_the_abstraction_is_wrong():
    link = replace(stored("harq-nr"), decoder=e.Decoder(iterations=4))
    [result] = e.simulate(link=link, channel=SLOW_FADING, slots=10_000, workers=1)
    unbroken = e.measure(link, 10, 20_000, channel=SLOW_FADING, sampling="paired", seed=1)
    assert agree((result.throughput, *result.throughput_ci), unbroken.throughput(link.n))
    assert result.first_bler == pytest.approx(0.1, abs=0.015)


def short_run(link, **options):
    return e.simulate(link=link, **{"slots": 500, "workers": 1} | options)[0]


CONDITIONS = {
    "law": ("harq-inr-short", {}),
    "load": ("harq-inr-short", {"load": 0.4}),
    "slow fading": ("brq-short", {"channel": "doppler:0.02", "antennas": 2}),
    "bursts": ("ems-3-short", {"interference": "0.2:10:20"}),
    "trace": ("harq-inr-short", {"channel": TRACE, "snr_db": 10}),
    "part of a trace under load": ("harq-inr-short", {"channel": TRACE, "snr_db": 10, "load": 0.2}),
    "adapted": ("brq-adapted", {}),
    "nr": ("harq-nr-sized", {}),
    "side by side": ("harq-vl", {}),
}


@pytest.mark.parametrize("case", quick_only(["law"], CONDITIONS))
def test_real_bits_are_paired_by_default_and_counted_as_they_happened(case):
    name, options = CONDITIONS[case]
    paired, plain = (short_run(stored(name), **options | more) for more in ({}, {"sampling": "plain"}))
    assert (paired.sampling, plain.sampling) == ("paired", "plain")
    for name in ("slots", "episodes", "delivered_bits", "episode_delays", "outage", "packets"):
        assert getattr(paired, name) == getattr(plain, name)
    assert width(paired.throughput_ci) < width(plain.throughput_ci) / 1.5
    assert paired.latency_ci[0] < paired.latency < paired.latency_ci[1]


def test_where_it_does_not_apply_the_run_is_plain_and_says_so():
    link = stored("harq-inr-short")
    calibrated = short_run(link, code="calibrated", sampling="paired")
    assert calibrated.sampling == "plain" and "the run is plain, since the run sends no bits" in calibrated.note
    assert e.measure(link, 10, 50).pairs is None
    with pytest.raises(e.InputError, match="pairing does not apply, since a PHY of your own"):
        e.measure(link, None, 50, channel=Flat(), sampling="paired")


def test_paired_counts_resume_merge_and_never_mix_with_plain_ones(tmp_path, undrawn):
    link, folders = stored("harq-inr-short"), [tmp_path / name for name in "ab"]
    short_run(link, slots=250, out=folders[0])
    resumed, other = (short_run(link, out=folder, seed=seed) for seed, folder in enumerate(folders))
    assert resumed == short_run(link) and e.load_results(folders[0]) == [resumed]
    [merged] = e.merge(*folders, out=tmp_path / "both")
    assert merged.slots == resumed.slots + other.slots and width(merged.throughput_ci) < width(resumed.throughput_ci)
    short_run(link, slots=250, out=folders[0], sampling="plain")
    assert sorted(result.sampling for result in e.load_results(folders[0])) == ["paired", "plain"]


def test_counts_keep_their_pairs_only_while_all_have_some():
    paired = on_a_stand_in("harq-inr", Shift(), load=0.5).counts(0)
    assert Counts.from_json(json.loads(json.dumps(paired.to_json()))).packets.latency() == paired.packets.latency()
    mixed = paired + paired.unpaired() + paired
    assert (paired + paired).pairs and mixed.pairs is mixed.packets.pairs is None


def test_a_run_that_met_no_failure_leaves_room_for_some():
    rng = np.random.default_rng(0)
    bits = rng.integers(4000, 6000, 40)
    stretches = [[[own, 50, 20, 0], *[[5000 * 100, 5000, 2000, 0]] * 2, [own, 50, 20, 0]] for own in bits.tolist()]
    value, low, high = Pairs([stretches]).ratio("bits", "slots")
    assert value == pytest.approx(100) and low == pytest.approx(100 * (1 - 3 / 2000)) and value < high < 2 * value - low


@pytest.mark.parametrize(("name", "least", "most"), [("brq", 2000, 3100), slow("harq-inr", 10_000, 20_300)])
def test_without_slots_a_real_point_stops_on_its_precision(name, least, most):
    result = short_run(stored(name), slots=None)
    assert least <= result.slots <= most and width(result.throughput_ci) < 0.005 * result.throughput
    assert result.stopped_by == "precision" or result.slots >= 20_000


TARGETS = {
    "brq": ("brq", {}, 12),
    "brq-ems": ("brq-ems", {}, 12),
    "harq-inr": ("harq-inr", {}, 3),
    "ems-3": ("ems-3", {}, 3),
    "adapted": ("brq-adapted", {"fading": SLOW_FADING}, 10),
    "nr": ("harq-nr", {"fading": SLOW_FADING}, 6),
    "load": ("harq-inr", {"traffic": Traffic(0.7, 1500)}, 5),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", TARGETS)
def test_real_intervals_are_narrow_and_cover_in_short_runs(case):
    """The short runs are drawn from the batches of eight longer ones, whose pooled estimate is the truth."""
    name, options, narrower = TARGETS[case]
    link, rng = stored(name), np.random.default_rng(0)
    batches = Batches(
        **{"link": link, "fading": e.Rayleigh(), "snr": 10.0, "seed": 0, "slots": 1} | options, control=link
    )
    count, short = (8, 1) if batches.traffic else (40, 8 if batches.independent else 10)
    runs = [[replace(batches, seed=seed).counts(index) for index in range(count)] for seed in range(8)]

    def pooled(parts):
        """As a tally pools them: dependent batches are the samples of a plain interval."""
        total = reduce(add, parts)
        own = total.stretches or batches.independent
        return total if own else replace(total, stretches=Stretches([[part.stretch() for part in parts]]))

    widths = [[width(figures(each)[0]) for each in (total.unpaired(), total)] for total in map(pooled, runs)]
    truth = figures(pooled(parts := [part for run in runs for part in run]))
    shorts = (pooled([parts[index] for index in rng.integers(len(parts), size=short)]) for _ in range(1000))
    covered = np.mean(
        [
            [low <= true.value <= high for true, (_, low, high) in zip(truth, figures(run), strict=True)]
            for run in shorts
        ],
        axis=0,
    )
    print(case, np.divide(*np.mean(widths, axis=0)), covered)
    assert np.divide(*np.mean(widths, axis=0)) > narrower and covered.min() >= 0.93


COVERED = {
    "harq, 500 slots": ("harq-inr", Shift(ending=0.01), {}, 500),
    "chain, 2000 slots": ("brq", Shift(), {}, 2000),
    "chain with failures that its abstraction lacks": ("brq", Shift(behind=0.01), {}, 2000),
    "slow fading, 2500 slots": ("harq-inr", Shift(ending=0.01), {"fading": SLOW_FADING}, 2500),
    "two passes of a trace": ("harq-inr", Shift(ending=0.01), {"fading": TRACE}, 2000),
    "a middling load": ("harq-inr", Shift(ending=0.01), {"load": 0.7}, 2500),
    "a load near saturation": ("harq-inr", Shift(ending=0.01), {"load": 0.92}, 2500),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", COVERED)
def test_intervals_cover_a_known_truth(case):
    name, shift, options, slots = COVERED[case]
    batches = replace(on_a_stand_in(name, shift, **options), slots=slots)
    runs = [replace(batches, seed=seed).total() for seed in range(300)]
    runs = [replace(run, pairs=run.pairs and replace(run.pairs, a_pass=batches.cuts.a_pass)) for run in runs]
    truth = truth_of(batches, 4 * 10**7)
    covered = np.mean(
        [[low <= true.value <= high for true, (_, low, high) in zip(truth, figures(run), strict=True)] for run in runs],
        axis=0,
    )
    print(case, covered)
    assert covered.min() >= 0.93
